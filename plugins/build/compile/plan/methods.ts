// Chooses how each application is built. The setting `builds` comes first, then the project's scripts, and where
// those are silent, the conventions.
import type { BuildCommand, BuildMethod } from "../../../../core/api/dependencies.js";
import type { App, Build, SettingKey } from "../../../../core/api/index.js";
import type { Watcher } from "../../../../core/api/project.js";
import { UsageError, isUnderLock, isWithin, suggest } from "../../../../core/kit.js";
import { COMPILER, NOTHING, checkBuild, withOverride } from "../../../shared/builds/choice.js";
import { commandTaskName } from "../../../shared/builds/task.js";
import { withNeeded } from "../../../shared/closure.js";
import { requestsOf } from "../../../shared/pipeline/requests.js";
import { prefersConventions } from "../../../shared/scripts/conventions.js";
import { isStartedBy, runningScripts } from "../../../shared/scripts/running.js";
import { scriptOf } from "../../../shared/scripts/steps.js";
import { ASSETS, BUILDS, FORMATS, REWRITE_PATHS, TSC_EXCLUDE, TSC_OPTS } from "../../../shared/settings.js";
import type { PlanningCache } from "../planning-cache.js";
import { buildScriptsIn } from "../prerequisites.js";
import { mainConfigOf } from "../tsconfig.js";
import { hasStartedTsmk, noteStartOfTsmk } from "./nesting.js";
import { Refiner } from "./refine.js";
import type { Choice, PackagePlan, ScriptPlan } from "./script-plan.js";

export interface BuildPlan {
  readonly choices: ReadonlyMap<App, Choice>;
  /** For each application, those that the root's script builds before it. It is undefined where no script has a say. */
  readonly after: ReadonlyMap<App, readonly App[]> | undefined;
  /** Whether a recorded task that this run does not list belongs to another way of running tsmk, and has to stay. */
  isDormant(taskName: string): boolean;
}

/** An entry of the setting `builds`. `origin` names it in messages. */
interface Override {
  readonly given: BuildCommand | false;
  readonly origin: string;
}

const UNSCRIPTED: PackagePlan = {
  own: { buildMethod: { by: "compiler", isAssumed: true }, why: "it has no build script" },
  after: [],
  scripts: [],
};

async function scriptPlanOf({ project }: Build): Promise<ScriptPlan> {
  const { apps } = project;
  // How a source dependency is built is settled already.
  if (apps[0]!.buildMethod !== undefined)
    return apps.map(({ buildMethod }) => ({ ...UNSCRIPTED, own: { buildMethod: buildMethod!, why: "" } }));
  if (apps.every(({ manifest }) => manifest["scripts"] === undefined)) return apps.map(() => UNSCRIPTED);
  const readScripts = async (watch: Watcher): Promise<ScriptPlan> => {
    const { planScripts } = await import("./script-plan.js");
    return planScripts(project, watch);
  };
  const given = apps.map((app) => [app.dir, app.manifest, project.localDeps(app).map((dep) => dep.app.dir)]);
  return project.remember("plan of the build scripts", readScripts, given);
}

/** Reads the setting `builds` from every config. */
function overridesOf({ project: { apps }, declared }: Build): Map<App, Override> {
  const overrides = new Map<App, Override>();
  const builds = declared.setting(BUILDS);
  for (const { value, source } of builds?.inConfigs() ?? []) {
    for (const [name, given] of Object.entries(value)) {
      const origin = `${source.file}: builds[${JSON.stringify(name)}]`;
      const app =
        name === "."
          ? apps.find(({ dir }) => dir === source.dir)
          : apps.findLast((each) => each.name === name || each.dir === name);
      if (app === undefined) {
        const names = apps.map((each) => each.name);
        throw new UsageError(
          `${origin} names no application.${suggest(name, names, "For a source dependency, use depBuilds.")}`,
        );
      }
      overrides.set(app, { given: checkBuild(given, origin), origin });
    }
  }
  return overrides;
}

function overridden(app: App, { buildMethod, asScript }: Choice, { given, origin }: Override): Choice {
  if (given === false) return { buildMethod: COMPILER, why: origin };
  const scripts = given.run === undefined ? ["build"] : [];
  return {
    buildMethod: withOverride(asScript ?? buildMethod, app.manifest, given, origin),
    why: origin,
    scripts,
  };
}

/** These settings tell tsmk's compiler what to do, and a script would not heed them. */
export const COMPILER_SETTINGS = [TSC_OPTS, TSC_EXCLUDE, ASSETS, FORMATS, REWRITE_PATHS];

