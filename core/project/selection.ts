// Which applications a run is narrowed to: by `in=`, `filter=`, the folder that it starts in, or the config's filter.
import { basename } from "node:path";
import type { App, LoadedConfig, Project } from "../api/project.js";
import { UsageError } from "../base/errors.js";
import { isWithin } from "../base/paths.js";
import { suggest } from "../base/suggest.js";
import { isStringList } from "../base/text.js";
import { globMatcher, isGlob } from "../state/glob.js";

type Workspace = Pick<Project, "apps" | "localDeps">;

/** One word of a filter, as pnpm and Turborepo write it. */
export interface Term {
  readonly text: string;
  /** `!NAME`. */
  readonly isNegated: boolean;
  /** `...NAME`. */
  readonly withDependents: boolean;
  /** `NAME...`. */
  readonly withDependencies: boolean;
  /** `^` beside the dots: only what they add. */
  readonly omitsSelf: boolean;
  /** The name, folder or glob in the middle. */
  readonly pattern: string;
}

/** A term, with the applications that its pattern names. */
export type MatchedTerm = Term & { readonly named: readonly App[] };

export function parseTerm(text: string): Term {
  const [, negation, before, pattern = "", after] = /^(!?)(\.{3}\^?)?(.*?)(\^?\.{3})?$/s.exec(text)!;
  return {
    text,
    isNegated: negation === "!",
    withDependents: before !== undefined,
    withDependencies: after !== undefined,
    omitsSelf: `${before}${after}`.includes("^"),
    pattern,
  };
}

function reachedFrom(start: readonly App[], next: (app: App) => readonly App[]): App[] {
  const found = new Set(start.flatMap(next));
  for (const app of found) for (const other of next(app)) found.add(other);
  return [...found];
}

/** In the order of `apps`. Negations come last, and alone they start from all. */
export function applyTerms({ apps, localDeps }: Workspace, terms: readonly MatchedTerm[]): App[] {
  const dependenciesOf = (app: App): App[] => localDeps(app).map((dep) => dep.app);
  const dependentsOf = (app: App): App[] => apps.filter((other) => dependenciesOf(other).includes(app));
  const appsOf = ({ named, omitsSelf, withDependents, withDependencies }: MatchedTerm): App[] => {
    const dependents = withDependents ? reachedFrom(named, dependentsOf) : [];
    const dependencies = withDependencies ? reachedFrom([...named, ...dependents], dependenciesOf) : [];
    return [...(omitsSelf ? [] : named), ...dependents, ...dependencies];
  };
  const adding = terms.filter(({ isNegated }) => !isNegated);
  const wanted = new Set(adding.length === 0 ? apps : adding.flatMap(appsOf));
  const unwanted = new Set(terms.filter(({ isNegated }) => isNegated).flatMap(appsOf));
  return apps.filter((app) => wanted.has(app) && !unwanted.has(app));
}

function noSuchApp(apps: readonly App[], place: string, wanted: string): UsageError {
  const names = apps.map(({ name }) => name);
  const hint = suggest(wanted, names, `There are: ${names.slice(0, 50).join(", ")}.`);
  return new UsageError(`${place}: no such application.${hint}`);
}

/** In tsmk's own filters a pattern may match a name, a folder or that folder's last part. */
export async function matchFilter(
  project: Pick<Project, "apps" | "remember">,
  filters: readonly string[],
): Promise<MatchedTerm[]> {
  const terms = filters.flatMap((filter) => filter.match(/(?:\{[^}]*\}|[^\s,])+/g) ?? []).map(parseTerm);
  const matched: MatchedTerm[] = [];
  for (const term of terms) {
    const pattern = term.pattern.replace(/^\.\/(?=.)|\/$/g, "");
    const matches = isGlob(pattern)
      ? await globMatcher(project, pattern)
      : (text: string) => text === pattern;
    matched.push({
      ...term,
      named: project.apps.filter(({ name, dir }) => [name, dir, basename(dir)].some(matches)),
    });
  }
  return matched;
}

