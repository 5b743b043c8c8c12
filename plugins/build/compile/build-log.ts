// Splits what `tsc -b --verbose` prints into what it did for each project.
import { resolve } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { ResolutionLog } from "./resolution-log.js";

/** What the compiler printed for one project. Paths are absolute, as printed. */
export class ProjectLog {
  /** Why the compiler thought it had work, or had none. */
  status = "";
  wasBuilt = false;
  readonly resolutions = new ResolutionLog();
  /** The lines of the diagnostics, exactly as printed. */
  diagnostics: string[] = [];
  readonly emitted: string[] = [];
  /** The files of the program, in the compiler's order. */
  readonly files: string[] = [];
}

/** The code of the diagnostic for import attributes in a module format that has none. */
export const IMPORT_ATTRIBUTES_ERROR = 2823;

const STATUS = /^\[?\d\d?:\d\d:\d\d(?:\s[AP]M)?(?:\]| -) (.*)$/;
const PROJECT = /^(Building project|Project|Skipping build of project) '(.*?\.json)'(?:\.\.\.$| )/;
const DIAGNOSTIC = /^(?:(.+?)(?:\(\d+,\d+\):|:\d+:\d+ -) )?(?:error|warning|message) TS(\d+): /;
const EMITTED = "TSFILE: ";
const ESCAPE = "\u001B";

/** The file, as printed, and the code of the diagnostic that this line starts. */
export function diagnosticIn(line: string): { file: string | undefined; code: number } | undefined {
  if (!line.includes(" TS")) return undefined;
  const [, file, code] = DIAGNOSTIC.exec(stripVTControlCharacters(line)) ?? [];
  return code === undefined ? undefined : { file, code: Number(code) };
}

export class BuildLog {
  /** What came before any project was named. */
  readonly preamble = new ProjectLog();
  /** The key is the absolute path of the project's config. */
  readonly projects = new Map<string, ProjectLog>();
  /** The project that the report is at. */
  current = this.preamble;
  readonly #cwd: string;
  #inDiagnostic = false;

  constructor(cwd: string) {
    this.#cwd = cwd;
  }

  take(line: string): void {
    const log = this.current;
    const first = line[0] ?? " ";
    this.#inDiagnostic = this.#isPartOfDiagnostic(line, first);
    if (this.#inDiagnostic) log.diagnostics.push(line);
    else if (first === "/" || line.startsWith(":/", 1)) log.files.push(line);
    else if (line.startsWith(EMITTED)) log.emitted.push(line.slice(EMITTED.length));
    else if (first === "[" || (first >= "0" && first <= "9"))
      this.#takeStatus(stripVTControlCharacters(line));
    else log.resolutions.take(line);
  }

  /** A diagnostic goes on through the lines that are empty, indented or coloured. */
  #isPartOfDiagnostic(line: string, first: string): boolean {
    if (first === " ") return this.#inDiagnostic;
    if (first === ESCAPE && this.#inDiagnostic) return true;
    return diagnosticIn(line) !== undefined;
  }

  /** A status line that names a project turns the report to that project. */
  #takeStatus(line: string): void {
    const message = STATUS.exec(line)?.[1] ?? "";
    const [, verb, config] = PROJECT.exec(message) ?? [];
    if (config === undefined) return;
    const file = resolve(this.#cwd, config);
    this.current = this.projects.get(file) ?? new ProjectLog();
    this.projects.set(file, this.current);
    if (verb === "Building project") this.current.wasBuilt = true;
    else this.current.status = line;
  }
}
