// `tsmk new-nif`: an addon, its typed wrapper and a test.
import type { Build } from "../../../core/api/index.js";
import { UsageError } from "../../../core/kit.js";
import { literal, specifierOf } from "../../shared/generators/emit.js";
import { readUncheckedText } from "../../shared/generators/source-text.js";
import { writeNew } from "../../shared/new-files.js";
import { ownFile } from "../../shared/own-files.js";
import { SP, TEST_DIR } from "../../shared/settings.js";
import { isSource, nativeOf } from "./native.js";
import type { CSettings, Found } from "./settings.js";
import { readFileSync } from "node:fs";
import { posix } from "node:path";

const NAME = /^\w[\w-]{0,99}$/;
const REGISTERS = /^\s*(NAPI_MODULE(_INIT)?|NODE_API_(MODULE|ADDON))\s*\(|napi_register_module_v1/m;

/** How a module gets at `require` and its own folder, without Node's types. */
const PRELUDES = { module: "prelude.mts", commonjs: "prelude.cts" };

function fill(template: string, values: Readonly<Record<string, string>> = {}): string {
  const text = readFileSync(ownFile(`plugins/build/c-src/templates/${template}.tmpl`), "utf8");
  return text.replaceAll(/\{\{(\w+)\}\}/g, (_, key: string) => values[key]!);
}

export async function addNif(build: Build, settings: CSettings, found: Found): Promise<void> {
  const { project, declared } = build;
  const name = project.argument("n");
  if (!name) throw new UsageError("new-nif needs a name. Write tsmk new-nif n=NAME.");
  if (!NAME.test(name)) throw new UsageError(`n=${name} is no valid name. Use letters, digits, "_" and "-".`);
  const app = project.selectedApp() ?? project.apps[0]!;
  const { folder, output, type } = nativeOf(build, settings, app);
  if (type !== "shared")
    throw new UsageError(
      `C_SRC_TYPE: ${folder} is built to a program, and not to an addon. Set it to shared.`,
    );
  const rival = found.get(app)?.find((file) => isSource(file) && REGISTERS.test(readUncheckedText(file)));
  if (rival !== undefined)
    throw new UsageError(
      `${rival} is the addon of ${app.name} already, and an application has one. Add functions to it, or use another application.`,
    );
  const wrapper = `src/${name}.ts`;
  const test = posix.join(declared.setting(TEST_DIR)?.get(app) ?? "test", `${name}.test.ts`);
  const files = {
    [posix.join(posix.relative(app.dir, folder), `${name}.c`)]: fill("addon.c"),
    [wrapper]: fill("wrapper.ts", {
      prelude: fill(PRELUDES[app.manifest["type"] === "module" ? "module" : "commonjs"]).trimEnd(),
      addon: literal(`./${posix.relative(app.dir, output)}`),
    }),
    [test]: fill("test.ts", { wrapper: literal(specifierOf(test, wrapper)) }),
  };
  await writeNew(build, app.dir, files, declared.setting(SP)?.get() ?? 2);
}
