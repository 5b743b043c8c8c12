// What has been measured. It is kept by application and kind of test, so that separate runs add up and a rerun
// replaces its own.
import { mkdirSync, readFileSync, readdirSync } from "node:fs";
import { STATE_FOLDER, digestOf, isFile, isFolder, readState, writeState } from "../../../core/kit.js";
import type { CoverageMap, FileCoverage } from "./c8.js";

/** With the digest that its source had. */
type Measured = readonly (readonly [digest: string, coverage: FileCoverage])[];

const FOLDER = `${STATE_FOLDER}/coverage/measured`;

/** Call it under the project's lock. */
export function writeMeasured(maps: ReadonlyMap<string, CoverageMap>): void {
  mkdirSync(FOLDER, { recursive: true });
  for (const [key, map] of maps) {
    const measured: Measured = map
      .files()
      .filter(isFile)
      .map((path) => [digestOf(readFileSync(path)), map.fileCoverageFor(path).toJSON()]);
    writeState(`${FOLDER}/${key}`, measured);
  }
}

/** Undefined if nothing was ever measured. A file that has changed since counts as not run. */
export function readMeasured(): FileCoverage[] | undefined {
  if (!isFolder(FOLDER)) return undefined;
  const all = readdirSync(FOLDER).flatMap((key) => readState<Measured>(`${FOLDER}/${key}`) ?? []);
  return all
    .filter(([digest, { path }]) => isFile(path) && digestOf(readFileSync(path)) === digest)
    .map(([, coverage]) => coverage);
}
