// Writes the companions of a unit's output: its assets, and the package.json that tells Node a twin's format.
// They are written first, so that later packages find them, and so that what the compiler emits itself wins.
import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import { UsageError, isRecord, isWithin, joinPath, removeFile } from "../../../../core/kit.js";
import { rootDirOf } from "../output-names.js";
import type { UnitJob } from "../tasks.js";
import type { Unit } from "../units.js";

/** An asset keeps its path from the root of the sources, or else from the application's folder. */
export function placeOfAsset({ app, config }: Unit, rootDir: string, asset: string): string {
  return joinPath(
    config.options.outDir!,
    posix.relative(isWithin(rootDir, asset) ? rootDir : app.dir, asset),
  );
}

const manifestOf = ({ config }: Unit): string => `${config.options.outDir}/package.json`;

/** Maps the path of each copy to its asset. */
export function copiesOf(
  unit: Unit,
  roots: readonly string[],
  assets: readonly string[],
): Map<string, string> {
  const copies = new Map<string, string>();
  const rootDir = assets.length === 0 ? "." : rootDirOf(unit, roots);
  for (const asset of assets) {
    const copy = placeOfAsset(unit, rootDir, asset);
    if (copies.has(copy)) {
      throw new UsageError(
        `ASSETS: ${copies.get(copy)} and ${asset} would both be copied to ${copy}. Rename one, or leave it out with "!".`,
      );
    }
    const isTwinsManifest = unit.twinOf !== undefined && copy === manifestOf(unit);
    if (!isTwinsManifest) copies.set(copy, asset);
  }
  return copies;
}

export const companionsOf = (unit: Unit, copies: ReadonlyMap<string, string>): string[] => [
  ...copies.keys(),
  ...(unit.twinOf === undefined ? [] : [manifestOf(unit)]),
];

/** The twin's folder lies inside the other format's, so nothing else may write there. */
export function refuseTwinsFolder({ twin }: Unit, outputs: readonly string[]): void {
  const intruder = twin && outputs.find((path) => isWithin(twin.config.options.outDir!, path));
  if (intruder === undefined) return;
  throw new UsageError(
    `FORMATS: ${intruder} lies in the folder for the other format. Give its source's folder another name.`,
  );
}

function writeAfresh(path: string, content: string | Buffer, mode = 0o666): void {
  mkdirSync(posix.dirname(path), { recursive: true });
  removeFile(path);
  writeFileSync(path, content, { mode });
}

export function copyAsset({ job }: UnitJob, asset: string, copy: string): void {
  job.watch.file(asset);
  const content = readFileSync(asset);
  const isExecutable = (statSync(asset).mode & 0o100) !== 0;
  writeAfresh(copy, content, isExecutable ? 0o777 : 0o666);
}

/**
 * Makes the targets of `imports` relative to the output folder, and drops those outside it. Node reads `imports` from
 * the nearest package.json alone, and no target may lead out of that file's folder.
 */
function rebased(target: unknown, outDir: string): unknown {
  if (Array.isArray(target)) return target.map((each) => rebased(each, outDir) ?? null);
  if (isRecord(target))
    return Object.fromEntries(Object.entries(target).map(([key, each]) => [key, rebased(each, outDir)]));
  if (typeof target !== "string" || !target.startsWith("./")) return target;
  return isWithin(outDir, posix.normalize(target)) ? `./${posix.relative(outDir, target)}` : undefined;
}

export function writeCompanions(unitJob: UnitJob, copies: ReadonlyMap<string, string>): void {
  for (const [copy, asset] of copies) copyAsset(unitJob, asset, copy);
  const { app, twinOf } = unitJob.unit;
  if (twinOf === undefined) return;
  const manifest = {
    type: twinOf.format === "esm" ? "module" : "commonjs",
    imports: rebased(app.manifest["imports"], posix.relative(app.dir, twinOf.unit.config.options.outDir!)),
    sideEffects: app.manifest["sideEffects"] === false ? false : undefined,
  };
  writeAfresh(manifestOf(unitJob.unit), `${JSON.stringify(manifest, undefined, 2)}\n`);
}
