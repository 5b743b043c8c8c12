// A plugin for a format that an outside tool turns into TypeScript. Every run loads this, so it only looks for sources.
import type { App, Build, Plugin, Task } from "../../../core/api/index.js";
import { joinPath } from "../../../core/kit.js";
import { findGeneratorSources } from "./wanted-sources.js";

export type Sources = ReadonlyMap<App, readonly string[]>;

export interface Generation {
  readonly tasks: readonly Task[];
  /** Once the tasks are done: throws if something is wanted that they could not make. */
  verify(): Promise<void>;
}

/** Grammars and .proto files share one search, since src/ can be large. */
export async function findInSrc(build: Build, ending: ".proto" | ".peggy"): Promise<Sources> {
  const found = await findGeneratorSources(
    build,
    "tool",
    ({ dir }) => joinPath(dir, "src"),
    /\.(proto|peggy)$/,
  );
  return new Map(
    [...found]
      .map(([app, paths]) => [app, paths.filter((path) => path.endsWith(ending))] as const)
      .filter(([, paths]) => paths.length > 0),
  );
}

export const formatPlugin = (
  name: string,
  find: (build: Build) => Promise<Sources>,
  load: () => Promise<{ plan(build: Build, sources: Sources): Promise<Generation> }>,
): Plugin => ({
  name,
  setup(api) {
    let generation: Generation | undefined;
    api.tasks({
      name,
      target: "generate",
      async list(build) {
        const sources = await find(build);
        generation = sources.size === 0 ? undefined : await (await load()).plan(build, sources);
        return generation?.tasks ?? [];
      },
    });
    api.hook("generate", ({ dryRun }) => (dryRun ? undefined : generation?.verify()), {
      handlesDryRun: true,
    });
  },
});
