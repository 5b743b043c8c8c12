// The snapshots of a compiled test belong beside its source.
import { basename, dirname, join } from "node:path";
import { openChannel } from "./channel.js";

const { files } = openChannel().plan;
const snapshotOf = (source: string): string =>
  join(dirname(source), "__snapshots__", `${basename(source)}.snap`);

export default {
  resolveSnapshotPath: (path: string): string =>
    snapshotOf(files.find(({ built }) => built === path)?.source ?? path),
  resolveTestPath: (path: string): string =>
    files.find(({ source }) => snapshotOf(source) === path)?.built ??
    join(dirname(path), "..", basename(path, ".snap")),
  testPathForConsistencyCheck: files[0]!.built,
};
