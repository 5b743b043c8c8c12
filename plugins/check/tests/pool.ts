// Runs the chosen files side by side.
import { mkdirSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import { ReportedFailure } from "../../../core/base/errors.js";
import { STATE_FOLDER } from "../../../core/base/paths.js";
import type { Chosen } from "./choose.js";
import { launchMocha } from "./launch-mocha.js";
import { launch, type Launch } from "./launch.js";
import { count, type FileResult } from "./results.js";
import { Stacks } from "./stacks.js";

export interface PoolRequest extends Pick<Launch, "settings" | "seed"> {
  readonly files: readonly Chosen[];
  /** With a line for each process. */
  readonly isAnnounced: boolean;
  coverageFolder?(file: Chosen): string;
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

/** Without -k, a failure keeps the applications that have not begun from starting. */
export async function runPool(
  build: Build,
  { files, isAnnounced, coverageFolder, ...shared }: PoolRequest,
): Promise<FileResult[]> {
  const folder = resolve(STATE_FOLDER, "test-runs", String(process.pid));
  const stacks = new Stacks(build.project);
  const queue = groupsOf(files).entries();
  const [results, begun] = [new Map<Chosen, FileResult>(), new Set<App>()];
  let [hasFailed, isBroken] = [false, false];

  const work = async (): Promise<void> => {
    for (const [index, group] of queue) {
      const { app, kind, source, runner } = group[0]!;
      if (isBroken || (hasFailed && !build.keepGoing && !begun.has(app))) continue;
      begun.add(app);
      const run: Parameters<Build["act"]>[2] = async (tools) => {
        const done = await (runner === "mocha" ? launchMocha : launch)(
          {
            ...shared,
            build,
            stacks,
            files: group,
            scratch: `${folder}/${index}`,
            coverage: coverageFolder?.(group[0]!),
          },
          tools,
        );
        for (const result of done) results.set(result.file, result);
        for (const { output, cases } of build.verbose ? done : []) {
          const text = output + cases.map((each) => each.output).join("");
          if (text !== "") tools.log(text);
        }
        if (count(done, "failed") > 0 && isAnnounced) throw new ReportedFailure();
      };
      const subject = group.length === 1 ? source : `${source} and ${group.length - 1} more, on ${runner}`;
      try {
        await (isAnnounced ? build.act(kind.toUpperCase(), subject, run, { parallel: true }) : run(build));
      } catch (error) {
        hasFailed = true;
        isBroken ||= !results.has(group[0]!);
        if (!results.has(group[0]!)) throw error;
      }
    }
  };
  if (!build.dryRun) mkdirSync(folder, { recursive: true });
  const outcomes = await Promise.allSettled(
    Array.from({ length: Math.min(build.jobLimit, files.length) }, work),
  );
  if (!build.dryRun) rmSync(folder, { recursive: true, force: true });
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  return files.flatMap((file) => results.get(file) ?? []);
}
