// What a word of the command line asks for. It becomes a task `:WORD` that only needs the scripts of the packages.
import type { App, Build, Task } from "../../../core/api/index.js";
import { UsageError, suggest } from "../../../core/kit.js";
import { askedApps } from "../../shared/apps.js";
import { hasScript, type PackageScript } from "../../shared/pipeline/definition.js";
import { ROOT_NAME } from "../../shared/pipeline/packages.js";
import { pipelineOf, type Pipeline } from "../../shared/pipeline/pipeline.js";
import { requestsOf } from "../../shared/pipeline/requests.js";
import { ScriptGraph } from "../../shared/pipeline/script-graph.js";
import { warnOfUnfollowed } from "../../shared/pipeline/warnings.js";
import { scriptNamesOf, scriptOf } from "../../shared/scripts/steps.js";
import { isDealtHere } from "../../shared/shard.js";
import { buildScriptsOf } from "../compile/exports.js";
import { reachedSince } from "./since.js";
import { ScriptTasks } from "./tasks.js";
import { ALIASES } from "./words.js";

/** The targets that hand the words after `--` to the builds. */
const BUILDING_TARGETS = ["app", "all"];

/** With such words these targets stand for their scripts, since only a script knows what its words mean. */
const SCRIPTS_OF_TARGETS: ReadonlyMap<string, readonly string[]> = new Map([
  ["tests", ["test"]],
  ["lint", ["lint"]],
  ["elvis", ["lint"]],
  ["typecheck", ["typecheck", "type-check", "check-types"]],
  ["dialyze", ["typecheck", "type-check", "check-types"]],
]);

/** A sign that a root's script hands its work on to the members. */
const REACHES_MEMBERS =
  /\b(turbo|nx|lerna|tsmk|workspaces?|foreach|recursive)\b|\s(-r|-ws?|--ws|-F|--filter)\b/;

/** The ending of the task that holds what runs beside a goal's scripts. */
const COMPANIONS = " (with)";

interface Request {
  /** Undefined for all that have the script. */
  readonly app: App | undefined;
  readonly script: string;
}

export class Goals {
  readonly #build: Build;
  readonly #pipeline: Pipeline;
  readonly #graph: ScriptGraph;
  readonly #tasks: ScriptTasks;
  readonly #groups = new Map<string, Task>();

  constructor(build: Build, pipeline: Pipeline, graph: ScriptGraph) {
    this.#build = build;
    this.#pipeline = pipeline;
    this.#graph = graph;
    this.#tasks = new ScriptTasks(build, pipeline, graph);
  }

