// One task for each unit. Those of one compiler form a batch.
import { posix } from "node:path";
import type { Batch, Build, Job, Task } from "../../../core/api/index.js";
import { digestOf } from "../../../core/base/digest.js";
import { UsageError } from "../../../core/base/errors.js";
import { isOutside, isWithin, joinPath } from "../../../core/base/paths.js";
import { assetPlacesOf, isMainUnit, listAssets } from "./library/extras.js";
import { amongUnits, nameOf, type Order } from "./order.js";
import { buildInfoOf, outputFoldersOf, outputNamer } from "./output-names.js";
import type { Compiler } from "./toolchain.js";
import type { Unit } from "./units.js";
import { wrapperPath } from "./wrapper.js";

/** What the jobs of one run share. */
export interface Compilation {
  readonly build: Build;
  readonly before: ReadonlyMap<Unit, ReadonlySet<Unit>>;
  /** Units whose includes take in their own output, which must therefore go before they are compiled. */
  readonly readingOwnOutput: Set<Unit>;
  /** The files to copy, as they were listed when each unit was judged. */
  readonly assets: Map<Unit, readonly string[]>;
  /** The diagnostics that each unit has printed, which its twin does not repeat. */
  readonly told: Map<Unit, string>;
}

export interface UnitJob {
  readonly unit: Unit;
  readonly job: Job;
}

/** Past this many stale units, one run of the command line beats opening each in turn. */
export const MAX_EDITED_UNITS = 8;
const MAY_BE_OUTPUT = /\.([cm]?js|jsx|json|d\.[cm]?ts|map)$/;

export function binsOf({ app }: Unit): string[] {
  const { bin = {} } = app.manifest;
  return (typeof bin === "string" ? [bin] : Object.values(bin)).map((path) => posix.join(app.dir, path));
}

/** Whether the compiler may write to this path. */
export function mayWrite(unit: Unit, path: string): boolean {
  const folders = outputFoldersOf(unit, unit.roots.bases);
  if (folders.length > 0) return folders.some((folder) => isWithin(folder, path));
  const roots = MAY_BE_OUTPUT.test(path) ? unit.roots.list() : [];
  return roots.flatMap(outputNamer(unit, roots)).includes(path);
}

/** Where a result from the cache may go. */
function ownPlaces(unit: Unit, outputFolders: readonly string[]): (path: string) => boolean {
  const wrapper = wrapperPath(unit.file);
  let named: ReadonlySet<string> | undefined;
  const nameAll = (): Set<string> => {
    const roots =
      outputFolders.length > 0 && unit.config.options.outDir !== undefined ? [] : unit.roots.list();
    const state = [buildInfoOf(unit), wrapper, `${posix.dirname(wrapper)}/.gitignore`];
    return new Set([...state, ...roots.flatMap(outputNamer(unit, roots))]);
  };
  return (path) =>
    ((unit.assets !== undefined || MAY_BE_OUTPUT.test(path)) &&
      outputFolders.some((folder) => isWithin(folder, path))) ||
    (named ??= nameAll()).has(path);
}

/** A generated file is wanted if it is a root, or lies in a folder of sources, where one may import it. */
function usesGenerated(unit: Unit, outputFolders: readonly string[]): (path: string) => boolean {
  const { roots, config } = unit;
  const folders = [...roots.bases, joinPath(config.dir, "src"), ...assetPlacesOf(unit)].filter(
    (folder) => !isWithin(folder, config.dir),
  );
  const isAmongSources = (path: string): boolean =>
    folders.some((folder) => isWithin(folder, path) || isWithin(path, folder));
  return (path) =>
    !outputFolders.some((folder) => isWithin(folder, path)) && (roots.matches(path) || isAmongSources(path));
}

async function listInputs(
  unit: Unit,
  isOwn: (path: string) => boolean,
  { build, readingOwnOutput }: Compilation,
): Promise<string[]> {
  const roots = await build.project.remember(`roots ${unit.roots.key}`, (watch) => unit.roots.list(watch));
  const sources = roots.filter((path) => !(MAY_BE_OUTPUT.test(path) && isOwn(path)));
  if (sources.length < roots.length) readingOwnOutput.add(unit);
  return sources;
}

const optionDigests = new WeakMap<Unit, string>();

/** Of its options, and those of all that it references. */
function digestOptions(unit: Unit): string {
  if (!optionDigests.has(unit))
    optionDigests.set(
      unit,
      digestOf(JSON.stringify([unit.config.options, unit.references.map(digestOptions)])),
    );
  return optionDigests.get(unit)!;
}

export function compileTasks(build: Build, order: Order): Task[] {
  const before = amongUnits(order);
  const units = [...before.keys()];
  const compilation: Compilation = {
    build,
    before,
    readingOwnOutput: new Set(),
    assets: new Map(),
    told: new Map(),
  };
  const byName = new Map(units.map((unit) => [nameOf(unit), unit]));
  const batches = new Map<Compiler, Batch>();
  const runBy = (way: "runBatch" | "runEdits") => async (jobs: readonly Job[]) =>
    (await import("./batch.js"))[way](
      compilation,
      jobs.map((job) => ({ job, unit: byName.get(job.task.name)! })),
    );
  const newBatch = (): Batch => ({
    continuesAfterFailure: true,
    run: runBy("runBatch"),
    quick: { limit: MAX_EDITED_UNITS, run: runBy("runEdits") },
  });

  return units.map((unit): Task => {
    const { file, app, config, compiler } = unit;
    const { outDir, declarationDir, outFile, noEmit } = config.options;
    const outside = noEmit
      ? undefined
      : [outDir, declarationDir, outFile].find((path) => path && isOutside(path));
    if (outside !== undefined) {
      throw new UsageError(
        `${file} writes to "${outside}", which is outside the project. Choose a folder inside.`,
      );
    }
    if (!batches.has(compiler)) batches.set(compiler, newBatch());
    const outputFolders = outputFoldersOf(unit, unit.roots.bases);
    const detail = unit.twinOf?.format ?? unit.purpose ?? posix.relative(app.dir, file);
    const findAssets = async (): Promise<Record<string, unknown>> => {
      compilation.assets.set(unit, await listAssets(build, unit));
      return { "the list of assets": compilation.assets.get(unit) };
    };
    return {
      name: nameOf(unit),
      label: "TSC",
      subject: isMainUnit(unit) ? app.name : `${app.name} (${detail})`,
      origin:
        unit.purpose === undefined ? (unit.twinOf?.unit ?? unit).file : `the ${unit.purpose} of ${app.name}`,
      app: app.dir,
      needs: [...order.get(unit)!].map(nameOf),
      findInputs: async (isOwn) => config.chain.concat(await listInputs(unit, isOwn, compilation)),
      uses: usesGenerated(unit, outputFolders),
      outputFolders,
      signature: {
        "the compiler": compiler.version,
        "its configuration": [config, unit.isWrapped],
        "a referenced configuration": unit.references.map(digestOptions),
        "the bin field": binsOf(unit),
        ...(unit.rewritesPaths && { REWRITE_PATHS: true }),
        ...((unit.twin ?? unit.twinOf) && {
          FORMATS: [app.manifest["imports"], app.manifest["sideEffects"]],
        }),
      },
      findSignature: unit.assets && findAssets,
      cache: { isPortable: true, mayWrite: ownPlaces(unit, outputFolders) },
      batch: batches.get(compiler),
    };
  });
}
