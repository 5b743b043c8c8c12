// Removing what tasks made: on request, or because the task is gone.
import { countFiles, ownedFiles, removeOutputs, sparedWarning, trackedWarning } from "../state/outputs.js";
import { allSlots, type Owner, type RecordSlot } from "../state/records.js";
import { enterProject, requireWritable, stateFoldersOf, type Session } from "./session.js";

/**
 * Deletes the files and the state of each task that `isDoomed`, but for the paths that `isWanted`.
 * Without `isWanted` the tasks are only cleaned, and will run again. Returns the paths that went, or under a dry run would go.
 */
export async function discardTasks(
  session: Session,
  slots: readonly RecordSlot[],
  isDoomed: (owner: Owner) => boolean | Promise<boolean>,
  isWanted?: (path: string) => boolean,
): Promise<Map<Owner, string[]>> {
  const discarded = new Map<Owner, string[]>();
  for (const slot of slots) {
    const [record, claim] = [slot.read(), slot.readClaim()];
    const owner = (claim ?? record)?.owner;
    if (owner !== undefined && !(await isDoomed(owner))) continue;
    const files = new Map([...ownedFiles(record, claim)].filter(([path]) => !isWanted?.(path)));
    let paths = [...files.keys()];
    if (session.flags.dryRun) {
      const tracked = new Set(session.protectedAmong(paths));
      paths = paths.filter((path) => !tracked.has(path));
    } else {
      session.host.permit("delete outputs");
      requireWritable(session);
      const { removed, spared, tracked } = removeOutputs(session, files, owner?.outputFolders ?? [], ["."]);
      for (const path of spared) session.reporter.warn(sparedWarning(path));
      slot.remove();
      if (tracked.length > 0 && isWanted !== undefined) session.reporter.warn(trackedWarning(tracked));
      else if (tracked.length > 0 && owner !== undefined) slot.writeClaim({ owner, paths: tracked });
      paths = removed;
    }
    if (owner !== undefined && paths.length > 0) discarded.set(owner, paths);
  }
  return discarded;
}

export function reportRemoval(session: Session, label: string, subject: string, reason: string): void {
  const work = { name: subject, label, subject, reason };
  if (session.flags.dryRun) session.reporter.pending(work);
  else session.reporter.begin(work, false).end("done");
}

/** `selected` holds the folders of the applications to clean, if not all. */
export async function clean(
  session: Session,
  selected: readonly string[] | undefined,
  everything: boolean,
): Promise<void> {
  await enterProject(session);
  const discarded = await discardTasks(
    session,
    stateFoldersOf(session).flatMap(allSlots),
    ({ app, kept }) => (everything || !kept) && (selected === undefined || selected.includes(app ?? "")),
  );
  const paths = [...discarded.values()].flat().sort();
  if (paths.length > 0) reportRemoval(session, "CLEAN", countFiles(paths), "it was asked for");
  if (everything && selected === undefined && !session.flags.dryRun) session.lock.discardsState = true;
}
