// The process that runs TypeDoc, which needs module hooks and a TypeScript of its own.
import { resolve } from "node:path";
import { errorCode, isFile, joinPath, readJson } from "../../../core/kit.js";
import { readUncheckedText } from "../../shared/generators/source-text.js";
import { DocWorker, readOrder } from "../../shared/pages/doc-worker.js";
import { loadLibraries } from "./library.js";
import { redirectMessages } from "./messages.js";
import type { Order } from "./order.js";
import { Site } from "./site.js";

const order = readOrder() as Order;
const worker = new DocWorker({
  ignored: order.ignored,
  hidden: [resolve(order.destination)],
  readText: readUncheckedText,
});

worker.run(async () => {
  // TypeDoc does not say where in such a file the fault is.
  for (const { dir } of [order.site, ...order.subjects]) {
    for (const file of ["typedoc.json", "typedoc.jsonc"].map((name) => joinPath(dir, name)).filter(isFile))
      await readJson(file, file, true);
  }
  const libraries = await loadLibraries(order, worker.folder);
  redirectMessages(libraries.typedoc, worker);
  try {
    await new Site(libraries, order, worker).build();
  } catch (error) {
    if (errorCode(error) === "ENOENT") {
      const { path } = error as NodeJS.ErrnoException;
      throw new Error(
        `edoc: TypeDoc needs ${path}, which does not exist. Paths in EDOC_OPTS count from the project's root.`,
      );
    }
    throw new Error(`edoc: TypeDoc failed: ${error instanceof Error ? error.message : String(error)}`);
  } finally {
    for (const file of libraries.modules()) worker.fileTrace.note(file);
  }
});
