// Coverage is kept by application and kind of test, so that separate runs add up and a rerun replaces its own.
import { mkdirSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import { digestOf } from "../../../core/base/digest.js";
import { STATE_FOLDER, isFile, isFolder } from "../../../core/base/paths.js";
import { readState, writeState } from "../../../core/state/state-file.js";
import { loadC8, type FileCoverage } from "./c8.js";

/** With the digest that its source had. */
type Measured = readonly (readonly [digest: string, coverage: FileCoverage])[];

const FOLDER = `${STATE_FOLDER}/coverage`;

export interface Recording {
  folderFor(file: { readonly app: App; readonly kind: string }): string;
  /** Writes the reports. The threshold holds only for a run that `isWhole`. */
  finish(isWhole: boolean): Promise<void>;
}

export async function startRecording(build: Build): Promise<Recording> {
  const c8 = await loadC8(build);
  const keys = new Set<string>();
  const rawFolder = (key: string): string => resolve(`${FOLDER}/raw/${key}`);
  rmSync(rawFolder(""), { recursive: true, force: true });
  return {
    folderFor({ app, kind }) {
      const key = `${kind}-${digestOf(app.dir)}`;
      keys.add(key);
      mkdirSync(rawFolder(key), { recursive: true });
      return rawFolder(key);
    },
    async finish(isWhole) {
      for (const key of keys) {
        const map = await c8.read(rawFolder(key));
        const measured: Measured = map
          .files()
          .filter(isFile)
          .map((path) => [digestOf(readFileSync(path)), map.fileCoverageFor(path).toJSON()]);
        writeState(`${FOLDER}/measured/${key}`, measured);
      }
      rmSync(rawFolder(""), { recursive: true, force: true });
      mkdirSync(`${FOLDER}/measured`, { recursive: true });
      await (await import("./report.js")).report(build, isWhole);
    },
  };
}

/** Undefined if nothing was ever measured. A file that has changed since counts as not run. */
export function readMeasured(): FileCoverage[] | undefined {
  if (!isFolder(`${FOLDER}/measured`)) return undefined;
  const all = readdirSync(`${FOLDER}/measured`).flatMap(
    (key) => readState<Measured>(`${FOLDER}/measured/${key}`) ?? [],
  );
  return all
    .filter(([digest, { path }]) => isFile(path) && digestOf(readFileSync(path)) === digest)
    .map(([, coverage]) => coverage);
}
