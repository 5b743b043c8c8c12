// Inside a runner: tells the tracer whose work is being done. Whatever is in no section counts for every file.
import { fileURLToPath } from "node:url";
import { tellTracer } from "../../../../core/kit.js";

/** Without a name, the thread works for all files again. */
export const enterSection = (name?: string): void => void tellTracer({ type: "section", name });

/** Has the processes that this one starts from now on load one of tsmk's bundled files first. */
export function preloadInWorkers(name: string): void {
  const option = `--require=${JSON.stringify(fileURLToPath(new URL(name, import.meta.url)))}`;
  const given = process.env["NODE_OPTIONS"];
  if (!given?.includes(option)) process.env["NODE_OPTIONS"] = given ? `${given} ${option}` : option;
}