const IN_OWN_SCRIPT = "its build script has started this tsmk";

const hasBuildScript = ({ manifest }: App): boolean => scriptOf(manifest, "build") !== "";

/** Weighs the root's script, each package's own script, the settings and the command line. */
class Chooser {
  /** The applications whose scripts have started this tsmk, which is to compile them and not to run those again. */
  readonly nesting: readonly App[];
  /** Why the root's script has no say, if it has none. */
  readonly setAside: string | undefined;
  readonly #build: Build;
  readonly #root: App;
  readonly #plans: ReadonlyMap<App, PackagePlan>;
  readonly #overrides: ReadonlyMap<App, Override>;
  /** The members that the root's script leaves out, but that the command line asks for. */
  readonly #requested: readonly App[];

  constructor(build: Build, plans: ReadonlyMap<App, PackagePlan>) {
    const { apps } = build.project;
    const running = runningScripts();
    this.#build = build;
    this.#root = apps[0]!;
    this.#plans = plans;
    this.#overrides = overridesOf(build);
    // A command of `builds` runs as a script without a name.
    this.nesting = apps.filter((app) => isStartedBy(running, app, ["", ...plans.get(app)!.scripts]));
    this.setAside = this.#reasonToSetAside();
    this.#requested = this.#findRequested();
  }

  /** Whether the root's script says what is built. */
  get followsRootScript(): boolean {
    return this.setAside === undefined && this.#plans.get(this.#root)!.byRoot !== undefined;
  }

  choose(app: App): Choice {
    const { own, byRoot } = this.#plans.get(app)!;
    const override = this.#overrides.get(app);
    if (this.nesting.includes(app)) return { buildMethod: COMPILER, why: IN_OWN_SCRIPT };
    if (override !== undefined) return overridden(app, own, override);
    if (this.followsRootScript) return this.#requested.includes(app) ? own : byRoot!;
    if (app === this.#root && this.setAside !== undefined)
      return { buildMethod: COMPILER, why: this.setAside };
    const isBare =
      !hasBuildScript(app) && this.#isRootScriptReplaced() && mainConfigOf(app.dir) === undefined;
    return isBare ? { buildMethod: NOTHING, why: "the root's command makes all that is built" } : own;
  }

  /** A member that the root's script leaves out keeps what was built for it on request. */
  keepsRecords(app: App): boolean {
    return this.#isLeftOut(app) && (hasBuildScript(app) || this.#requested.includes(app));
  }

  #isLeftOut(app: App): boolean {
    return (
      this.followsRootScript &&
      app !== this.#root &&
      this.#plans.get(app)!.byRoot!.buildMethod.by === "nothing"
    );
  }

