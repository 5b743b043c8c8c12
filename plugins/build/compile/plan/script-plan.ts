// Reads from a project's scripts what is built, and how. The root's `build` script has the first word.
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
  /** For a plain call of the compiler, this runs the script itself, in case tsmk's compiler turns out not to serve. */
  readonly asScript?: BuildMethod;
  /** Further scripts that the root's script has run in the package, each as a task of its own. */
  readonly alsoRuns?: readonly string[];
  /** The root's script says to run nothing that the build depends on. */
  readonly isAlone?: boolean;
}

export interface PackagePlan {
  /** How its own `build` script builds it, or else the conventions. */
  readonly own: Choice;
  /** How the root's script has it built, if that script has a say. */
  readonly byRoot?: Choice;
  /** If it has no `build` script, another script that looks like its build. */
  readonly likely?: Choice;
  /** The folders of the packages that the root's script builds before it. */
  readonly after: readonly string[];
  /** Every script that its build starts. */
  readonly scripts: readonly string[];
}

/** One plan for each application, in their order. */
export type ScriptPlan = readonly PackagePlan[];

const LIKELY_SCRIPTS = ["prepare", "compile", "package", "bundle", "prepack"];
const BUILDERS =
  /(^|[\s/])(tsc|tsgo|tshy|tsup|tsdown|rollup|rolldown|unbuild|esbuild|vite|ncc|webpack|swc|babel|pkgroll|microbundle|bunchee)(\s|$)/;
/** A program or verb that is named for the job, as in `node build.js` or `kit build`. */
const NAMED_FOR_BUILDING = /(^|[\s/-])(build|bundle|compile)[\w.-]*(\s|$)/;

/** The choice to build an application by these scripts of its own, one after the other. */
function byScripts(reader: ScriptReader, app: App, scripts: readonly string[], why: string): Choice {
  const parts = scripts.flatMap((name) => reader.read(app, name));
  const leaves = leavesOf(parts);
  // The steps include the scripts that these call, so that a change to one of those counts as a change of the command.
  const steps = leaves.map(({ script, text }) => [script, text] as const);
  const asScript = { ...commands(steps), scripts };

  const onlyProgram = leaves.length === 1 ? leaves[0]!.program : undefined;
  const call = onlyProgram ? compilerCallOf(onlyProgram) : undefined;
  if (call !== undefined) return { buildMethod: { by: "compiler", call }, why, scripts, asScript };

  const isPlainTsmk =
    onlyProgram?.name === "tsmk" && onlyProgram.args.every(({ value }) => /^(all|deps|app)$/.test(value));
  const callsTsmk = isPlainTsmk || (app.dir === "." && tsmkCallsIn(parts).length > 0);
  if (callsTsmk) return { buildMethod: COMPILER, why: `${why} calls tsmk`, scripts };
  return { buildMethod: asScript, why, scripts };
}

function planPackage(reader: ScriptReader, app: App): PackagePlan {
  if (scriptOf(app.manifest, "build") !== "") {
    const own = byScripts(reader, app, ["build"], "its build script");
    return { own, after: [], scripts: reader.reachedBy(app, "build") };
  }
  const name = LIKELY_SCRIPTS.find((each) =>
    leavesOf(reader.read(app, each)).some(({ text }) => BUILDERS.test(text) || NAMED_FOR_BUILDING.test(text)),
  );
  return {
    own: { buildMethod: { by: "compiler", isAssumed: true }, why: "it has no build script" },
    likely: name === undefined ? undefined : byScripts(reader, app, [name], `its ${name} script`),
    after: [],
    scripts: name === undefined ? [] : reader.reachedBy(app, name),
  };
}

/** Returns undefined unless the root's script does nothing but fan out, that is, run scripts of other packages. */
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

/** Adds to a package's plan what the root's fan-outs ask of it. */
function withFanOuts(
  reader: ScriptReader,
  fanOuts: readonly FanOut[],
  app: App,
  plan: PackagePlan,
): PackagePlan {
  const index = fanOuts.findIndex(({ shares }) => shares.some((share) => share.app === app));
  const fanOut = fanOuts[index];
  const share = fanOut?.shares.find((each) => each.app === app);
  if (app.dir === ".") {
    const why = "its build script only builds other packages";
    return { ...plan, byRoot: { buildMethod: NOTHING, why, scripts: ["build"], alsoRuns: share?.scripts } };
  }
  // One script is the package's build. Those that it depends on are tasks of their own.
  const script = [fanOut?.script, "build"].find(
    (name) => name !== undefined && share?.scripts.includes(name),
  );
  if (fanOut === undefined || share === undefined || script === undefined) {
    const why = "the root's build script leaves it out";
    return { ...plan, byRoot: { buildMethod: NOTHING, why, alsoRuns: share?.scripts } };
  }
  const earlier = fanOuts.slice(0, index).flatMap(({ shares }) => shares.map((each) => each.app));
  return {
    ...plan,
    byRoot: {
      ...byScripts(reader, app, [script], `the root's build script runs its ${script}`),
      alsoRuns: share.scripts.filter((name) => name !== script),
      isAlone: fanOut.isAlone,
    },
    after: [...earlier, ...share.after].map(({ dir }) => dir),
    scripts: [...plan.scripts, ...reader.reachedBy(app, script)],
  };
}

export async function planScripts(project: Project, watch: Watcher): Promise<ScriptPlan> {
  const reader = new ScriptReader(project, watch);
  const plans = project.apps.map((app) => planPackage(reader, app));
  const rootChoice = plans[0]!.own;
  const isLeftToConventions =
    rootChoice.buildMethod.by === "compiler" && rootChoice.buildMethod.call === undefined;
  if (isLeftToConventions) return plans;

  const fanOuts = await fanOutsOf(project, reader, watch);
  if (fanOuts !== undefined)
    return plans.map((plan, index) => withFanOuts(reader, fanOuts, project.apps[index]!, plan));

  const memberChoice = { buildMethod: NOTHING, why: "the root's build script makes all that is built" };
  return plans.map((plan, index) => ({ ...plan, byRoot: index === 0 ? rootChoice : memberChoice }));
}
