// Loaded before each file of the project's own `node --test`: narrows the run to what was asked for.
import { register } from "node:module";
import { resolve } from "node:path";
import { takes } from "../file-filter.js";
import { PLAN_VARIABLE, SECTIONS } from "../protocol.js";
import { openChannel } from "./channel.js";
import { selectTests } from "./node-select.js";
import { enterSection } from "./sections.js";

if (process.env["NODE_TEST_CONTEXT"] !== undefined && process.env[PLAN_VARIABLE] !== undefined) {
  const { plan, emit, idOf } = openChannel();
  const file = idOf(resolve(process.argv[1]!));
  // Neither a worker nor a child of the test is a test file.
  delete process.env[PLAN_VARIABLE];
  if (plan.isTraced) enterSection(SECTIONS.file + file);
  if (!takes(plan.filter, file) || plan.cached?.files.includes(file)) process.exit(0);
  // Node files a case under the module that declares it, so only the status tells that this file has passed.
  if (plan.isTraced) process.on("exit", (status) => status === 0 && emit({ type: "followed", file }));
  if (plan.selection !== undefined) {
    selectTests(process.getBuiltinModule("node:test"), plan.selection, (path) =>
      emit({ type: "known", file, path }),
    );
    register(new URL("test-node-facade.mjs", import.meta.url));
  }
}
