// The four numbers of a file that a run with nothing to do asks for, thousands of times.
import { statSync, type Stats } from "node:fs";
import { statIfPresent } from "./paths.js";

export type Stamp = Pick<Stats, "mtimeMs" | "ctimeMs" | "size" | "ino">;

type RawStat = (
  path: string,
  bigint: false,
  request: undefined,
  throwIfAbsent: false,
) => Float64Array | undefined;

const shared = { mtimeMs: 0, ctimeMs: 0, size: 0, ino: 0 };

function reader(stat: RawStat): (file: string) => Stamp | undefined {
  return (file) => {
    try {
      const values = stat(file, false, undefined, false);
      if (values === undefined) return undefined;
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
 * Node 20 builds four Dates for each stat, which is a tenth of such a run; later releases do not. Its private
 * binding will not change any more, and is used only if it agrees with the public function.
 */
function choose(): (file: string) => Stamp | undefined {
  const isQuiet =
    !/pending-deprecation/.test([process.env["NODE_OPTIONS"], ...process.execArgv].join()) &&
    !process.env["NODE_PENDING_DEPRECATION"];
  if (!process.version.startsWith("v20.") || process.platform === "win32" || !isQuiet) return statIfPresent;
  try {
    const read = reader(
      (process as unknown as { binding(name: "fs"): { stat: RawStat } }).binding("fs").stat,
    );
    const [seen, expected] = [read(process.execPath), statSync(process.execPath)];
    return (Object.keys(shared) as (keyof Stamp)[]).every((key) => seen?.[key] === expected[key])
      ? read
      : statIfPresent;
  } catch {
    return statIfPresent;
  }
}

/** The result holds only until the next call. */
export const stampOf = choose();
