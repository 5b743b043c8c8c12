// Which scripts of which packages a command that fans out would run, and in which order.
import { posix } from "node:path";
import type { App, Project, Watcher } from "../../../core/api/project.js";
import {
  PNPM_WORKSPACE,
  applyTerms,
  globMatcher,
  isFile,
  isGlob,
  isStringList,
  isWithin,
  parseTerm,
  readText,
  workspacePatterns,
  type MatchedTerm,
} from "../../../core/kit.js";
import { regexpFor } from "../patterns.js";
import { fanOutCallOf, type FanOutCall } from "./fan-out-calls.js";
import { nxPipeline, readConfig, turboPipeline, type Pipeline } from "./pipeline.js";
import type { Part } from "./reader.js";
import { scriptOf } from "./steps.js";

/** What one package gets to run. */
export interface Share {
  readonly app: App;
  /** In order: the script that was asked for comes after those that it depends on. */
  readonly scripts: readonly string[];
  /** The packages whose shares the tool is told to finish first. */
  readonly after: readonly App[];
}

export interface FanOut {
  readonly script: string;
  readonly isSerial: boolean;
  readonly shares: readonly Share[];
}

/** The packages that a filter's pattern names, by the tool's own rules. */
async function appsNamed(
  project: Project,
  apps: readonly App[],
  { tool }: FanOutCall,
  pattern: string,
): Promise<App[]> {
  const folder = /^\{([^,]*)\}$/.exec(pattern)?.[1] ?? (pattern.startsWith(".") ? pattern : undefined);
  const path = posix.normalize(folder ?? pattern).replace(/\/$/, "");
  if (tool === "npm")
    return apps.filter(({ name, dir }) => name === pattern || dir === path || posix.dirname(dir) === path);
  if (folder !== undefined) {
    const matches = isGlob(path) ? await globMatcher(project, path) : (dir: string) => dir === path;
    return apps.filter(({ dir }) => matches(dir));
  }
  if (tool === "yarn" || tool === "lerna" || tool === "nx") {
    const matches = await globMatcher(project, pattern);
    return apps.filter(
      ({ name, dir }) =>
        matches(name) || (tool !== "lerna" && matches(dir)) || (tool === "nx" && pattern === "*"),
    );
  }
  const expression = new RegExp(`^${regexpFor(pattern).replaceAll("\\*", ".*")}$`);
  const named = apps.filter(({ manifest }) => expression.test(manifest.name ?? ""));
  const unscoped = apps.filter(({ name }) => expression.test(name.replace(/^@[^/]*\//, "")));
  // pnpm lets a scope be left out where that is not ambiguous.
  return named.length === 0 && tool === "pnpm" && unscoped.length === 1 ? unscoped : named;
}

/** Undefined if a filter is not understood, which shows in its matching nothing. */
async function selectApps(project: Project, call: FanOutCall): Promise<App[] | undefined> {
  const apps = project.apps.filter(({ dir, managed }) => managed && (dir !== "." || call.hasRoot));
  const terms: MatchedTerm[] = [];
  for (const term of call.filters.map(parseTerm))
    terms.push({ ...term, named: await appsNamed(project, apps, call, term.pattern) });
  if (terms.some(({ named }) => named.length === 0)) return undefined;
  const selected = applyTerms({ apps, localDeps: project.localDeps }, terms);
  const inOrder =
    call.tool === "npm" && terms.length > 0 ? [...new Set(terms.flatMap(({ named }) => named))] : selected;
  return inOrder.filter(({ manifest }) => !(call.skipsPrivate && manifest["private"]));
}

/** Undefined where the tool's config says more than tsmk follows. */
async function pipelineOf(
  project: Project,
  { tool, isAlone }: FanOutCall,
  watch?: Watcher,
): Promise<Pipeline | undefined> {
  if (tool === "turbo" && !isAlone) return turboPipeline(project, watch);
  if (tool === "nx") return nxPipeline(project, watch);
  if (tool === "pnpm") {
    const settings = [".npmrc", PNPM_WORKSPACE].map(
      (file) => (watch?.file(file), isFile(file) ? readText(file) : ""),
    );
    if (/^\s*include-?workspace-?root\s*[=:]\s*true/im.test(settings.join("\n"))) return undefined;
  }
  if (tool !== "lerna") return () => [];
  const { packages, command } = (await readConfig(".", ["lerna.json"], watch)) ?? {};
  const workspaces = workspacePatterns(project.apps[0]!.manifest);
  const hasOwnPackages =
    isStringList(packages) && packages.toSorted().join() !== workspaces.toSorted().join();
  return hasOwnPackages || Object.hasOwn(Object(command), "run") ? undefined : nxPipeline(project, watch);
}

/** Undefined if a task's prerequisites cannot be told, or lead back to it. */
function sharesOf(
  project: Project,
  pipeline: Pipeline,
  apps: readonly App[],
  script: string,
): Share[] | undefined {
  const shares = new Map<App, { scripts: string[]; after: Set<App> }>();
  /** By task: the packages that run something for it. Undefined while it is being visited. */
  const visited = new Map<string, App[] | undefined>();
  const tasksNamed = (app: App, name: string): [App | undefined, string][] => {
    if (name.startsWith("^")) {
      const needed = project
        .localDeps(app)
        .filter((dep) => dep.field !== "peerDependencies" && dep.app.dir !== ".");
      return needed.map((dep) => [dep.app, name.slice(1)]);
    }
    const [, owner, task = name] = /^(.+)#(.+)$/.exec(name) ?? [];
    return [[owner === undefined ? app : project.apps.slice(1).find((other) => other.name === owner), task]];
  };
  const visit = (app: App | undefined, task: string): App[] | undefined => {
    const id = `${app?.dir}#${task}`;
    if (app === undefined || visited.has(id)) return visited.get(id);
    visited.set(id, undefined);
    const names = pipeline(app, task);
    const earlier = names
      ?.flatMap((name) => tasksNamed(app, name))
      .map(([other, needed]) => visit(other, needed));
    if (earlier === undefined || earlier.includes(undefined)) return undefined;
    const before = [...new Set(earlier.flatMap((each) => each ?? []))];
    const runs = scriptOf(app.manifest, task) !== "";
    if (runs) {
      const share = shares.get(app) ?? { scripts: [], after: new Set() };
      share.scripts.push(task);
      for (const other of before) if (other !== app) share.after.add(other);
      shares.set(app, share);
    }
    visited.set(id, runs ? [app] : before);
    return visited.get(id);
  };
  if (apps.some((app) => visit(app, script) === undefined)) return undefined;
  return Array.from(shares, ([app, { scripts, after }]) => ({ app, scripts, after: [...after] }));
}

/**
 * npm and Yarn 1 take packages one by one, as they are listed. For those that are listed by name, and not by a glob,
 * that may be all that orders them.
 */
function listedOrder(project: Project, call: FanOutCall, apps: readonly App[]): Map<App, App[]> {
  if (!call.isSerial || (call.tool !== "npm" && !call.requiresScript)) return new Map();
  const given = call.filters.length > 0 ? call.filters : workspacePatterns(project.apps[0]!.manifest);
  const entries = given.map((entry) => posix.normalize(entry).replace(/\/$/, ""));
  const rankOf = (app: App): number => {
    const exact = entries.findIndex((entry) => entry === app.name || entry === app.dir);
    return exact >= 0
      ? exact
      : entries.findIndex((entry) => isWithin(entry.replace(/\/[^/]*\*.*/, ""), app.dir));
  };
  const named = apps.filter(({ name, dir }) => entries.includes(name) || entries.includes(dir));
  return new Map(apps.map((app) => [app, named.filter((other) => rankOf(other) < rankOf(app))]));
}

/** Undefined unless the part is such a command in the root, and tsmk can tell exactly what it would run. */
export async function fanOutOf(
  project: Project,
  { program, script }: Part,
  watch?: Watcher,
): Promise<FanOut | undefined> {
  const call = program && fanOutCallOf(program);
  const selected = call && (await selectApps(project, call));
  const pipeline = call && selected && (await pipelineOf(project, call, watch));
  if (call === undefined || selected === undefined || pipeline === undefined) return undefined;
  const has = ({ manifest }: App): boolean => scriptOf(manifest, call.script) !== "";
  // No tool starts again the script that it was started from.
  const apps = selected.filter((app) => app.dir !== "." || (has(app) && call.script !== script));
  if (apps.some(({ dir }) => dir === ".") || !apps.some(has) || (call.requiresScript && !apps.every(has)))
    return undefined;
  const listed = listedOrder(project, call, apps.filter(has));
  const shares = sharesOf(project, pipeline, apps, call.script)?.map((share) => ({
    ...share,
    after: [...share.after, ...(listed.get(share.app) ?? [])],
  }));
  return shares && { script: call.script, isSerial: call.isSerial === true, shares };
}
