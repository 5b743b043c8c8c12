// The packages of a project, as the entries of a config name them: `NAME`, `^NAME`, `PACKAGE#NAME` and `//#NAME`.
import { posix } from "node:path";
import type { App, Project } from "../../../core/api/index.js";
import type { LocalDependency } from "../../../core/api/project.js";
import { UsageError, suggest } from "../../../core/kit.js";
import type { Edge } from "./definition.js";

export const ROOT_NAME = "//";

type Graph = ReadonlyMap<App, App[]>;

/** Packages often list each other for their tests alone, so any other field gives way rather than form a cycle. */
export const isBinding = (field: LocalDependency["field"]): boolean =>
  field === "dependencies" || field === "localDeps";

function hasCycle(graph: Graph): boolean {
  const isCleared = new Map<App, boolean>();
  const leadsBack = (app: App): boolean => {
    if (isCleared.has(app)) return !isCleared.get(app);
    isCleared.set(app, false);
    if (graph.get(app)!.some(leadsBack)) return true;
    isCleared.set(app, true);
    return false;
  };
  return [...graph.keys()].some(leadsBack);
}

function reaches(graph: Graph, from: App, to: App): boolean {
  const reached = new Set([from]);
  for (const app of reached) for (const other of graph.get(app)!) reached.add(other);
  return reached.has(to);
}

export class Packages {
  readonly all: readonly App[];
  readonly #localDeps: Project["localDeps"];
  readonly #byName = new Map<string, App[]>();
  #graph: Graph | undefined;

  constructor({ apps, localDeps }: Pick<Project, "apps" | "localDeps">) {
    this.all = apps;
    this.#localDeps = localDeps;
    for (const app of apps.slice(1)) this.#byName.set(app.name, [...(this.#byName.get(app.name) ?? []), app]);
  }

  /** What stands before the `#` in the names of its tasks. Packages without a name may share that of their folder. */
  nameOf(app: App): string {
    if (app.dir === ".") return ROOT_NAME;
    return this.#byName.get(app.name)?.length === 1 ? app.name : `./${app.dir}`;
  }

  /** By its name, its folder, or that folder's last part, as `in=` takes it. */
  named(name: string): App | undefined {
    const [root, ...members] = this.all;
    if (name === ROOT_NAME) return root;
    return (
      this.#byName.get(name)?.[0] ??
      members.find(({ dir }) => dir === name.replace(/^\.\//, "")) ??
      members.find(({ dir }) => posix.basename(dir) === name) ??
      (root?.name === name ? root : undefined)
    );
  }

  /** `origin` is where the name stands. */
  require(name: string, origin: string): App {
    const app = this.named(name);
    if (app !== undefined) return app;
    const names = this.all.map((each) => this.nameOf(each));
    const hint = suggest(name, names, `There are: ${names.slice(0, 50).join(", ")}.`);
    throw new UsageError(`${origin} names "${name}", which is no package.${hint}`);
  }

  /** The members that it needs directly, less those that would close a cycle. */
  dependenciesOf(app: App): readonly App[] {
    this.#graph ??= this.#findGraph();
    return this.#graph.get(app) ?? [];
  }

  edgesOf(app: App, entries: readonly string[], origin: string): Edge[] {
    return entries.flatMap((entry): Edge[] => {
      const mark = entry.indexOf("#");
      if (mark > 0) {
        const owner = this.require(entry.slice(0, mark).replace(/^\^/, ""), origin);
        return [{ app: owner, script: entry.slice(mark + 1) }];
      }
      if (!entry.startsWith("^")) return [{ app, script: entry }];
      return this.dependenciesOf(app).map((other) => ({ app: other, script: entry.slice(1) }));
    });
  }

  #findGraph(): Graph {
    const declaredBy = (app: App): LocalDependency[] =>
      this.#localDeps(app).filter((dep) => dep.field !== "peerDependencies" && dep.app.dir !== ".");
    const whole = new Map(this.all.map((app) => [app, [...new Set(declaredBy(app).map((dep) => dep.app))]]));
    if (!hasCycle(whole)) return whole;

    const graph: Graph = new Map(this.all.map((app) => [app, []]));
    for (const takesBinding of [true, false]) {
      for (const [app, needed] of graph) {
        for (const dep of declaredBy(app).filter(({ field }) => isBinding(field) === takesBinding))
          if (!needed.includes(dep.app) && !reaches(graph, dep.app, app)) needed.push(dep.app);
      }
    }
    return graph;
  }
}
