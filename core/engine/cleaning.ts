// Removes what tasks made: on request, or because the task is gone.
import type { Task } from "../api/task.js";
import { hexDigestOf } from "../base/digest.js";
import {
  countFiles,
  ownedFiles,
  removeOutputs,
  sparedWarning,
  trackedWarning,
  type OwnedFiles,
} from "../state/outputs.js";
import { allSlots, slotsOf, type Owner, type RecordSlot } from "../state/records.js";
import { stateFoldersOf, type Session } from "./session.js";

interface Removal {
  isDoomed(owner: Owner): boolean | Promise<boolean>;
  /** For tasks that are gone: the paths that other tasks make now. Without it the tasks are only cleaned. */
  isWanted?(path: string): boolean;
}

/** Deletes one task's files and state. Returns the paths that went. */
function discardTask(
  session: Session,
  slot: RecordSlot,
  owner: Owner | undefined,
  files: OwnedFiles,
  isGone: boolean,
): string[] {
  const { host, access, disk, reporter } = session;
  host.permit("delete outputs");
  access.requireWritable();
  const { removed, spared, tracked } = removeOutputs(session, files, owner?.outputFolders ?? [], ["."]);
  if (files.size > 0) disk.invalidate();
  for (const path of spared) reporter.warn(sparedWarning(path));
  slot.remove();
  if (tracked.length > 0 && isGone) reporter.warn(trackedWarning(tracked));
  // They stay the task's own, to write again.
  else if (tracked.length > 0 && owner !== undefined) slot.writeClaim({ owner, paths: tracked });
  return removed;
}

function untracked({ protectedAmong }: Session, paths: readonly string[]): string[] {
  const tracked = new Set(protectedAmong(paths));
  return paths.filter((path) => !tracked.has(path));
}

/** Returns for each task the paths that went, or under a dry run would go. */
async function discardTasks(
  session: Session,
  slots: readonly RecordSlot[],
  removal: Removal,
): Promise<string[][]> {
  const discarded: string[][] = [];
  for (const slot of slots) {
    const record = slot.read();
    const claim = slot.readClaim();
    const owner = (claim ?? record)?.owner;
    if (owner !== undefined && !(await removal.isDoomed(owner))) continue;
    const files = new Map([...ownedFiles(record, claim)].filter(([path]) => !removal.isWanted?.(path)));
    const paths = session.flags.dryRun
      ? untracked(session, [...files.keys()])
      : discardTask(session, slot, owner, files, removal.isWanted !== undefined);
    if (owner !== undefined && paths.length > 0) discarded.push(paths);
  }
  return discarded;
}

function reportRemoval(
  { flags, reporter }: Session,
  label: string,
  paths: readonly string[],
  reason: string,
): void {
  const subject = countFiles(paths);
  const work = { name: subject, label, subject, reason };
  if (flags.dryRun) reporter.pending(work);
  else reporter.begin(work, false).end("done");
}

/** Discards the recorded tasks of a set that it no longer has. Returns whether any file went. */
export async function pruneSet(
  session: Session,
  setName: string,
  tasks: readonly Task[],
  graph: { hasTask(name: string): Promise<boolean>; hasOutput(path: string): boolean },
): Promise<boolean> {
  const listed = new Set(tasks.map((task) => hexDigestOf(task.name)));
  const slots = stateFoldersOf(session).flatMap((folder) => slotsOf(folder, setName));
  const unlisted = slots.filter((slot) => !listed.has(slot.id));
  if (unlisted.length === 0) return false;
  // A task without a record would take a file at its output for the user's, so that file goes, to be made anew.
  const recorded = new Set(slots.map((slot) => slot.id));
  const declared = new Set(
    tasks.flatMap((task) => (recorded.has(hexDigestOf(task.name)) ? (task.outputs ?? []) : [])),
  );
  const discarded = await discardTasks(session, unlisted, {
    isDoomed: async ({ name, config }) => config === session.configChoice && !(await graph.hasTask(name)),
    isWanted: (path) => declared.has(path) || graph.hasOutput(path),
  });
  for (const paths of discarded) reportRemoval(session, "RM", paths, "no task makes it any more");
  return discarded.length > 0;
}

/** `selected` holds the folders of the applications to clean, if not all. */
export async function clean(
  session: Session,
  selected: readonly string[] | undefined,
  everything: boolean,
): Promise<void> {
  await session.access.acquire();
  const discarded = await discardTasks(session, stateFoldersOf(session).flatMap(allSlots), {
    isDoomed: ({ app, kept }) =>
      (everything || !kept) && (selected === undefined || selected.includes(app ?? "")),
  });
  const paths = discarded.flat().sort();
  if (paths.length > 0) reportRemoval(session, "CLEAN", paths, "it was asked for");
  if (everything && selected === undefined && !session.flags.dryRun) session.access.lock.discardsState = true;
}
