// What turbo.json, nx.json or the setting `scripts` put before a package's build, such as a script that generates code.
import type { App, Build, Task } from "../../../core/api/index.js";
import { hasScript, type PackageScript } from "../../shared/pipeline/definition.js";
import { pipelineOf } from "../../shared/pipeline/pipeline.js";
import { requestsOf } from "../../shared/pipeline/requests.js";
import { ScriptGraph } from "../../shared/pipeline/script-graph.js";
import { warnOfUnfollowed } from "../../shared/pipeline/warnings.js";
import type { Choice } from "./plan/script-plan.js";

export interface Prerequisites {
  /** For each package that is built, the others whose builds come first. */
  readonly builds: ReadonlyMap<App, readonly App[]>;
  /** By the folder of such a package, the names of the script tasks that come first. */
  readonly scripts: ReadonlyMap<string, readonly string[]>;
  /** Likewise, those that belong to `app` though no build waits for them. */
  readonly besides: ReadonlyMap<string, readonly string[]>;
}

const NONE: Prerequisites = { builds: new Map(), scripts: new Map(), besides: new Map() };

/** The script that each package is built by, where it is one of its own. */
export const buildScriptsIn = (choices: ReadonlyMap<App, Choice>): Map<App, string> =>
  new Map(Array.from(choices, ([app, { scripts }]) => [app, scripts?.at(-1) ?? "build"]));

/** `built` are the packages that have something to build. */
export async function prerequisitesOf(
  build: Build,
  choices: ReadonlyMap<App, Choice>,
  built: ReadonlySet<App>,
): Promise<Prerequisites> {
  // A source dependency is built as it is settled.
  if (build.project.apps[0]!.buildMethod !== undefined) return NONE;
  const pipeline = await pipelineOf(build);
  if (pipeline.isSilent) return NONE;
  const graph = new ScriptGraph(pipeline, buildScriptsIn(choices));
  const isBuilt = (each: PackageScript): boolean => graph.isBuild(each) && built.has(each.app);
  const isScript = (each: PackageScript): boolean => hasScript(each) && !graph.isBuild(each);
  // A name that stands for nothing hands on what it needs. A task for it would keep the compiler from taking all at once.
  const handedOn = (each: PackageScript): readonly PackageScript[] =>
    isBuilt(each) || hasScript(each) ? [] : graph.needsOf(each);
  const namesOf = (all: readonly PackageScript[]): string[] => all.map((each) => pipeline.taskNameOf(each));

  const builds = new Map<App, App[]>();
  const scripts = new Map<string, string[]>();
  const besides = new Map<string, string[]>();
  for (const [app, { isAlone, alsoRuns = [] }] of choices) {
    const others = alsoRuns.map((script) => ({ app, script }));
    const own = graph.buildOf(app);
    const { needs } = pipeline.definitionOf(own);
    const isFollowed = built.has(app) && (!isAlone || requestsOf(build).neededBuilds.has(app));
    const earlier = isFollowed && needs !== undefined ? graph.closureOf(needs(), handedOn) : [];
    builds.set(
      app,
      earlier.filter(isBuilt).map((each) => each.app),
    );
    scripts.set(app.dir, namesOf(earlier.filter(isScript)));
    besides.set(app.dir, namesOf([...others, ...(isFollowed ? graph.companionsOf(own) : [])]));
  }
  return { builds, scripts, besides };
}

export async function withPrerequisites(
  build: Build,
  tasks: Task[],
  prerequisites: Prerequisites,
): Promise<Task[]> {
  if (build.project.apps[0]!.buildMethod === undefined)
    await warnOfUnfollowed(build, await pipelineOf(build));
  const { scripts, besides } = prerequisites;
  const waiting = tasks.map((task) => {
    const names = scripts.get(task.app ?? "") ?? [];
    return names.length === 0 ? task : { ...task, needs: [...(task.needs ?? []), ...names] };
  });
  // Without an application, since what waits for a package's build must not wait for these.
  const asked = build.project.selectedApps()?.map(({ dir }) => dir);
  const needs = [...besides].flatMap(([dir, names]) => (asked?.includes(dir) === false ? [] : names));
  return needs.length === 0 ? waiting : [...waiting, { name: "scripts-of-app", label: "GROUP", needs }];
}
