// Declares one task for each unit. The tasks of one compiler form a batch, which `batch.ts` runs.
import { posix } from "node:path";
import type { Batch, Build, Job, Task } from "../../../core/api/index.js";
import { UsageError, digestOf, isOutside, isWithin, joinPath } from "../../../core/kit.js";
import { assetPlacesOf, isMainUnit, listAssets } from "./library/extras.js";
import { amongUnits, nameOf, type Order } from "./order.js";
import { buildInfoOf, outputFoldersOf, outputNamer } from "./output-names.js";
import { MAX_EDITED_UNITS, binsOf, mayBeOutput, type Compilation, type UnitJob } from "./tasks.js";
import type { Compiler } from "./toolchain.js";
import type { Unit } from "./units.js";
import { wrapperPath } from "./wrapper.js";

type PathTest = (path: string) => boolean;

/** The files that the unit writes outside its output folders. */
function looseOutputsOf(unit: Unit, outputFolders: readonly string[]): Set<string> {
  const wrapper = wrapperPath(unit.file);
  const stateFiles = [buildInfoOf(unit), wrapper, `${posix.dirname(wrapper)}/.gitignore`];
  const emitsToFolders = outputFolders.length > 0 && unit.config.options.outDir !== undefined;
  if (emitsToFolders) return new Set(stateFiles);
  const roots = unit.roots.list();
  return new Set([...stateFiles, ...roots.flatMap(outputNamer(unit, roots))]);
}

/** Returns a test of whether a result from the cache may be restored to a path. */
function restorablePaths(unit: Unit, outputFolders: readonly string[]): PathTest {
  let looseOutputs: ReadonlySet<string> | undefined;
  return (path) => {
    const hasFittingName = unit.assets !== undefined || mayBeOutput(path);
    if (hasFittingName && outputFolders.some((folder) => isWithin(folder, path))) return true;
    looseOutputs ??= looseOutputsOf(unit, outputFolders);
    return looseOutputs.has(path);
  };
}

/** A unit uses a generated file that is a root, or that lies in a folder of sources, where one of them may import it. */
function usesGenerated(unit: Unit, outputFolders: readonly string[]): PathTest {
  const { roots, config } = unit;
  const places = [...roots.bases, joinPath(config.dir, "src"), ...assetPlacesOf(unit)];
  const sourceFolders = places.filter((folder) => !isWithin(folder, config.dir));
  return (path) => {
    if (outputFolders.some((folder) => isWithin(folder, path))) return false;
    if (roots.matches(path)) return true;
    return sourceFolders.some((folder) => isWithin(folder, path) || isWithin(path, folder));
  };
}

/** The configs, and then the root files without the unit's own outputs. */
async function listInputs(compilation: Compilation, unit: Unit, isOwnOutput: PathTest): Promise<string[]> {
  const { project } = compilation.build;
  const roots = await project.remember(`roots ${unit.roots.key}`, (watch) => unit.roots.list(watch));
  const sources = roots.filter((path) => !(mayBeOutput(path) && isOwnOutput(path)));
  if (sources.length < roots.length) compilation.readingOwnOutput.add(unit);
  return unit.config.chain.concat(sources);
}

const optionDigests = new WeakMap<Unit, string>();

/** A digest of the unit's options, and of the options of all that it references. */
function digestOptions(unit: Unit): string {
  let digest = optionDigests.get(unit);
  if (digest === undefined) {
    digest = digestOf(JSON.stringify([unit.config.options, unit.references.map(digestOptions)]));
    optionDigests.set(unit, digest);
  }
  return digest;
}

/** The keys are the words in which `--explain` names what changed. */
function signatureOf(unit: Unit): Record<string, unknown> {
  const { app, compiler, config } = unit;
  const signature: Record<string, unknown> = {
    "the compiler": compiler.version,
    "its configuration": [config, unit.isWrapped],
    "a referenced configuration": unit.references.map(digestOptions),
    "the bin field": binsOf(unit),
  };
  if (unit.rewritesPaths) signature["REWRITE_PATHS"] = true;
  if (unit.twin ?? unit.twinOf) signature["FORMATS"] = [app.manifest["imports"], app.manifest["sideEffects"]];
  return signature;
}

function refuseOutputOutsideProject({ file, config }: Unit): void {
  const { outDir, declarationDir, outFile, noEmit } = config.options;
  if (noEmit) return;
  const outside = [outDir, declarationDir, outFile].find((path) => path && isOutside(path));
  if (outside === undefined) return;
  throw new UsageError(
    `${file} writes to "${outside}", which is outside the project. Choose a folder inside.`,
  );
}

/** What follows "TSC" in the task's line of output. */
function subjectOf(unit: Unit): string {
  const { app, file } = unit;
  if (isMainUnit(unit)) return app.name;
  const detail = unit.twinOf?.format ?? unit.purpose ?? posix.relative(app.dir, file);
  return `${app.name} (${detail})`;
}

/** Where the task comes from, as an error names it. */
function originOf(unit: Unit): string {
  if (unit.purpose !== undefined) return `the ${unit.purpose} of ${unit.app.name}`;
  return (unit.twinOf?.unit ?? unit).file;
}

function taskOf(compilation: Compilation, unit: Unit, needs: string[], batch: Batch): Task {
  refuseOutputOutsideProject(unit);
  const outputFolders = outputFoldersOf(unit, unit.roots.bases);
  const findAssets = async (): Promise<Record<string, unknown>> => {
    const assets = await listAssets(compilation.build, unit);
    compilation.assets.set(unit, assets);
    return { "the list of assets": assets };
  };
  return {
    name: nameOf(unit),
    label: "TSC",
    subject: subjectOf(unit),
    origin: originOf(unit),
    app: unit.app.dir,
    needs,
    findInputs: (isOwnOutput) => listInputs(compilation, unit, isOwnOutput),
    uses: usesGenerated(unit, outputFolders),
    outputFolders,
    signature: signatureOf(unit),
    findSignature: unit.assets === undefined ? undefined : findAssets,
    cache: { isPortable: true, mayWrite: restorablePaths(unit, outputFolders) },
    batch,
  };
}

/** The code that compiles is loaded only once a task is stale. */
function newBatch(compilation: Compilation, unitsByName: ReadonlyMap<string, Unit>): Batch {
  const withUnit = (job: Job): UnitJob => ({ job, unit: unitsByName.get(job.task.name)! });
  return {
    continuesAfterFailure: true,
    async run(jobs) {
      const { runBatch } = await import("./batch.js");
      await runBatch(compilation, jobs.map(withUnit));
    },
    quick: {
      limit: MAX_EDITED_UNITS,
      async run(jobs) {
        const { runEdits } = await import("./batch.js");
        await runEdits(compilation, jobs.map(withUnit));
      },
    },
  };
}

export function compileTasks(build: Build, order: Order): Task[] {
  const before = amongUnits(order);
  const units = [...before.keys()];
  const compilation: Compilation = {
    build,
    before,
    readingOwnOutput: new Set(),
    assets: new Map(),
    printedDiagnostics: new Map(),
  };
  const unitsByName = new Map(units.map((unit) => [nameOf(unit), unit]));
  const batches = new Map<Compiler, Batch>();
  return units.map((unit) => {
    const batch = batches.get(unit.compiler) ?? newBatch(compilation, unitsByName);
    batches.set(unit.compiler, batch);
    const needs = [...order.get(unit)!].map(nameOf);
    return taskOf(compilation, unit, needs, batch);
  });
}
