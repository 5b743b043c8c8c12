// The task for one package's script: a recorded one, one that runs on, or a mere name for others.
import type { Build, Task } from "../../../core/api/index.js";
import { isGlob } from "../../../core/kit.js";
import { scriptTask } from "../../shared/builds/task.js";
import { withNeeded } from "../../shared/closure.js";
import { hasScript, isNegated, type PackageScript } from "../../shared/pipeline/definition.js";
import type { Pipeline } from "../../shared/pipeline/pipeline.js";
import { requestsOf } from "../../shared/pipeline/requests.js";
import type { ScriptGraph } from "../../shared/pipeline/script-graph.js";
import { termsOf } from "../../shared/pipeline/terms.js";
import { isStartedBy, runningScripts } from "../../shared/scripts/running.js";
import { stepsOf } from "../../shared/scripts/steps.js";
import { serviceTask, terminalTask } from "./long-running.js";

/** By custom these run until they are stopped. */
const NEVER_ENDING = /^(dev|start|serve|watch|preview|storybook)$|^(dev|start|serve|watch):|:(watch|serve)$/;

export class ScriptTasks {
  readonly #build: Build;
  readonly #pipeline: Pipeline;
  readonly #graph: ScriptGraph;
  readonly #running = runningScripts();
  /** The names of the tasks that get the words after `--`. */
  readonly #withArgs = new Set<string>();
  /** The names of those that are taken for persistent, though no config says so. */
  readonly #neverEnding = new Set<string>();
  /** The persistent task that gets the terminal, and the others, which have to be started before it. */
  #inTerminal: { readonly name: string; readonly others: readonly string[] } | undefined;

  constructor(build: Build, pipeline: Pipeline, graph: ScriptGraph) {
    this.#build = build;
    this.#pipeline = pipeline;
    this.#graph = graph;
  }

