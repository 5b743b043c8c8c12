// What can be asked of the state that another build has left, such as a dependency's.
import { ABSENT, Disk, folderKey, isFileKey, isListingKey, linkKey, linkTextKey, pathOfKey } from "./disk.js";
import { ownedFiles, removeOutputs } from "./outputs.js";
import { allSlots } from "./records.js";

/** Returns a function that gives the digest which a record would hold for a path below `root`. */
export function digesterAt(root: string): (path: string) => string {
  const disk = new Disk(root);
  return (path) => disk.observe(path).digest;
}

/** What its tasks wrote or may have written, each with its task's application. Without a digest, any content is theirs. */
export function recordedFiles(stateFolder: string): { app: string; path: string; digest?: string }[] {
  return allSlots(stateFolder).flatMap((slot) => {
    const record = slot.read();
    const claim = slot.readClaim();
    const app = (record ?? claim)?.owner.app ?? ".";
    const tables = record ? [record.outputs, record.left] : [];
    return [
      ...tables.flatMap(({ keys, digests }) =>
        keys.map((path, row) => ({ app, path, digest: digests[row] })),
      ),
      ...[...(record?.scratch ?? []), ...(claim?.paths ?? [])].map((path) => ({ app, path })),
    ];
  });
}

function kindOf(key: string, digest: string): "files" | "folders" | "links" | "presences" {
  if (isFileKey(key)) return digest === ABSENT ? "presences" : "files";
  const path = pathOfKey(key);
  if (key === folderKey(path) || isListingKey(key)) return "folders";
  return key === linkKey(path) || key === linkTextKey(path) ? "links" : "presences";
}

/** What its tasks made and read, from `root`. An input is verified if its task succeeded, and it has not changed since. */
export function recordedWork(root: string, stateFolder: string) {
  const disk = new Disk(root);
  const records = allSlots(stateFolder).flatMap((slot) => slot.read() ?? []);
  const read = records.flatMap(({ inputs, status }) => {
    const changed = new Set(disk.changesIn(inputs).map(([row]) => row));
    return inputs.keys.map((key, row) => ({
      kind: kindOf(key, inputs.digests[row]!),
      path: pathOfKey(key),
      isVerified: status === "done" && !changed.has(row),
    }));
  });
  return { made: records.flatMap(({ outputs }) => outputs.keys), read };
}

/** As `clean` would. Folders that this leaves empty go too, up to and including `limit`. */
export function removeRecordedOutputs(
  root: string,
  stateFolder: string,
  limit: string,
  protectedAmong: (paths: readonly string[]) => readonly string[],
): void {
  for (const slot of allSlots(stateFolder)) {
    const record = slot.read();
    const files = ownedFiles(record, slot.readClaim());
    removeOutputs({ disk: new Disk(root), protectedAmong }, files, record?.owner.outputFolders ?? [], [
      limit,
    ]);
  }
}
