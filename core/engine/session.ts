// What the parts of the engine share for the length of one run.
import { STATE_FOLDER } from "../base/paths.js";
import type { RunCache } from "../cache/run-cache.js";
import type { Flags } from "../project/command-line.js";
import type { Reporter } from "../report/reporter.js";
import type { Disk } from "../state/disk.js";
import type { TaskRecord } from "../state/records.js";
import type { InputSharing } from "../state/shared-inputs.js";
import type { Host } from "./host.js";
import type { LaunchContext } from "./launch.js";
import type { ProjectAccess } from "./project-access.js";
import type { Services } from "./services.js";
import type { StatCache } from "./stat-cache.js";

export interface Session extends LaunchContext {
  readonly disk: Disk;
  readonly flags: Flags;
  readonly reporter: Reporter;
  readonly host: Host;
  readonly access: ProjectAccess;
  readonly cache: RunCache;
  readonly inputSharing: InputSharing;
  readonly services: Services;
  /** Set once the project's settings are known. */
  statCache?: StatCache;
  /** The `-f` file, or "". */
  readonly configChoice: string;
  /** Those of the paths that must never be deleted. */
  readonly protectedAmong: (paths: readonly string[]) => readonly string[];
  /** What the tasks that have run left behind, in order. */
  readonly finished: Pick<TaskRecord, "outputs" | "left">[];
  /** While dependencies are built: where each one's records are, by its folder. */
  readonly stateFolders?: ReadonlyMap<string, string>;
}

/** Absolute. */
export const stateFoldersOf = ({ disk, stateFolders }: Session): string[] =>
  [...(stateFolders?.values() ?? [STATE_FOLDER])].map((folder) => `${disk.root}/${folder}`);
