// The test files that tsmk starts by name, as checks: one for each process of a runner.
import type { App, Job } from "../../../core/api/index.js";
import type { Check } from "../../shared/scripts/checks.js";
import { runUnlessCached } from "./cache/reuse.js";
import { cacheableLaunch } from "./cache/runs.js";
import type { Chosen } from "./choose.js";
import type { Launch } from "./launch.js";
import { count, type FileResult } from "./results.js";
import type { RunState } from "./run-state.js";
import { Stacks } from "./stacks.js";
import type { ReadyTests } from "./test-build.js";

export interface FileWork {
  readonly files: readonly Chosen[];
  readonly ready: readonly ReadyTests[];
  /** The failure group of an application's files. */
  groupOf(app: App): string;
  keep(result: FileResult): void;
}

/** Vitest and Jest take long to start, and spread their files over the cores themselves. */
function groupsOf(files: readonly Chosen[]): Chosen[][] {
  const groups = new Map<unknown, Chosen[]>();
  for (const file of files) {
    const key = file.runner === "node" ? file : [file.app.dir, file.kind, file.runner].join();
    groups.set(key, [...(groups.get(key) ?? []), file]);
  }
  return [...groups.values()];
}

export function fileChecks(state: RunState, { files, ready, groupOf, keep }: FileWork): Check[] {
  const { build, settings, seed } = state.terms;
  const stacks = new Stacks(build.project);
  return groupsOf(files).map((group) => {
    const { app, kind, source, runner } = group[0]!;
    const run = async (job: Job): Promise<boolean> => {
      const request: Launch = {
        build,
        settings,
        seed,
        stacks,
        files: group,
        compiled: ready.find((tests) => tests.app === app)?.compiled,
        coverage: state.coverage?.folderFor({ app, kind }),
      };
      const { results } = await runUnlessCached(job, await cacheableLaunch(request));
      for (const result of results) {
        keep(result);
        const printed = result.output + result.cases.map(({ output }) => output).join("");
        if (build.verbose && printed !== "") job.log(printed);
      }
      // A list of the cases goes on past a file that does not load.
      return state.isQuiet || count(results, "failed") === 0;
    };
    const subject = group.length === 1 ? source : `${source} and ${group.length - 1} more, on ${runner}`;
    return {
      label: kind.toUpperCase(),
      subject,
      isQuiet: state.isQuiet,
      isCheck: !state.isQuiet,
      isUnlocked: true,
      failureGroup: groupOf(app),
      run,
    };
  });
}
