// What Nx's configs say of a package's script.
import { posix } from "node:path";
import type { App } from "../../../core/api/index.js";
import { closure } from "../closure.js";
import { regexpFor } from "../patterns.js";
import { scriptNamesOf, scriptOf } from "../scripts/steps.js";
import { isNegated, negationsLast, type Definition, type Edge, type Runner } from "./definition.js";
import type { NxConfig, NxDependency, NxInput, NxProject, NxTarget } from "./nx-config.js";
import type { Packages } from "./packages.js";

/** All the files of the project: the default, for which the trace stands. */
const WHOLE_PROJECT = /^\{projectRoot\}\/\*\*(\/\*)?$/;

function matches(pattern: string, name: string): boolean {
  if (!/[*{]/.test(pattern)) return pattern === name;
  const source = regexpFor(pattern)
    .replaceAll(/(\\\*)+/g, ".*")
    .replaceAll(/\\\{(.*?)\\\}/g, (_, choices: string) => `(?:${choices.replaceAll(",", "|")})`);
  return new RegExp(`^${source}$`).test(name);
}

export class Nx implements Runner {
  readonly names = [];
  readonly shared = {};
  readonly #config: NxConfig;
  readonly #packages: Packages;
  readonly #projects: ReadonlyMap<string, NxProject>;

  constructor(config: NxConfig, packages: Packages) {
    this.#config = config;
    this.#packages = packages;
    this.#projects = new Map(config.projects);
  }

  /** Whether a call of Nx would run just the script for this target, or else nothing. */
  runsScript(app: App, script: string): boolean {
    return this.#config.hasOnlyScripts && !this.#layersOf(app, script).some(({ isNoScript }) => isNoScript);
  }

  /** Nx knows every script, and has one that it is told nothing of wait for nothing. */
  definitionOf(app: App, script: string): Definition | undefined {
    if (!this.#isProject(app)) return undefined;
    if (scriptOf(app.manifest, script) === "")
      return { needs: () => this.#edgesOf(app, script, { target: script, of: "dependencies" }) };
    const layers = this.#layersOf(app, script);
    const valueOf = <Key extends keyof NxTarget>(key: Key): NxTarget[Key] =>
      layers.findLast((layer) => layer[key] !== undefined)?.[key];
    const inputs = this.#expand(app, valueOf("inputs") ?? [{ name: "default", of: "self" }], new Set());
    // tsmk runs no executor, and so knows none of their options.
    const outputs = (valueOf("outputs") ?? []).filter((glob) => !glob.includes("{options."));
    return {
      needs: () => (valueOf("dependsOn") ?? []).flatMap((each) => this.#edgesOf(app, script, each)),
      inputs: negationsLast(inputs.flatMap((input) => ("files" in input ? input.files : []))),
      outputs: negationsLast(outputs.map((glob) => this.#placed(app, glob))),
      env: inputs.flatMap((input) => ("env" in input ? input.env : [])),
      cache: valueOf("cache") ?? (this.#config.cacheableOperations.includes(script) || undefined),
      isPersistent: valueOf("continuous"),
      mayBeAwaited: true,
    };
  }

  selects(app: App, script: string): boolean {
    return this.#isProject(app) && scriptOf(app.manifest, script) !== "";
  }

  #isProject({ dir }: App): boolean {
    return dir !== "." || this.#projects.has(dir) || this.#packages.all.length === 1;
  }

  #nameOf(app: App): string {
    return this.#projects.get(app.dir)?.name ?? app.name;
  }

  #layersOf(app: App, script: string): NxTarget[] {
    const { targetDefaults } = this.#config;
    const byGlob = targetDefaults.filter(([key]) => matches(key, script));
    const defaults =
      targetDefaults.find(([key]) => key === "nx:run-script") ??
      targetDefaults.find(([key]) => key === script) ??
      byGlob.sort(([first], [second]) => second.length - first.length)[0];
    const own = this.#projects.get(app.dir)?.targets.filter(([key]) => key === script) ?? [];
    return (defaults === undefined ? own : [defaults, ...own]).map(([, target]) => target);
  }

  /** A pattern is a name, a folder or a `tag:`. Negations alone start from all. */
  #projectsMatching(patterns: readonly string[], start: readonly App[] = []): App[] {
    const projects = this.#packages.all.filter((app) => this.#isProject(app));
    const isNamed = (app: App, pattern: string): boolean => {
      const [, kind, text = ""] = /^!?(?:(tag|name|directory):)?(.*)/s.exec(pattern)!;
      const tags = this.#projects.get(app.dir)?.tags ?? [];
      return (kind === "tag" ? tags : [this.#nameOf(app), app.dir]).some((each) => matches(text, each));
    };
    return projects.filter((app) => {
      const last = patterns.findLast((pattern) => isNamed(app, pattern));
      return last === undefined ? start.includes(app) : !isNegated(last);
    });
  }

  #dependenciesOf(app: App): readonly App[] {
    const declared = this.#packages.dependenciesOf(app);
    const implicit = this.#projects.get(app.dir)?.implicitDependencies ?? [];
    if (implicit.length === 0) return declared;
    return this.#projectsMatching(implicit, declared).filter((other) => other !== app);
  }

  #ownersOf(app: App, of: NxDependency["of"]): readonly App[] {
    if (of === "self") return [app];
    if (of === "dependencies") return this.#dependenciesOf(app);
    return this.#projectsMatching(of, of.every(isNegated) ? this.#packages.all : []);
  }

  #edgesOf(app: App, script: string, { target, of, forwardsArgs }: NxDependency): Edge[] {
    const [, prefix, rest] = /^([^:]+):(.+)$/s.exec(target) ?? [];
    const named =
      of === "self" ? this.#packages.all.find((each) => this.#nameOf(each) === prefix) : undefined;
    if (named !== undefined)
      return this.#edgesOf(app, script, { target: rest!, of: [prefix!], forwardsArgs });

    const known = (): string[] => this.#packages.all.flatMap(({ manifest }) => scriptNamesOf(manifest));
    const scripts = /[*{]/.test(target)
      ? [...new Set(known())].filter((name) => matches(target, name))
      : [target];
    return this.#ownersOf(app, of)
      .flatMap((owner) => scripts.map((name) => ({ app: owner, script: name, forwardsArgs })))
      .filter((edge) => edge.app !== app || edge.script !== script)
      .filter((edge) => of === "dependencies" || scriptOf(edge.app.manifest, edge.script) !== "");
  }

  #placed(app: App, glob: string): string {
    const path = glob
      .replace(/^!/, "")
      .replaceAll("{workspaceRoot}", ".")
      .replaceAll("{projectRoot}", () => app.dir)
      .replaceAll("{projectName}", () => this.#nameOf(app));
    return (isNegated(glob) ? "!" : "") + posix.normalize(path);
  }

  /** Replaces the names by what they stand for, with globs that count from the root. */
  #expand(app: App, inputs: readonly NxInput[], seen: Set<string>): NxInput[] {
    return inputs.flatMap((input): NxInput[] => {
      if ("env" in input) return [input];
      if ("files" in input)
        return WHOLE_PROJECT.test(input.files) ? [] : [{ files: this.#placed(app, input.files) }];
      const direct = this.#ownersOf(app, input.of);
      const owners =
        input.of === "dependencies" ? closure(direct, (each) => this.#dependenciesOf(each)) : direct;
      return owners.flatMap((owner) => {
        const id = `${owner.dir}#${input.name}`;
        if (seen.has(id)) return [];
        seen.add(id);
        const table = [...this.#config.namedInputs, ...(this.#projects.get(owner.dir)?.namedInputs ?? [])];
        const named = table.findLast(([name]) => name === input.name)?.[1];
        // What is no name is a glob.
        return this.#expand(owner, named ?? (input.name === "default" ? [] : [{ files: input.name }]), seen);
      });
    });
  }
}
