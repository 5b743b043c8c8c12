// What compiled modules import and export.
import { readFileSync } from "node:fs";
import { init, parse } from "es-module-lexer";
import type { Job } from "../../../../core/api/index.js";
import { digestOf } from "../../../../core/base/digest.js";
import { readState, writeState } from "../../../../core/state/state-file.js";

export interface Scan {
  /** Loaded before the module runs, so that it fails without them. */
  readonly certain: readonly string[];
  /** Loaded later, if at all. */
  readonly possible: readonly string[];
  /** Those of its exports that tsmk calls. */
  readonly exports: readonly string[];
}

const CALLED = ["start", "main"];
/** A `require` in the first statement of a line that is not indented, as the compiler writes an import. */
const REQUIRE =
  /(^(?:(?:const|let|var) [\w${},: ]+ = )?(?:[\w$.]+\()?)?\brequire\(\s*["']([^"'\n]+)["']\s*\)/gm;
const COMMONJS_EXPORT =
  /\bexports\.(\w+)\s*=|\bdefineProperty\(exports,\s*["'](\w+)["']|\bmodule\.exports\s*=\s*\{([^}]*)/g;

export const isModule = (path: string): boolean => /\.[cm]?[jt]s$/.test(path);

export async function scanText(text: string): Promise<Scan> {
  await init();
  const [certain, possible, exports] = [new Set<string>(), new Set<string>(), new Set<string>()];
  let isEsm = false;
  try {
    const [imports, exported, , hasModuleSyntax] = parse(text);
    isEsm = hasModuleSyntax;
    for (const each of imports) {
      if (each.type === "dynamic" && each.specifier !== undefined && !each.glob) possible.add(each.specifier);
      if (each.type !== "dynamic" && each.type !== "import-meta" && !each.typeOnly)
        certain.add(each.specifier);
    }
    for (const each of exported) if (each.type !== "reexport-all") exports.add(each.name);
  } catch {
    // Node will say what is wrong with it, if it is ever loaded.
  }
  const code =
    text.includes("require(") || !isEsm ? text.replaceAll(/^\s*\/\*[^]*?\*\/|^\s*\/\/.*/gm, "") : "";
  // A line inside a template literal may look like code.
  const firstTemplate = code.includes("`") ? code.indexOf("`") : code.length;
  for (const { 1: start, 2: specifier, index } of code.matchAll(REQUIRE))
    (!isEsm && index < firstTemplate && (start !== undefined || code[index - 1] === "\n" || index === 0)
      ? certain
      : possible
    ).add(specifier!);
  for (const [, ...names] of isEsm ? [] : code.matchAll(COMMONJS_EXPORT))
    for (const name of names.join(" ").split(/\W+/)) exports.add(name);
  return {
    certain: [...certain],
    possible: [...possible],
    exports: CALLED.filter((name) => exports.has(name)),
  };
}

/** Keeps the scans between a task's runs, by the files' digests. */
export class Scanner {
  readonly #job: Job;
  readonly #file: string;
  readonly #known: Map<string, Scan>;
  readonly #used = new Map<string, Scan>();

  constructor(job: Job) {
    this.#job = job;
    this.#file = `${job.stateFolder}/scans`;
    this.#known = new Map(readState<[string, Scan][]>(this.#file));
  }

  async scan(file: string): Promise<Scan> {
    const digest = this.#job.watch.file(file);
    const known = this.#known.get(digest);
    if (known !== undefined) return (this.#used.set(digest, known), known);
    const bytes = readFileSync(file);
    const scan = await scanText(bytes.toString());
    // It may have been saved again since its digest was taken.
    if (digest.startsWith(digestOf(bytes))) this.#used.set(digest, scan);
    return scan;
  }

  save(): void {
    writeState(this.#file, [...this.#used]);
  }
}
