// A dependency that needs a tsmk of its own: its config holds code, or it lies outside the project.
import { resolve } from "node:path";
import type { App, Job, Project } from "../../../core/api/index.js";
import { STATE_FOLDER, ownFile, relativeTo } from "../../../core/base/paths.js";
import { findRoot } from "../../../core/project/workspace.js";
import { recordedWork } from "../../../core/state/other-build.js";

export async function runNested({ home, argumentsFrom }: Project, job: Job, { dir }: App): Promise<void> {
  const cacheSettings = [...argumentsFrom("")].filter(([name]) => /^(REMOTE_)?CACHE/.test(name));
  await job.exec(process.execPath, [ownFile("bin/tsmk.js"), "app", "RESIDENT=0"], {
    cwd: dir,
    // What is set for the project's applications does not hold for a dependency.
    env: {
      ...Object.fromEntries(cacheSettings),
      SKIP_DEPS: "1",
      SINCE: undefined,
      TSMK_HOME: home,
      TSC_OPTS: undefined,
      TSC_EXCLUDE: undefined,
      LOCAL_DEPS: undefined,
    },
    display: "tsmk app",
  });
}

/** What that tsmk read and wrote joins this graph, so that it is not started to find nothing. Returns what it wrote. */
export async function adoptRecords(project: Project, job: Job, { dir }: App): Promise<string[]> {
  const root = await findRoot(resolve(dir), false);
  const place = (path: string): string => relativeTo(project.root, resolve(root, path));
  const work = recordedWork(root, `${root}/${STATE_FOLDER}`);
  const made = work.made.map(place);
  job.left(made);
  for (const { kind, path, isVerified } of work.read)
    job.discovered({ [kind]: [place(path)], verified: isVerified });
  return made;
}
