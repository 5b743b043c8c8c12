// Questions to the graph of imports.
import { posix } from "node:path";
import { isOutside } from "../../../core/kit.js";
import type { Import } from "../../build/compile/exports.js";
import { readUncheckedText } from "../../shared/generators/source-text.js";

const isOwnCode = (path: string): boolean =>
  !isOutside(path) && !/(^|\/)node_modules\/|\.d\.[cm]?ts$/.test(path);

const STATEMENT =
  /(?:^|;)\s*(?:import|export)\b([^;"'`()]*?)["']([^"']+)["']|\brequire\(\s*["']([^"']+)["']/gm;

/** What a module loads before it runs. An import of types alone, or an `import()`, closes no cycle. */
function loadedBy(file: string): Set<string> {
  const isTypes = (clause: string): boolean =>
    /^\s*type\b(?!\s+from\b)|^\s*\{(\s*type\s+[^,}]+,?)+\s*\}/.test(clause);
  const matches = [...readUncheckedText(file).matchAll(STATEMENT)];
  return new Set(
    matches
      .filter(([, clause = ""]) => !isTypes(clause))
      .map(([, , specifier, required]) => (specifier ?? required)!),
  );
}

/** For each module on a cycle that no earlier one covers, the shortest cycle through it. */
export function findCycles(imports: readonly Import[]): string[][] {
  const edges = new Map<string, string[]>();
  const loaded = new Map<string, Set<string>>();
  for (const [from, specifier, to] of imports.filter(
    ([importer, , resolved]) => isOwnCode(importer) && isOwnCode(resolved),
  )) {
    if (!loaded.has(from)) loaded.set(from, loadedBy(from));
    if (loaded.get(from)!.has(specifier)) edges.set(from, [...(edges.get(from) ?? []), to]);
  }
  // What leads to no cycle goes first, which leaves nothing of most projects.
  for (let size = -1; size !== edges.size;) {
    size = edges.size;
    for (const [from, targets] of edges) if (!targets.some((to) => edges.has(to))) edges.delete(from);
  }
  const cycles: string[][] = [];
  for (const start of [...edges.keys()].sort()) {
    if (cycles.some((cycle) => cycle.includes(start))) continue;
    const trails = new Map([[start, [start]]]);
    for (const [file, trail] of trails) {
      if (edges.get(file)?.includes(start)) {
        cycles.push([...trail, start]);
        break;
      }
      for (const next of edges.get(file) ?? []) if (!trails.has(next)) trails.set(next, [...trail, next]);
    }
  }
  return cycles;
}

export const stemOf = (path: string): string => path.replace(/(\.d)?\.[cm]?[tj]sx?$/, "");

/** `wanted` is a path, the end of one without its extension, or a package's name. */
export const isMeant = (wanted: string, path: string): boolean =>
  `/${stemOf(path)}`.endsWith(`/${stemOf(posix.normalize(wanted))}`);

export function importersOf(imports: readonly Import[], wanted: string): string[] {
  const leadsThere = ([, specifier, resolved]: Import): boolean =>
    specifier === wanted ||
    specifier.startsWith(`${wanted}/`) ||
    (isOwnCode(resolved) && isMeant(wanted, resolved));
  return [
    ...new Set(
      imports.filter((each) => isOwnCode(each[0]) && leadsThere(each)).map(([importer]) => importer),
    ),
  ].sort();
}