  /** Whether the root's own script is commands that neither fan out nor merely call the compiler. */
  #isRootCommanded(): boolean {
    return this.#plans.get(this.#root)!.byRoot?.buildMethod.by === "commands";
  }

  #isRootScriptReplaced(): boolean {
    const override = this.#overrides.get(this.#root);
    return this.#isRootCommanded() && override?.given !== false && this.setAside === override?.origin;
  }

  #reasonToSetAside(): string | undefined {
    const override = this.#overrides.get(this.#root);
    if (this.nesting.includes(this.#root)) return IN_OWN_SCRIPT;
    if (prefersConventions(this.#build, "build")) return "the setting conventions";
    if (override !== undefined) {
      const replacesScript = override.given === false || override.given.run !== undefined;
      return replacesScript ? override.origin : undefined;
    }
    if (!this.#isRootCommanded()) return undefined;
    const setting = COMPILER_SETTINGS.find((key) => this.#isSetInRootConfig(key))?.name;
    return setting === undefined ? undefined : `the config sets ${setting}, which only tsmk's compiler heeds`;
  }

  #isSetInRootConfig(key: SettingKey): boolean {
    const values = this.#build.declared.setting(key)?.inConfigs() ?? [];
    return values.some(({ source }) => source.dir === ".");
  }

  /** A member that the command line asks for brings along the left-out members that it needs. */
  #findRequested(): App[] {
    if (!this.followsRootScript) return [];
    const { project } = this.#build;
    const isFannedOut = this.#plans.get(this.#root)!.byRoot?.buildMethod.by === "nothing";
    const { namedBuilds, neededBuilds } = requestsOf(this.#build);
    // Where the root's script builds the members itself, that is what a script waits for.
    const forScripts = [...(isFannedOut ? neededBuilds : namedBuilds)].filter(hasBuildScript);
    const asked = [...(project.namedApps() ?? []), ...forScripts].filter((app) => this.#plans.has(app));
    const named = asked.filter((app) => this.#isLeftOut(app) && (isFannedOut || hasBuildScript(app)));
    return withNeeded(project, named).filter(
      (app) => named.includes(app) || (this.#isLeftOut(app) && hasBuildScript(app)),
    );
  }
}

/** Notes in the root's choice that its commands may build any member that nothing else does. */
function withCoveredMembers(choice: Choice, choices: ReadonlyMap<App, Choice>): Choice {
  if (!("steps" in choice.buildMethod)) return choice;
  const unbuilt = [...choices].filter(([, { buildMethod }]) => buildMethod.by === "nothing");
  if (unbuilt.length === 0) return choice;
  const covers = unbuilt.map(([{ dir }]) => dir);
  return { ...choice, buildMethod: { ...choice.buildMethod, covers } };
}

function isDormant(taskName: string, chooser: Chooser, choices: ReadonlyMap<App, Choice>): boolean {
  const path = /^(?:tsc|build):(.*)/s.exec(taskName)?.[1];
  if (path === undefined) return false;
  return [...choices].some(([app, { buildMethod }]) => {
    if (!isWithin(app.dir, path)) return false;
    // The record belongs to the outer run, whose script has started this one.
    if (chooser.nesting.includes(app)) return app.dir === "." || taskName === commandTaskName(app);
    return chooser.keepsRecords(app) || ("steps" in buildMethod && hasStartedTsmk(app));
  });
}

/** The words after `--` are for a script, so the compiler cannot stand in for it. */
function withScriptArgs(build: Build, choices: Map<App, Choice>): void {
  const { scriptArgs: args } = build.project;
  const { buildsWithArgs } = requestsOf(build);
  let isTaken = buildsWithArgs.size === 0;
  for (const [app, choice] of choices) {
    const buildMethod = choice.asScript ?? choice.buildMethod;
    if (!buildsWithArgs.has(app) || !("steps" in buildMethod) || buildMethod.scripts === undefined) continue;
    choices.set(app, { ...choice, buildMethod: { ...buildMethod, args } });
    isTaken = true;
  }
  if (!isTaken)
    throw new UsageError(
      "the words after -- are for build scripts, and none runs. For the compiler, use TSC_OPTS.",
    );
}

/** The script that `app` builds each package by. It needs nothing that is installed. */
export async function buildScriptsOf(build: Build): Promise<Map<App, string>> {
  const { apps } = build.project;
  const scriptPlan = await scriptPlanOf(build);
  const chooser = new Chooser(build, new Map(apps.map((app, index) => [app, scriptPlan[index]!])));
  return buildScriptsIn(new Map(apps.map((app) => [app, chooser.choose(app)])));
}

export async function planBuild(build: Build, cache: PlanningCache): Promise<BuildPlan> {
  const { apps } = build.project;
  const root = apps[0]!;
  const scriptPlan = await scriptPlanOf(build);
  const plans = new Map(apps.map((app, index) => [app, scriptPlan[index]!]));
  const chooser = new Chooser(build, plans);
  const choices = new Map(apps.map((app) => [app, chooser.choose(app)]));

  // The build methods of source dependencies are final.
  if (root.buildMethod === undefined) {
    const refiner = new Refiner(build, cache, (app) => choices.get(app)!.buildMethod.by !== "nothing");
    for (const [app, choice] of choices) {
      const likely = chooser.setAside === undefined ? plans.get(app)!.likely : undefined;
      choices.set(app, await refiner.refine(app, choice, likely));
    }
  }
  withScriptArgs(build, choices);
  choices.set(root, withCoveredMembers(choices.get(root)!, choices));
  if (!build.dryRun && isUnderLock()) chooser.nesting.forEach(noteStartOfTsmk);

  const byFolder = new Map(apps.map((app) => [app.dir, app]));
  const earlierOf = (app: App): App[] => plans.get(app)!.after.map((dir) => byFolder.get(dir)!);
  return {
    choices,
    after: chooser.followsRootScript ? new Map(apps.map((app) => [app, earlierOf(app)])) : undefined,
    isDormant: (taskName) => isDormant(taskName, chooser, choices),
  };
}

export const buildMethodsIn = ({ choices }: BuildPlan): Map<App, BuildMethod> =>
  new Map(Array.from(choices, ([app, { buildMethod }]) => [app, buildMethod]));
