// Reads the resolution log, which the compiler prints under `--traceResolution`, to learn every path that it looked at.

const PROBE = /^(?:File|Directory) '(.*)' (exists|does not exist)/;
const MANIFEST = /^Found 'package\.json' at '(.*)'\.$/;
const REAL_PATH = /^Resolving real path for '(.*)', result '/;
const REQUEST = /^======== Resolving module '(.*)' from '(.*)'\. =+$/;
const RESULT =
  /^======== Module name '.*' was successfully resolved to '(.*?)'(?: with Package ID '.*')?\. =+$/;
const CACHED = /^Resolution for .* was found in cache/;

export type Import = readonly [importer: string, specifier: string, resolved: string];

/** Paths are absolute, as printed. */
export class ResolutionLog {
  readonly present = new Set<string>();
  readonly absentFiles = new Set<string>();
  readonly absentFolders = new Set<string>();
  /** The files that were read, which are the package.json files. */
  readonly read = new Set<string>();
  /** The paths that were followed through symbolic links. */
  readonly links = new Set<string>();
  readonly imports: Import[] = [];
  /** The compiler answered from its cache, so the look-ups may stand under an earlier project. */
  usedCache = false;
  readonly #copies = new Map<string, string>();
  /** The import that the compiler is resolving. */
  #request: { readonly specifier: string; readonly importer: string } | undefined;

  /** The log has a great many lines, so the first character picks the patterns to try. */
  take(line: string): void {
    const first = line[0];
    if (first === "=") this.#takeHeading(line);
    else if (first === "F") this.#takeProbe(line, this.absentFiles);
    else if (first === "D") this.#takeProbe(line, this.absentFolders);
    else if (first === "R") this.#takeLinkOrCacheHit(line);
  }

  /** One heading opens each resolution, and another closes it with the result. */
  #takeHeading(line: string): void {
    const request = this.#request;
    this.#request = undefined;
    const resolved = request === undefined ? undefined : RESULT.exec(line)?.[1];
    if (request !== undefined && resolved !== undefined) {
      this.imports.push([this.#copy(request.importer), this.#copy(request.specifier), this.#copy(resolved)]);
      return;
    }
    const match = REQUEST.exec(line);
    if (match !== null) this.#request = { specifier: match[1]!, importer: match[2]! };
  }

  #takeProbe(line: string, absent: Set<string>): void {
    const match = PROBE.exec(line) ?? MANIFEST.exec(line);
    if (match === null) return;
    const path = this.#copy(match[1]!);
    if (match[2] === "does not exist") absent.add(path);
    else if (path.endsWith("/package.json")) this.read.add(path);
    else this.present.add(path);
  }

  #takeLinkOrCacheHit(line: string): void {
    const path = REAL_PATH.exec(line)?.[1];
    if (path !== undefined) this.links.add(this.#copy(path));
    else this.usedCache ||= CACHED.test(line);
  }

  /** A match would keep alive the whole piece of output that it was cut from. Equal texts share one copy. */
  #copy(text: string): string {
    let copy = this.#copies.get(text);
    if (copy === undefined) {
      copy = Buffer.from(text).toString();
      this.#copies.set(copy, copy);
    }
    return copy;
  }
}
