// What the scripts of a project say is built, and how. The root's `build` script has the first word.
import type { BuildMethod } from "../../../../core/api/dependencies.js";
import type { App, Project, Watcher } from "../../../../core/api/project.js";
import { COMPILER, NOTHING, commands } from "../../../shared/builds/choice.js";
import { fanOutOf, type FanOut } from "../../../shared/scripts/fan-out.js";
import { ScriptReader, leavesOf, tsmkCallsIn } from "../../../shared/scripts/reader.js";
import { scriptOf } from "../../../shared/scripts/steps.js";
import { compilerCallOf } from "./compiler-call.js";

/** One way to build a package, with the reason for it. */
export interface Choice {
  readonly buildMethod: BuildMethod;
  readonly why: string;
  /** The scripts that it runs, or stands in for. */
  readonly scripts?: readonly string[];
  /** For a plain call of the compiler: the script itself, should tsmk's compiler turn out not to serve. */
  readonly asScript?: BuildMethod;
}

export interface PackagePlan {
  /** By its own `build` script, or else by the conventions. */
  readonly own: Choice;
  /** By the root's script, if that has a say. */
  readonly told?: Choice;
  /** Without a `build` script: another one that looks like its build. */
  readonly likely?: Choice;
  /** The folders of the packages that the root's script builds before it. */
  readonly after: readonly string[];
  /** Every script that its build starts. */
  readonly scripts: readonly string[];
}

/** In the order of the applications. */
export type ScriptPlan = readonly PackagePlan[];

const LIKELY_SCRIPTS = ["prepare", "compile", "package", "bundle", "prepack"];
const BUILDERS =
  /(^|[\s/])(tsc|tsgo|tshy|tsup|tsdown|rollup|rolldown|unbuild|esbuild|vite|ncc|webpack|swc|babel|pkgroll|microbundle|bunchee)(\s|$)/;

/** By these scripts of the application, one after the other. */
function byScripts(reader: ScriptReader, app: App, scripts: readonly string[], why: string): Choice {
  const parts = scripts.flatMap((name) => reader.read(app, name));
  const [first, ...others] = leavesOf(parts);
  // With the scripts that it calls, so that a change to one of those counts as a change of the command.
  const steps = leavesOf(parts).map(({ script, text }) => [script, text] as const);
  const buildMethod = { ...commands(steps), scripts };
  const call = others.length === 0 && first?.program ? compilerCallOf(first.program) : undefined;
  if (call !== undefined)
    return { buildMethod: { by: "compiler", call }, why, scripts, asScript: buildMethod };
  const isPlainTsmk =
    others.length === 0 &&
    first?.program?.name === "tsmk" &&
    first.program.args.every(({ value }) => /^(all|deps|app)$/.test(value));
  const callsTsmk = isPlainTsmk || (app.dir === "." && tsmkCallsIn(parts).length > 0);
  return callsTsmk
    ? { buildMethod: COMPILER, why: `${why} calls tsmk`, scripts }
    : { buildMethod, why, scripts };
}

function planPackage(reader: ScriptReader, app: App): PackagePlan {
  if (scriptOf(app.manifest, "build") !== "") {
    const own = byScripts(reader, app, ["build"], "its build script");
    return { own, after: [], scripts: reader.reachedBy(app, "build") };
  }
  const name = LIKELY_SCRIPTS.find((each) =>
    leavesOf(reader.read(app, each)).some(({ text }) => BUILDERS.test(text)),
  );
  return {
    own: { buildMethod: { by: "compiler", isAssumed: true }, why: "it has no build script" },
    likely: name === undefined ? undefined : byScripts(reader, app, [name], `its ${name} script`),
    after: [],
    scripts: name === undefined ? [] : reader.reachedBy(app, name),
  };
}

/** Undefined unless the root's script does nothing but fan out. */
async function fanOutsOf(
  project: Project,
  reader: ScriptReader,
  watch: Watcher,
): Promise<FanOut[] | undefined> {
  const fanOuts: FanOut[] = [];
  for (const part of leavesOf(reader.read(project.apps[0]!, "build"))) {
    const fanOut = await fanOutOf(project, part, watch);
    if (fanOut === undefined) return undefined;
    fanOuts.push(fanOut);
  }
  // A package is built in one go, so it cannot have a share both before and after another's.
  const apps = fanOuts.flatMap(({ shares }) => shares.map(({ app }) => app));
  return new Set(apps).size === apps.length ? fanOuts : undefined;
}

function standIn(reader: ScriptReader, fanOuts: readonly FanOut[], app: App, plan: PackagePlan): PackagePlan {
  if (app.dir === ".")
    return {
      ...plan,
      told: { buildMethod: NOTHING, why: "its build script only builds other packages", scripts: ["build"] },
    };
  const index = fanOuts.findIndex(({ shares }) => shares.some((share) => share.app === app));
  const share = fanOuts[index]?.shares.find((each) => each.app === app);
  if (share === undefined)
    return { ...plan, told: { buildMethod: NOTHING, why: "the root's build script leaves it out" } };
  const earlier = fanOuts.slice(0, index).flatMap(({ shares }) => shares.map((each) => each.app));
  return {
    ...plan,
    told: byScripts(
      reader,
      app,
      share.scripts,
      `the root's build script runs its ${share.scripts.join(" and ")}`,
    ),
    after: [...earlier, ...share.after].map(({ dir }) => dir),
    scripts: [...plan.scripts, ...share.scripts.flatMap((name) => reader.reachedBy(app, name))],
  };
}

export async function planScripts(project: Project, watch: Watcher): Promise<ScriptPlan> {
  const reader = new ScriptReader(project, watch);
  const plans = project.apps.map((app) => planPackage(reader, app));
  const { own } = plans[0]!;
  if (own.buildMethod.by === "compiler" && own.buildMethod.call === undefined) return plans;
  const fanOuts = await fanOutsOf(project, reader, watch);
  if (fanOuts !== undefined)
    return plans.map((plan, index) => standIn(reader, fanOuts, project.apps[index]!, plan));
  const told = { buildMethod: NOTHING, why: "the root's build script makes all that is built" };
  return plans.map((plan, index) => ({ ...plan, told: index === 0 ? own : told }));
}
