// The module that starts an application.
import { posix } from "node:path";
import type { App, Job, Project } from "../../../../core/api/index.js";
import type { Manifest } from "../../../../core/api/project.js";
import { isFile, isRecord } from "../../../../core/kit.js";
import { outputNamer, type Unit } from "../../../build/compile/exports.js";
import { binsOf, moduleEntries } from "../../../shared/builds/entries.js";

const SCRIPT = /\.[cm]?js$/;
const USUAL = ["dist/main.js", "dist/index.js", "src/main.ts", "src/index.ts", "index.js"];

export interface MainQuery {
  readonly dir: string;
  readonly manifest: Manifest;
  readonly units: readonly Unit[];
  /** From the project's root: the only candidate. */
  readonly given?: string;
  readonly prefersBin?: boolean;
}

/** A source stands for what it is compiled to. */
export function findMain(
  { dir, manifest, units, given, prefersBin }: MainQuery,
  watch?: Job["watch"],
): string | undefined {
  const { scripts, name = "" } = manifest;
  const started = isRecord(scripts)
    ? /^node(?: +-\S+)* +([^-\s]\S*)/.exec(String(scripts["start"]))?.[1]
    : undefined;
  const bins = binsOf(manifest).sort(
    ([a], [b]) => Number(b === posix.basename(name)) - Number(a === posix.basename(name)),
  );
  const [bin, [entry = []]] = [bins.slice(0, 1).map(([, path]) => path), moduleEntries(manifest)];
  const startScript = started === undefined ? [] : [started, `${started}.js`];
  const named = prefersBin ? [...bin, ...entry, ...startScript] : [...entry, ...startScript, ...bin];
  const compiled = (path: string): string => {
    const unit = units.find(
      ({ roots, isSolution, config }) => !isSolution && !config.options["noEmit"] && roots.matches(path),
    );
    return (unit && outputNamer(unit, unit.roots.list())(path).find((output) => SCRIPT.test(output))) ?? path;
  };
  return (given === undefined ? [...named, ...USUAL].map((path) => posix.join(dir, path)) : [given])
    .map((path) => (isFile(path) ? compiled(path) : path))
    .find((path) => (watch?.presence(path), isFile(path)));
}

/** The members of a workspace that have a main module, and that no other needs. */
export function topApps(project: Project, hasMain: (app: App) => boolean): App[] {
  const members = project.apps.slice(1);
  const needed = new Set(members.flatMap((app) => project.localDeps(app).map((dep) => dep.app)));
  return members.filter((app) => !needed.has(app) && hasMain(app));
}
