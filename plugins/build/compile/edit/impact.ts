// Which files an edit can reach. A name is tainted when what it stands for may have changed.
//
// Comparing declaration files would not do: they hide private members, which `value["name"]` still sees.
import { Declined } from "./protocol.js";
import { ANYTHING, EVERYTHING, exported, imported, type Part, type Summary } from "./summary.js";

export interface ModuleGraph {
  summaryOf(file: string): Summary;
  importersOf(file: string): readonly (readonly [importer: string, specifier: string])[];
}

const EXPORT = exported("");

/** The names that the parts which differ define. */
function editedNames(before: readonly Part[], after: readonly Part[]): string[] {
  const [was, is] = [new Set(before.map(({ key }) => key)), new Set(after.map(({ key }) => key))];
  const kept = (parts: readonly Part[]): string =>
    parts.flatMap(({ key }) => (was.has(key) && is.has(key) ? [key] : [])).join("\0");
  // The order of declarations orders the members of unions, overloads and merged interfaces.
  if (kept(before) !== kept(after)) return [EVERYTHING];
  return [...before.filter(({ key }) => !is.has(key)), ...after.filter(({ key }) => !was.has(key))].flatMap(
    ({ defines }) => defines,
  );
}

/** Adds what is defined in terms of a tainted name, until there is no more. */
function spread({ parts }: Summary, tainted: Set<string>): void {
  for (let size = 0; size !== tainted.size && !tainted.has(EVERYTHING);) {
    size = tainted.size;
    for (const { defines, uses } of parts) {
      if (uses.has(ANYTHING) || [...uses].some((name) => tainted.has(name)))
        for (const name of defines) tainted.add(name);
    }
  }
}

/** What tainted exports of a module mean for one importer; undefined if they cannot reach it. */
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
  return isWhole || importer.parts.some(({ uses }) => seeds.some((seed) => uses.has(seed)))
    ? seeds
    : undefined;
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
  for (const file of queue) {
    queue.delete(file);
    const tainted = taints.get(file)!;
    spread(graph.summaryOf(file), tainted);
    const exports = [...tainted]
      .filter((name) => name.startsWith(EXPORT))
      .map((name) => name.slice(EXPORT.length));
    const names = tainted.has(EVERYTHING) ? undefined : exports;
    for (const [importer, specifier] of names?.length === 0 ? [] : graph.importersOf(file)) {
      const seeds = seedsFor(graph.summaryOf(importer), specifier, names);
      if (seeds !== undefined) taint(importer, seeds);
    }
  }
  return new Set(taints.keys());
}
