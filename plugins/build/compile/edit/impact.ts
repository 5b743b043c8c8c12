// Works out which files an edit can reach. A name is tainted when what it stands for may have changed.
//
// Comparing declaration files would not do: they hide private members, which `value["name"]` still sees.
import { ANYTHING, EVERYTHING, exported, imported, type Part } from "./parts.js";
import { Declined } from "./protocol.js";
import type { Summary } from "./summary.js";

export interface ModuleGraph {
  summaryOf(file: string): Summary;
  importersOf(file: string): readonly (readonly [importer: string, specifier: string])[];
}

const EXPORT_PREFIX = exported("");

/** The names that are defined by the parts that an edit added, removed or changed. */
function editedNames(before: readonly Part[], after: readonly Part[]): string[] {
  const oldKeys = new Set(before.map(({ key }) => key));
  const newKeys = new Set(after.map(({ key }) => key));
  const isKept = ({ key }: Part): boolean => oldKeys.has(key) && newKeys.has(key);
  const orderOfKept = (parts: readonly Part[]): string =>
    parts
      .filter(isKept)
      .map(({ key }) => key)
      .join("\0");
  // The order of declarations orders the members of unions, overloads and merged interfaces.
  if (orderOfKept(before) !== orderOfKept(after)) return [EVERYTHING];
  const edited = [...before, ...after].filter((part) => !isKept(part));
  return edited.flatMap(({ defines }) => defines);
}

/** Adds what is defined in terms of a tainted name, until there is no more. */
function spread({ parts }: Summary, tainted: Set<string>): void {
  let previousSize = 0;
  while (tainted.size > previousSize && !tainted.has(EVERYTHING)) {
    previousSize = tainted.size;
    for (const { defines, uses } of parts) {
      const usesTainted = uses.has(ANYTHING) || [...uses].some((name) => tainted.has(name));
      if (usesTainted) for (const name of defines) tainted.add(name);
    }
  }
}

/**
 * The names in an importer that the tainted exports of a module taint. Returns undefined if they cannot reach it.
 * `names` is undefined if the whole module is tainted.
 */
function seedsFor(
  importer: Summary,
  specifier: string,
  names: readonly string[] | undefined,
): string[] | undefined {
  // The compiler imports some modules unasked, such as the JSX runtime.
  if (names === undefined || !importer.requests.some((request) => request.specifier === specifier))
    return [EVERYTHING];
  const seeds = [imported(specifier), ...names.map((name) => imported(specifier, name))];
  if (importer.stars.includes(specifier)) return [...seeds, ...names.map(exported)];
  // An import() inside a sealed body is in no part, and still sees the whole module.
  const isWhole = importer.requests.some(
    (request) => request.specifier === specifier && !request.isStatement,
  );
  const isReached = isWhole || importer.parts.some(({ uses }) => seeds.some((seed) => uses.has(seed)));
  return isReached ? seeds : undefined;
}

/** Returns undefined if the whole module is tainted. */
function taintedExports(tainted: ReadonlySet<string>): string[] | undefined {
  if (tainted.has(EVERYTHING)) return undefined;
  const exports = [...tainted].filter((name) => name.startsWith(EXPORT_PREFIX));
  return exports.map((name) => name.slice(EXPORT_PREFIX.length));
}

/** `edits` holds each changed file as it was. Throws past `limit` files, or where the reach has no bound. */
export function affectedFiles(
  graph: ModuleGraph,
  edits: ReadonlyMap<string, Summary>,
  limit: number,
): Set<string> {
  const taints = new Map<string, Set<string>>();
  const queue = new Set<string>();
  const taint = (file: string, names: readonly string[]): void => {
    if (graph.summaryOf(file).isGlobal)
      throw new Declined(`the edit reaches ${file}, which declares globals`);
    const tainted = taints.get(file) ?? new Set();
    if (names.some((name) => !tainted.has(name))) queue.add(file);
    taints.set(file, new Set([...tainted, ...names]));
    if (taints.size > limit) throw new Declined(`the edit reaches more than ${limit} files`);
  };
  for (const [file, before] of edits) {
    const after = graph.summaryOf(file);
    if (before.isGlobal) throw new Declined(`${file} declared globals`);
    if (before.frame !== after.frame) throw new Declined(`the re-exports or directives of ${file} changed`);
    taint(file, editedNames(before.parts, after.parts));
  }
  // A file that gains taint after its turn is queued again.
  for (const file of queue) {
    queue.delete(file);
    const tainted = taints.get(file)!;
    spread(graph.summaryOf(file), tainted);
    const names = taintedExports(tainted);
    if (names?.length === 0) continue;
    for (const [importer, specifier] of graph.importersOf(file)) {
      const seeds = seedsFor(graph.summaryOf(importer), specifier, names);
      if (seeds !== undefined) taint(importer, seeds);
    }
  }
  return new Set(taints.keys());
}
