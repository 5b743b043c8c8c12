// The tsconfig files and references that let `tsc -b` at the root build every application, in order.
import { posix } from "node:path";
import type { Build } from "../../../core/api/index.js";
import { isFile } from "../../../core/kit.js";
import {
  commonFolder,
  fixedRootDir,
  isDeclaration,
  isUnit,
  survey,
  withReferences,
  type Unit,
} from "../../build/compile/exports.js";
import { listTree } from "../../shared/tree.js";
import type { Edits } from "./edits.js";

const ROOT_CONFIG = "tsconfig.json";
const SOLUTION = "tsconfig.solution.json";

function referenceTo(from: string, { file }: Unit): { path: string } {
  const path = posix.relative(
    posix.dirname(from),
    posix.basename(file) === ROOT_CONFIG ? posix.dirname(file) : file,
  );
  return { path: path.startsWith("..") ? path : `./${path}` };
}

function addReference(edits: Edits, from: string, to: Unit): void {
  const listed = [edits.get(from, ["references"])]
    .flat()
    .map((entry) => String((entry as { path?: unknown } | undefined)?.path));
  const isIt = (path: string): boolean =>
    [posix.join(posix.dirname(from), path), posix.join(posix.dirname(from), path, ROOT_CONFIG)].includes(
      to.file,
    );
  if (!listed.some(isIt)) edits.append(from, ["references"], referenceTo(from, to));
}

/** For an application that tsmk compiles with its defaults. */
function writeDefaults(edits: Edits, { file, config }: Unit): void {
  const local = (path: string): string => posix.relative(config.dir, path);
  const { rootDir = "", outDir = "" } = config.options;
  edits.set(file, ["compilerOptions"], { ...config.options, rootDir: local(rootDir), outDir: local(outDir) });
  // A composite project has to list the JSON that it imports.
  edits.set(file, ["include"], [...(config.include ?? []).map(local), "src/**/*.json"]);
  edits.set(file, ["exclude"], (config.exclude ?? []).map(local));
}

/** Returns false if it cannot be referenced. */
function makeComposite(edits: Edits, unit: Unit): boolean {
  const {
    file,
    config: { dir, options },
    roots,
  } = unit;
  if (options["noEmit"] || options["declaration"] === false || options["incremental"] === false) return false;
  if (options["composite"] || edits.get(file, ["compilerOptions", "composite"])) return true;
  edits.set(file, ["compilerOptions", "composite"], true);
  // A composite project has to list the JSON that it imports.
  for (const base of unit.config.chain.length === 0 ? [] : roots.bases.filter((folder) => folder !== dir)) {
    if (!listTree(base).some((path) => path.endsWith(".json") && !roots.matches(`${base}/${path}`))) continue;
    const inherited = edits.get(file, ["include"]) === undefined ? (unit.config.include ?? []) : [];
    for (const pattern of [...inherited, `${base}/**/*.json`])
      edits.append(file, ["include"], posix.relative(dir, pattern));
  }
  // `composite` would move the default, and with it every output.
  if (fixedRootDir(unit) === undefined)
    edits.set(
      file,
      ["compilerOptions", "rootDir"],
      posix.relative(dir, commonFolder(roots.list().filter((path) => !isDeclaration(path)))) || ".",
    );
  return true;
}

export async function addReferences(
  build: Build,
  edits: Edits,
  cannot: (what: string) => void,
): Promise<void> {
  const { units, scripts, order } = await survey(build, [...build.describeTasks().keys()]);
  const compiled = units.filter(({ isSolution }) => !isSolution);
  const refer = (from: string, to: Unit): void => {
    if (makeComposite(edits, to)) addReference(edits, from, to);
    else cannot(`a reference from ${from} to ${to.file}, which emits no declarations`);
  };
  for (const { app } of scripts) cannot(`that the script of ${app.name} runs in order; run it yourself`);
  const depsFolder = build.depsFolder();
  for (const unit of compiled) {
    const { file, config } = unit;
    if (config.chain.length === 0) writeDefaults(edits, unit);
    const own = [edits.get(file, ["exclude"]) ?? []]
      .flat()
      .map((path) => posix.join(config.dir, String(path)));
    if (depsFolder === undefined || config.exclude?.at(-1) !== depsFolder || own.includes(depsFolder))
      continue;
    for (const path of own.length > 0 ? [depsFolder] : config.exclude)
      edits.append(file, ["exclude"], posix.relative(config.dir, path));
  }
  const needsOf = (unit: Unit): Unit[] =>
    [...order.get(unit)!].filter(isUnit).filter(({ twinOf }) => twinOf === undefined);
  for (const unit of compiled) {
    const referenced = withReferences(unit.references);
    for (const other of needsOf(unit))
      if (!referenced.has(other) || unit.references.includes(other)) refer(unit.file, other);
  }

  const root =
    units.find(({ file }) => file === "tsconfig.build.json") ??
    units.find(({ file }) => file === ROOT_CONFIG);
  const reach = (start: Unit): Set<Unit> => {
    const found = withReferences([start]);
    for (const unit of found) for (const other of unit.isSolution ? [] : needsOf(unit)) found.add(other);
    return found;
  };
  const missed = compiled.filter((unit) => root === undefined || !reach(root).has(unit));
  // An empty `files` in a base would be inherited by the configs that have no list of their own.
  const isInherited = compiled.some(
    ({ config }) => config.chain.includes(ROOT_CONFIG) && !config.include && !config.files,
  );
  const fits =
    root === undefined
      ? !isInherited
      : root.isSolution || missed.every((unit) => !reach(unit).has(root) && !unit.config.options["noEmit"]);
  const entry = missed.length > 0 && !fits ? SOLUTION : (root?.file ?? ROOT_CONFIG);
  if (
    entry !== root?.file &&
    missed.length > 0 &&
    (edits.get(entry, ["include"]) === undefined || !isFile(entry))
  )
    edits.set(entry, ["files"], []);
  for (const unit of entry === SOLUTION ? compiled : missed) {
    if (entry === root?.file && !root.isSolution) refer(entry, unit);
    else addReference(edits, entry, unit);
  }
  if (entry !== ROOT_CONFIG) cannot(`the whole build in ${ROOT_CONFIG}; run tsc -b ${entry}`);
}
