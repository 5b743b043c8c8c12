// What module resolution looked at, from the compiler's `--traceResolution`.

const PROBE = /^(?:File|Directory) '(.*)' (exists|does not exist)/;
const MANIFEST = /^Found 'package\.json' at '(.*)'\.$/;
const REAL_PATH = /^Resolving real path for '(.*)', result '/;
const REQUEST = /^======== Resolving module '(.*)' from '(.*)'\. =+$/;
const RESULT =
  /^======== Module name '.*' was successfully resolved to '(.*?)'(?: with Package ID '.*')?\. =+$/;
const CACHED = /^Resolution for .* was found in cache/;

export type Import = readonly [importer: string, specifier: string, resolved: string];

/** Paths are absolute, as printed. */
export class Trace {
  readonly present = new Set<string>();
  readonly absentFiles = new Set<string>();
  readonly absentFolders = new Set<string>();
  /** Files that were read: the package.json files. */
  readonly read = new Set<string>();
  /** Paths that were followed through symbolic links. */
  readonly links = new Set<string>();
  readonly imports: Import[] = [];
  /** The compiler answered from its cache, so the look-ups may stand under an earlier project. */
  usedCache = false;
  readonly #copies = new Map<string, string>();
  #request: readonly string[] | undefined;

  /** A match would keep the whole piece of output that it was cut from alive. Copies are shared. */
  #copy(text: string): string {
    let copy = this.#copies.get(text);
    if (copy === undefined) this.#copies.set((copy = Buffer.from(text).toString()), copy);
    return copy;
  }

  take(line: string): void {
    switch (line[0]) {
      case "=": {
        const resolved = this.#request && RESULT.exec(line)?.[1];
        if (resolved !== undefined) {
          const [, specifier, importer] = this.#request!;
          this.imports.push([this.#copy(importer!), this.#copy(specifier!), this.#copy(resolved)]);
        }
        this.#request = resolved === undefined ? (REQUEST.exec(line) ?? undefined) : undefined;
        return;
      }
      case "F":
      case "D": {
        const [, match = MANIFEST.exec(line)?.[1], outcome] = PROBE.exec(line) ?? [];
        if (match === undefined) return;
        const path = this.#copy(match);
        if (outcome === "does not exist") (line[0] === "F" ? this.absentFiles : this.absentFolders).add(path);
        else (path.endsWith("/package.json") ? this.read : this.present).add(path);
        return;
      }
      case "R": {
        const path = REAL_PATH.exec(line)?.[1];
        if (path !== undefined) this.links.add(this.#copy(path));
        else this.usedCache ||= CACHED.test(line);
      }
    }
  }
}
