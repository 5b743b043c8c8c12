// Which scripts come before which, and which run beside them.
import type { App } from "../../../core/api/index.js";
import { hasScript, type Edge, type PackageScript } from "./definition.js";
import type { Pipeline } from "./pipeline.js";

export class ScriptGraph {
  readonly #pipeline: Pipeline;
  readonly #buildScripts: ReadonlyMap<App, string>;

  /** `buildScripts` names the script that `app` builds each package by, where that is not `build`. */
  constructor(pipeline: Pipeline, buildScripts: ReadonlyMap<App, string>) {
    this.#pipeline = pipeline;
    this.#buildScripts = buildScripts;
  }

  buildOf(app: App): PackageScript {
    return { app, script: this.#buildScripts.get(app) ?? "build" };
  }

  /** Whether the tasks of the target `app` stand for it. */
  isBuild(asked: PackageScript): boolean {
    return asked.script === (hasScript(asked) ? this.buildOf(asked.app).script : "build");
  }

  /** Where no config says, a script waits for the builds of the packages that its own needs. */
  needsOf(asked: PackageScript): readonly Edge[] {
    const { needs } = this.#pipeline.definitionOf(asked);
    if (needs !== undefined) return needs();
    if (!hasScript(asked) && !this.isBuild(asked)) return [];
    return this.#pipeline.packages.dependenciesOf(asked.app).map((app) => this.buildOf(app));
  }

  companionsOf(asked: PackageScript): readonly Edge[] {
    return this.#pipeline.definitionOf(asked).companions?.() ?? [];
  }

  /** These, and all that `next` leads to, each once. */
  closureOf(
    start: readonly PackageScript[],
    next = (each: PackageScript): readonly PackageScript[] => [
      ...this.needsOf(each),
      ...this.companionsOf(each),
    ],
  ): PackageScript[] {
    const all = new Map<string, PackageScript>();
    const add = (each: PackageScript): void => {
      const id = `${each.app.dir}#${each.script}`;
      if (!all.has(id)) all.set(id, each);
    };
    start.forEach(add);
    for (const each of all.values()) next(each).forEach(add);
    return [...all.values()];
  }

  /** What runs beside these, or beside anything that they lead to. */
  companionsAround(start: readonly PackageScript[]): PackageScript[] {
    const companions = this.closureOf(start).flatMap((each) => this.companionsOf(each));
    return this.closureOf(companions, () => []);
  }
}