  /** For what the command line names, before any task is made. */
  noteAsked(asked: readonly PackageScript[]): void {
    const graph = this.#graph;
    const requests = requestsOf(this.#build);
    const all = graph.closureOf(asked);
    // To a task runner a build is the package's own script, whatever the root's does. But the two must not run side by side.
    const hasWholeBuild = this.#build.goals.some((goal) => /^(all|app|build|\/\/#build)$/.test(goal));
    const named = this.#pipeline.hasSayOn("build") && !hasWholeBuild ? all : asked;
    for (const each of named) if (graph.isBuild(each)) requests.namedBuilds.add(each.app);
    for (const each of all) if (graph.isBuild(each)) requests.neededBuilds.add(each.app);

    const awaited = new Set(all.flatMap((each) => graph.needsOf(each)).map(this.#nameOf));
    for (const each of all.filter(({ script }) => NEVER_ENDING.test(script))) {
      const { cache, isInteractive, outputs = [] } = this.#pipeline.definitionOf(each);
      const isSaidToEnd = cache === true || isInteractive === true || outputs.length > 0;
      if (!isSaidToEnd && !awaited.has(this.#nameOf(each))) this.#neverEnding.add(this.#nameOf(each));
    }

    if (this.#build.project.scriptArgs.length === 0) return;
    const forwarded = (each: PackageScript): PackageScript[] =>
      graph.needsOf(each).filter(({ forwardsArgs }) => forwardsArgs);
    for (const each of graph.closureOf(asked, forwarded)) {
      if (graph.isBuild(each)) requests.buildsWithArgs.add(each.app);
      else this.#withArgs.add(this.#nameOf(each));
    }
  }

  /** One persistent script can have the terminal: the only one, or the only one that asks for it. It holds up all that follows. */
  chooseForTerminal(
    goal: string,
    asked: readonly PackageScript[],
    companions: readonly PackageScript[],
  ): void {
    const { goals, kept } = this.#build;
    if (goals.at(-1) !== goal || kept !== undefined) return;
    const all = this.#graph.closureOf([...asked, ...companions]);
    const persistent = all.filter((each) => this.isPersistent(each));
    const wishOf = (each: PackageScript): boolean | undefined =>
      this.#pipeline.definitionOf(each).isInteractive;
    const isAlone = persistent.length === 1 && process.stdin.isTTY;
    const [chosen, rival] = persistent.filter((each) => wishOf(each) ?? isAlone);
    if (chosen === undefined || rival !== undefined) return;
    const name = this.#nameOf(chosen);
    const isAwaited = all.some((each) => this.#needsOf(each).includes(name));
    if (isAwaited || !asked.map(this.#nameOf).includes(name)) return;
    this.#inTerminal = { name, others: persistent.map(this.#nameOf).filter((other) => other !== name) };
  }

  async taskOf(asked: PackageScript): Promise<Task> {
    const build = this.#build;
    const { app, script } = asked;
    const name = this.#nameOf(asked);
    const group = { name, label: "GROUP", app: app.dir, origin: `the script ${name}` };
    // It has started this tsmk, and would do so again without end.
    if (isStartedBy(this.#running, app, [script]) && !this.#graph.isBuild(asked)) return group;
    const needs = this.#needsOf(asked);
    if (this.#graph.isBuild(asked)) return { ...group, needs, needsOwnShareOf: "app" };
    if (!hasScript(asked)) return { ...group, needs };

    const args = this.#withArgs.has(name) ? build.project.scriptArgs : [];
    const { isInteractive, isInterruptible = false } = this.#pipeline.definitionOf(asked);
    const base = { ...group, label: "RUN", needs: ["deps", ...needs] };
    if (this.#inTerminal?.name === name)
      return terminalTask(build, asked, args, {
        ...base,
        needs: [...base.needs, ...this.#inTerminal.others],
      });
    if (this.isPersistent(asked)) return serviceTask(build, asked, args, base, isInterruptible);
    if (isInteractive) return terminalTask(build, asked, args, base);
    const task = await scriptTask(build, app, script, args, { needs, upstream: this.#upstreamOf(asked) });
    return this.#withUncachedNeeds({ ...task, name, subject: name }, asked);
  }

  readonly #nameOf = (each: PackageScript): string => this.#pipeline.taskNameOf(each);

  isPersistent(asked: PackageScript): boolean {
    if (!hasScript(asked) || this.#graph.isBuild(asked)) return false;
    return this.#pipeline.definitionOf(asked).isPersistent ?? this.#neverEnding.has(this.#nameOf(asked));
  }

  #needsOf(asked: PackageScript): string[] {
    const needs = this.#graph.needsOf(asked);
    const endless = needs.find(
      (each) => this.isPersistent(each) && !this.#pipeline.definitionOf(each).mayBeAwaited,
    );
    if (endless !== undefined) {
      throw this.#build.usageError(
        `${this.#nameOf(asked)} depends on ${this.#nameOf(endless)}, which is persistent and so never ends. Name it under "with" instead.`,
      );
    }
    // A script that ends might otherwise be over before the server beside it has its turn.
    const servers = this.isPersistent(asked) ? [] : this.#graph.companionsOf(asked);
    const isFree = (server: PackageScript): boolean =>
      !this.#graph
        .closureOf([server], (each) => this.#graph.needsOf(each))
        .map(this.#nameOf)
        .includes(this.#nameOf(asked));
    return [...needs, ...servers.filter((each) => this.isPersistent(each) && isFree(each))].map(this.#nameOf);
  }

  /** The folders of the other packages that it may read, for when that cannot be observed. */
  #upstreamOf(asked: PackageScript): string[] {
    const { project } = this.#build;
    const awaited = this.#graph.needsOf(asked).map(({ app }) => app);
    const apps = asked.app.dir === "." ? project.apps : withNeeded(project, [asked.app, ...awaited]);
    // The root's folder holds this package too, so only the root's sources and their results count.
    return apps
      .filter((app) => app !== asked.app)
      .flatMap(({ dir }) => (dir === "." ? ["src", "dist"] : [dir]));
  }

  /** What an uncached script does may show in no file. So, as for a task runner, what it is told counts for those after it. */
  async #withUncachedNeeds(task: Task, asked: PackageScript): Promise<Task> {
    const build = this.#build;
    const isUncached = (each: PackageScript): boolean =>
      hasScript(each) && this.#pipeline.definitionOf(each).cache === false;
    const signature = { ...task.signature };
    const globLists: (readonly string[])[] = [];
    for (const each of this.#graph.needsOf(asked).filter(isUncached)) {
      const { env, inputs } = await termsOf(build, each.app, each.script);
      const values = env.map((name) => [name, process.env[name]]);
      signature[`what ${this.#nameOf(each)} is told`] = [stepsOf(each.app.manifest, each.script), values];
      if (inputs.length > 0) globLists.push(inputs);
    }
    if (globLists.length === 0) return { ...task, signature };
    const findInputs: Task["findInputs"] = async (isOwn) => {
      const files = [...((await task.findInputs?.(isOwn)) ?? [])];
      for (const globs of globLists) {
        // A plain path may be a folder.
        const patterns = globs.flatMap((glob) =>
          isGlob(glob) && !isNegated(glob) ? glob : [glob, `${glob}/**`],
        );
        files.push(...(await build.project.glob(patterns, ".")).filter((file) => !isOwn(file)));
      }
      return files;
    };
    return { ...task, signature, findInputs };
  }
}
