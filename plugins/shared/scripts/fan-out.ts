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
  joinPath,
  parseTerm,
  readText,
  workspacePatterns,
  type MatchedTerm,
} from "../../../core/kit.js";
import { closure } from "../closure.js";
import { regexpFor } from "../patterns.js";
import { readConfigFile } from "../pipeline/config-file.js";
import type { PackageScript } from "../pipeline/definition.js";
import { runnersOf } from "../pipeline/runners.js";
import { fanOutCallOf, type FanOutCall } from "./fan-out-calls.js";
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
  /** The tool is told to run nothing that the script depends on. */
  readonly isAlone: boolean;
  readonly shares: readonly Share[];
}

/** What a tool's config says of the scripts that it runs. */
interface Rules {
  /** What comes first. Undefined where only the tool itself can tell. */
  needsOf(asked: PackageScript): readonly PackageScript[] | undefined;
  /** Whether it starts at this package, if its filters allow. Undefined if it starts at every member. */
  selects?(app: App, script: string): boolean;
}

const NO_RULES: Rules = { needsOf: () => [] };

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

async function turboRules(
  project: Project,
  { script, isAlone }: FanOutCall,
  watch?: Watcher,
): Promise<Rules> {
  const { turbo } = await runnersOf(project, watch);
  if (!turbo?.names.includes(script)) return NO_RULES;
  return {
    needsOf(asked) {
      const { needs, companions } = turbo.definitionOf(asked.app, asked.script) ?? {};
      if (companions !== undefined && companions().length > 0) return undefined;
      return isAlone ? [] : (needs?.() ?? []);
    },
    selects: (app, name) => turbo.selects(app, name),
  };
}

async function nxRules(project: Project, watch?: Watcher): Promise<Rules | undefined> {
  const { nx } = await runnersOf(project, watch);
  if (nx === undefined) {
    const hasOwnTargets = ({ dir, manifest }: App): boolean => {
      watch?.presence(joinPath(dir, "project.json"));
      return manifest["nx"] !== undefined || isFile(joinPath(dir, "project.json"));
    };
    return project.apps.some(hasOwnTargets) ? undefined : NO_RULES;
  }
  return {
    needsOf({ app, script }) {
      const { needs, isPersistent } = nx.definitionOf(app, script) ?? {};
      return nx.runsScript(app, script) && !isPersistent ? (needs?.() ?? []) : undefined;
    },
    selects: (app, script) => app.dir !== "." && (nx.selects(app, script) || !nx.runsScript(app, script)),
  };
}

/** Undefined where the tool's config says more than tsmk follows. */
async function rulesOf(project: Project, call: FanOutCall, watch?: Watcher): Promise<Rules | undefined> {
  const { tool } = call;
  if (tool === "turbo") return turboRules(project, call, watch);
  if (tool === "nx") return nxRules(project, watch);
  if (tool === "pnpm") {
    const settings = [".npmrc", PNPM_WORKSPACE].map(
      (file) => (watch?.file(file), isFile(file) ? readText(file) : ""),
    );
    if (/^\s*include-?workspace-?root\s*[=:]\s*true/im.test(settings.join("\n"))) return undefined;
  }
  if (tool !== "lerna") return NO_RULES;
  const lerna = await readConfigFile(".", ["lerna.json"], watch);
  const packages = lerna?.raw("packages");
  const workspaces = workspacePatterns(project.apps[0]!.manifest);
  const hasOwnPackages =
    isStringList(packages) && packages.toSorted().join() !== workspaces.toSorted().join();
  return hasOwnPackages || Object.hasOwn(Object(lerna?.raw("command")), "run")
    ? undefined
    : nxRules(project, watch);
}

/** Undefined if a task's prerequisites cannot be told, or lead back to it. */
function sharesOf(rules: Rules, apps: readonly App[], script: string): Share[] | undefined {
  const shares = new Map<App, { scripts: string[]; after: Set<App> }>();
  /** By task: the packages that run something for it. Undefined while it is being visited. */
  const visited = new Map<string, App[] | undefined>();
  const visit = (app: App, task: string): App[] | undefined => {
    const id = `${app.dir}#${task}`;
    if (visited.has(id)) return visited.get(id);
    visited.set(id, undefined);
    const earlier = rules.needsOf({ app, script: task })?.map((need) => visit(need.app, need.script));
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
  // A share runs in one go, so the root's cannot come both before and after a member's.
  const root = [...shares.keys()].find(({ dir }) => dir === ".");
  const afterOf = (app: App): App[] => [...shares.get(app)!.after];
  if (root !== undefined && closure(afterOf(root), afterOf).includes(root)) return undefined;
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
  const rules = call && selected && (await rulesOf(project, call, watch));
  if (call === undefined || selected === undefined || rules === undefined) return undefined;
  const has = ({ manifest }: App): boolean => scriptOf(manifest, call.script) !== "";
  // No tool starts again the script that it was started from.
  const apps = selected.filter((app) => app.dir !== "." || (has(app) && call.script !== script));
  if (apps.some(({ dir }) => dir === ".") || (call.requiresScript && !apps.every(has))) return undefined;
  // Turborepo takes in the root if its config lists the task, and the filters only take away.
  const root = project.apps[0]!;
  const mayHaveRoot =
    rules.selects !== undefined &&
    call.script !== script &&
    call.filters.every((each) => each.startsWith("!"));
  const entries = [...(mayHaveRoot ? [root] : []), ...apps].filter(
    (app) => rules.selects?.(app, call.script) !== false,
  );
  if (!entries.some(has)) return undefined;
  const listed = listedOrder(project, call, apps.filter(has));
  const shares = sharesOf(rules, entries, call.script)?.map((share) => ({
    ...share,
    after: [...share.after, ...(listed.get(share.app) ?? [])],
  }));
  return (
    shares && {
      script: call.script,
      isSerial: call.isSerial === true,
      isAlone: call.isAlone === true,
      shares,
    }
  );
}
