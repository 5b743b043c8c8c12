// Mocha on files that only the conventions take for tests. It is given them by name, compiled where need be.
import { resolve } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import { UsageError } from "../../../core/kit.js";
import type { RunnerOutcome } from "./cache/entries.js";
import { runCall } from "./call.js";
import { homeOf, plainCall } from "./discovery.js";
import type { Launch } from "./launch.js";
import { builtFile } from "./mirror.js";
import { canFollow } from "./runner-call.js";

export async function launchMocha(
  { build, settings, files, compiled, coverage }: Launch,
  tools: Tools,
): Promise<RunnerOutcome> {
  const { app, kind, source, selection } = files[0]!;
  if (!canFollow("mocha", app.dir))
    throw new UsageError(
      `${source} needs mocha 8 or later, which is not installed. Add it to devDependencies.`,
    );
  const planned = files.map((file) => ({
    id: file.source,
    source: resolve(file.source),
    built: builtFile(file.source, compiled),
  }));
  const call = await plainCall(
    build,
    settings,
    homeOf(build.project, app, "mocha"),
    "mocha",
    planned.map(({ built }) => built),
  );
  const { results, ...ending } = await runCall(
    {
      build,
      settings,
      call,
      isPartial: true,
      files: planned,
      filter: { within: files.map((file) => file.source) },
      selection,
      coverage,
      options: settings[kind === "ct" ? "suiteOptions" : "unitOptions"].get(app),
    },
    tools,
  );
  const [whole] = results.filter(({ file }) => file.isCommand);
  // A failure of the command as a whole is told with the first file.
  const ofFiles = files.map((file, index) => {
    const own = (index === 0 && whole) || results.find((result) => result.file.source === file.source);
    return { cases: [], known: [], output: "", milliseconds: 0, ...own, file };
  });
  return { ...ending, results: ofFiles };
}