/** The config's `filter`, and where it stands. */
export function configuredFilter(configs: readonly LoadedConfig[]): { filters: string[]; origin: string } {
  const config = configs.find(({ source, values }) => source.dir === "." && values["filter"] !== undefined);
  const filters = [config?.values["filter"] ?? []].flat();
  const origin = `${config?.source.file}: filter `;
  if (isStringList(filters)) return { filters, origin };
  throw new UsageError(`${origin}must be a string or a list of strings.`);
}

export interface SelectionRequest {
  /** The values of `in=`. */
  readonly names: readonly string[];
  /** Undefined without a `filter=`. */
  readonly filter: readonly MatchedTerm[] | undefined;
  readonly defaultFilter: { readonly terms: readonly MatchedTerm[]; readonly origin: string };
  /** Where tsmk was started, from the root. */
  readonly startFolder: string;
  /** A source dependency can be selected too, though it is none of the applications. */
  dependencyFolder(name: string): string | undefined;
}

/** Its answers are undefined where nothing narrows the run. It judges names only when asked, since `new-app` takes a new one. */
export class Selection {
  readonly #workspace: Workspace;
  readonly #request: SelectionRequest;
  #named: { readonly apps: readonly App[] | undefined } | undefined;
  #byDefault: readonly App[] | undefined;

  constructor(workspace: Workspace, request: SelectionRequest) {
    this.#workspace = workspace;
    this.#request = request;
  }

  /** By the command line or the start folder alone. */
  named(): readonly App[] | undefined {
    this.#named ??= { apps: this.#findNamed() };
    return this.#named.apps;
  }

  selected(): readonly App[] | undefined {
    const { filter, defaultFilter } = this.#request;
    if (this.named() !== undefined || filter !== undefined || defaultFilter.terms.length === 0)
      return this.named();
    this.#byDefault ??= this.#filtered(defaultFilter.terms, defaultFilter.origin);
    return this.#byDefault;
  }

  /** For work that takes one application. */
  single(): App | undefined {
    const apps = this.named() ?? [];
    if (apps.length <= 1) return apps[0];
    const names = apps.map(({ name }) => name).join(", ");
    throw new UsageError(`this works on one application, and ${names} are selected. Name one with in=.`);
  }

  #findNamed(): readonly App[] | undefined {
    const { names, filter = [], startFolder } = this.#request;
    const filtered = filter.length === 0 ? undefined : this.#filtered(filter, "filter=");
    const here = this.#workspace.apps.findLast(({ dir }) => dir !== "." && isWithin(dir, startFolder));
    if (names.length === 0) return filtered ?? (here && [here]);
    const apps = [...new Set(names)].map((name) => this.#appNamed(name));
    const dependency = apps.find((app) => !this.#workspace.apps.includes(app));
    if (dependency !== undefined && apps.length > 1)
      throw new UsageError(`in=${dependency.name} is a source dependency, which has to be selected alone.`);
    const both = [...new Set(apps)].filter((app) => filtered?.includes(app) !== false);
    if (both.length > 0) return both;
    throw new UsageError("in= and filter= have no application in common. Leave one of them out.");
  }

  #filtered(terms: readonly MatchedTerm[], origin: string): App[] {
    const unmatched = terms.find(({ named }) => named.length === 0);
    if (unmatched !== undefined)
      throw noSuchApp(this.#workspace.apps, origin + unmatched.text, unmatched.pattern);
    const apps = applyTerms(this.#workspace, terms);
    if (apps.length > 0) return apps;
    throw new UsageError(
      `${origin}${terms.map(({ text }) => text).join(",")} leaves no application. Widen it.`,
    );
  }

  #appNamed(name: string): App {
    const { apps } = this.#workspace;
    const [root, ...members] = apps;
    const found =
      members.find((app) => app.name === name) ??
      apps.find((app) => app.dir === name.replace(/^\.\/|\/$/g, "")) ??
      members.find((app) => basename(app.dir) === name) ??
      (root!.name === name ? root : undefined);
    if (found !== undefined) return found;
    const dir = this.#request.dependencyFolder(name);
    if (dir !== undefined) return { name, dir, manifest: {}, managed: false };
    throw noSuchApp(apps, `in=${name}`, name);
  }
}
