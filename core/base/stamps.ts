// What a run with nothing to do asks about a file, thousands of times.
import { statSync, type Stats } from "node:fs";
import { errorCode } from "./errors.js";

export type Stamp = Pick<Stats, "mtimeMs" | "ctimeMs" | "size" | "ino">;
export type StampWithMode = Stamp & Pick<Stats, "mode">;

export const isSameStamp = (a: Stamp, b: Stamp): boolean =>
  a.mtimeMs === b.mtimeMs && a.ctimeMs === b.ctimeMs && a.size === b.size && a.ino === b.ino;

/** In milliseconds. Kernels advance file times every few of them; FAT and HFS+ every second or two. */
export const tickOf = ({ ctimeMs, mtimeMs }: Stamp): number =>
  ctimeMs % 1000 === 0 || mtimeMs % 1000 === 0 ? 2100 : 25;

const MAY_BE_ABSENT = { throwIfNoEntry: false } as const;

export function statIfPresent(file: string, stat: typeof statSync = statSync): Stats | undefined {
  try {
    return stat(file, MAY_BE_ABSENT);
  } catch (error) {
    if (["ENOTDIR", "ELOOP", "ENAMETOOLONG"].includes(errorCode(error) ?? "")) return undefined;
    throw error;
  }
}

type RawStat = (
  path: string,
  bigint: false,
  request: undefined,
  throwIfAbsent: false,
) => Float64Array | undefined;

const shared = { mtimeMs: 0, ctimeMs: 0, size: 0, ino: 0, mode: 0 };

function reader(stat: RawStat): (file: string) => StampWithMode | undefined {
  return (file) => {
    try {
      const values = stat(file, false, undefined, false);
      if (values === undefined) return undefined;
      shared.mode = values[1]!;
      shared.ino = values[7]!;
      shared.size = values[8]!;
      shared.mtimeMs = values[12]! * 1e3 + values[13]! / 1e6;
      shared.ctimeMs = values[14]! * 1e3 + values[15]! / 1e6;
      return shared;
    } catch {
      return statIfPresent(file);
    }
  };
}

/**
 * Node 20 builds four Dates for each stat, which is a sixth of such a run without the daemon; later releases do
 * not. Its private binding will not change any more, and is used only if it agrees with the public function.
 */
function choose(): (file: string) => StampWithMode | undefined {
  const isQuiet =
    !/pending-deprecation/.test([process.env["NODE_OPTIONS"], ...process.execArgv].join()) &&
    !process.env["NODE_PENDING_DEPRECATION"];
  if (!process.version.startsWith("v20.") || process.platform === "win32" || !isQuiet) return statIfPresent;
  try {
    const read = reader(
      (process as unknown as { binding(name: "fs"): { stat: RawStat } }).binding("fs").stat,
    );
    const seen = read(process.execPath);
    const expected = statSync(process.execPath);
    return seen?.mode === expected.mode && isSameStamp(seen, expected) ? read : statIfPresent;
  } catch {
    return statIfPresent;
  }
}

/** The result holds only until the next call. */
export const stampOf = choose();

const KIND_BITS = 0o170000;
const FILE_BITS = 0o100000;
const FOLDER_BITS = 0o040000;

export const isFileMode = (stamp: StampWithMode | undefined): boolean =>
  ((stamp?.mode ?? 0) & KIND_BITS) === FILE_BITS;
export const isFolderMode = (stamp: StampWithMode | undefined): boolean =>
  ((stamp?.mode ?? 0) & KIND_BITS) === FOLDER_BITS;