  /** The name of the target or task that the word stands for, if it has to do with scripts. */
  async resolve(word: string): Promise<string | undefined> {
    const { targets } = this.#build.declared;
    const target = targets.has(word) ? word : ALIASES.get(word);
    if (target !== undefined && targets.has(target)) {
      const name = await this.#resolveTarget(target);
      if (name !== undefined || target === word) return name;
      throw new UsageError(`the words after -- are for a script, and no package has one named "${word}".`);
    }

    const text = word.replace(/^:/, "");
    const request = this.#parse(text);
    if (request === undefined) return /^:|#/.test(word) ? this.#refuseUnlessPath(word, text) : undefined;
    const { app, script } = request;
    // The root's build is that of the whole project, however it goes about it.
    const isWholeBuild = script === "build" && (app ?? this.#onlyPackageFor(script))?.dir === ".";
    if (isWholeBuild) return this.#resolveTarget("app");
    await warnOfUnfollowed(this.#build, this.#pipeline);
    const asked = this.#askedFor(request);
    this.#warnOfRootScript(request, asked);
    this.#tasks.noteAsked(asked);
    return `:${text}`;
  }

  async find(name: string): Promise<Task | undefined> {
    if (this.#groups.has(name)) return this.#groups.get(name);
    const request = this.#parse(name.replace(/^:/, ""));
    if (request === undefined) return undefined;
    if (name.startsWith(":")) return this.#groupFor(name, request);
    return request.app && this.#tasks.taskOf({ app: request.app, script: request.script });
  }

  async #resolveTarget(target: string): Promise<string | undefined> {
    const { project } = this.#build;
    if (project.scriptArgs.length === 0 || target === "each") return target;
    if (BUILDING_TARGETS.includes(target)) {
      // In `tsmk app e2e -- --headed` the build only comes first.
      if (this.#build.goals.some((goal) => this.#isOtherScript(goal))) return target;
      for (const app of askedApps(project)) requestsOf(this.#build).buildsWithArgs.add(app);
      return target;
    }
    const has = ({ manifest }: App, script: string): boolean => scriptOf(manifest, script) !== "";
    const script = SCRIPTS_OF_TARGETS.get(target)?.find((name) => project.apps.some((app) => has(app, name)));
    if (script === undefined) return undefined;
    const root = project.apps[0]!;
    const isRootsWork =
      has(root, script) &&
      askedApps(project).includes(root) &&
      !REACHES_MEMBERS.test(scriptOf(root.manifest, script));
    return this.resolve(isRootsWork ? `${ROOT_NAME}#${script}` : `:${script}`);
  }

  /** Whether a word of the command line runs a script that is not the build. */
  #isOtherScript(word: string): boolean {
    const { targets } = this.#build.declared;
    const target = targets.has(word) ? word : ALIASES.get(word);
    if (target !== undefined) return target === "each" || SCRIPTS_OF_TARGETS.has(target);
    return (this.#parse(word.replace(/^:/, ""))?.script ?? "build") !== "build";
  }

  #isKnown(script: string, apps: readonly App[]): boolean {
    return (
      apps.some(({ manifest }) => scriptOf(manifest, script) !== "") || this.#pipeline.names.includes(script)
    );
  }

  /** `text` is `NAME` or `PACKAGE#NAME`. Undefined if there is no such script. */
  #parse(text: string): Request | undefined {
    const { packages } = this.#pipeline;
    const mark = text.indexOf("#");
    const app = mark > 0 ? packages.named(text.slice(0, mark)) : undefined;
    if (app !== undefined) return { app, script: text.slice(mark + 1) };
    return this.#isKnown(text, packages.all) ? { app: undefined, script: text } : undefined;
  }

  /** The name of a file may hold a `#` too. */
  #refuseUnlessPath(word: string, text: string): undefined {
    if (!word.startsWith(":") && /#.*[./]/.test(word)) return undefined;
    const { packages, names } = this.#pipeline;
    const mark = text.indexOf("#");
    if (mark > 0) packages.require(text.slice(0, mark), word);
    const known = [...packages.all.flatMap(({ manifest }) => scriptNamesOf(manifest)), ...names];
    const hint = suggest(
      word,
      known.map((name) => `:${name}`),
      '"tsmk help" lists the scripts.',
    );
    throw new UsageError(`no package has a script "${text}".${hint}`);
  }

  #onlyPackageFor(script: string): App | undefined {
    const [first, ...others] = this.#pipeline.packagesFor(script);
    return others.length === 0 ? first : undefined;
  }

  #askedFor({ app, script }: Request): PackageScript[] {
    if (app !== undefined) return [this.#checked({ app, script })];
    const { project } = this.#build;
    const selected = askedApps(project);
    const isRootAlone = selected.length === 1 && selected[0]!.dir === "." && this.#isKnown(script, selected);
    const all = this.#pipeline.packagesFor(script);
    const apps = isRootAlone ? selected : all.filter((each) => selected.includes(each));
    if (apps.length > 0) return apps.map((each) => ({ app: each, script }));
    const example = all[0] && this.#pipeline.taskNameOf({ app: all[0], script });
    const fix =
      example === undefined ? "Its config leaves every package out." : `Select another, or write ${example}.`;
    throw new UsageError(`no package that is selected has a script "${script}". ${fix}`);
  }

  /** One that is asked for by name has to do something. */
  #checked(asked: PackageScript): PackageScript {
    const { app, script } = asked;
    const definition = this.#pipeline.definitionOf(asked);
    const gathers =
      this.#pipeline.names.includes(script) && (definition.needs ?? definition.companions) !== undefined;
    if (hasScript(asked) || this.#graph.isBuild(asked) || gathers) return asked;
    const names = scriptNamesOf(app.manifest);
    const hint = suggest(
      script,
      names,
      names.length === 0 ? "It has no scripts." : `It has ${names.join(", ")}.`,
    );
    throw new UsageError(`${app.name} has no script "${script}".${hint}`);
  }

  /** Where no config has left it out, and it is not just the way to the members' scripts. */
  #warnOfRootScript({ app, script }: Request, asked: readonly PackageScript[]): void {
    const { project, warn } = this.#build;
    const root = project.apps[0]!;
    const command = scriptOf(root.manifest, script);
    if (app !== undefined || command === "" || project.selectedApps() !== undefined) return;
    if (this.#pipeline.hasSayOn(script) || REACHES_MEMBERS.test(command)) return;
    if (!asked.some((each) => each.app === root))
      warn(`the root's own "${script}" script is left out. Add ${ROOT_NAME}#${script} to run it too.`);
  }

  async #groupFor(name: string, request: Request): Promise<Task> {
    const build = this.#build;
    const all = this.#askedFor(request);
    const reached =
      request.app === undefined ? await reachedSince(build, this.#pipeline, this.#graph, all) : all;
    // Those that only hand on what they need take their turns last, so that the real work is spread evenly.
    const inTurn = reached.toSorted((one, other) => Number(hasScript(other)) - Number(hasScript(one)));
    const asked = inTurn.filter(({ app, script }) => isDealtHere(build, app, script));
    const companions = this.#graph.companionsAround(asked);
    this.#tasks.chooseForTerminal(name, asked, companions);

    const nameOf = (each: PackageScript): string => this.#pipeline.taskNameOf(each);
    // A service that a goal reaches through mere groups keeps tsmk running. A companion must not, so this is no group.
    const step = { phony: true, isQuiet: true, run: () => {} };
    const hasService = companions.some((each) => this.#tasks.isPersistent(each));
    const inner = {
      name: name + COMPANIONS,
      label: "GROUP",
      needs: companions.map(nameOf),
      ...(hasService && step),
    };
    const needs = [...(companions.length === 0 ? [] : [inner.name]), ...asked.map(nameOf)];
    const group = { name, label: "GROUP", needs };
    this.#groups.set(inner.name, inner);
    this.#groups.set(name, group);
    return group;
  }
}

export async function openGoals(build: Build): Promise<Goals> {
  const pipeline = await pipelineOf(build);
  return new Goals(build, pipeline, new ScriptGraph(pipeline, await buildScriptsOf(build)));
}
