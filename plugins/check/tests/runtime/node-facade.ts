// node:test with the stand-in as its default export, and the loader hook that leads importers here.
import { createRequire, type ResolveHook } from "node:module";

// @ts-expect-error Its types say `export =`, but Node gives it named exports, which differ between releases.
export * from "node:test";

const nodeTest: unknown = createRequire(import.meta.url)("node:test");
export default nodeTest;

export const resolve: ResolveHook = (specifier, context, next) =>
  specifier === "node:test" && context.parentURL !== import.meta.url
    ? { url: import.meta.url, shortCircuit: true }
    : next(specifier, context);
