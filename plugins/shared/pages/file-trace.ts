// Notes all that this process asks of the file system, since the tools and their plugins do not tell.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isWithin } from "../../../core/kit.js";
import type { Read } from "../commands/observer.js";

type Question = "content" | "listing" | "presence" | "link";
type Call = (...args: unknown[]) => unknown;

const QUESTIONS: Readonly<Record<string, Question>> = {
  readFile: "content",
  copyFile: "content",
  cp: "content",
  createReadStream: "content",
  readdir: "listing",
  opendir: "listing",
  stat: "presence",
  lstat: "presence",
  access: "presence",
  exists: "presence",
  realpath: "link",
};

const { statSync, readdirSync } = fs;

export interface Tracing {
  /** Absolute folders whose content the task's signature stands for. */
  readonly ignored: readonly string[];
  /** Absolute: the task's own outputs. They seem absent, as in a clean build. */
  readonly hidden: readonly string[];
  /** Takes over where a file is asked for as text. */
  readText(file: string): string;
}

function statOf(path: string): fs.Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

const asksForText = (options: unknown): boolean =>
  /^utf-?8$/i.test(String((options as { encoding?: unknown } | undefined)?.encoding ?? options));

export class FileTrace {
  readonly #tracing: Tracing;
  readonly #seen = {
    files: new Set<string>(),
    folders: new Set<string>(),
    presences: new Set<string>(),
    absences: new Set<string>(),
    links: new Set<string>(),
  };

  constructor(tracing: Tracing) {
    this.#tracing = tracing;
    for (const [name, question] of Object.entries(QUESTIONS)) {
      for (const each of [name, `${name}Sync`]) this.#wrap(fs, each, question);
      this.#wrap(fs.promises, name, question);
    }
    this.#wrap(fs.realpathSync, "native", "link");
    syncBuiltinESMExports();
  }

  note(path: string, question: Question = "content"): void {
    if (this.#isIgnored(path)) return;
    const seen = this.#seen;
    const stats = statOf(path);
    if (stats === undefined) seen.absences.add(path);
    else if (question === "link") seen.links.add(path);
    else if (question === "content" && stats.isFile()) seen.files.add(path);
    else if (question === "presence" || !stats.isDirectory()) seen.presences.add(path);
    else if (!seen.folders.has(path)) {
      seen.folders.add(path);
      // A folder that is copied whole.
      if (question === "content") for (const name of readdirSync(path)) this.note(`${path}/${name}`);
    }
  }

  reads(): Read[] {
    const { files, folders, presences, absences, links } = this.#seen;
    const as = (kind: Read["kind"], paths: Iterable<string>): Read[] =>
      Array.from(paths, (path) => ({ kind, path }));
    const merelyPresent = [...presences].filter((path) => !files.has(path) && !folders.has(path));
    return [
      ...as("files", files),
      ...as("presences", merelyPresent),
      ...as("folders", folders),
      ...as("links", links),
      ...as("absentFiles", absences),
      ...as("absentFolders", absences),
    ];
  }

  #isIgnored(path: string): boolean {
    return this.#tracing.ignored.some((folder) => isWithin(folder, path));
  }

  #wrap(owner: object, name: string, question: Question): void {
    const calls = owner as Record<string, Call | undefined>;
    const original = calls[name];
    if (original === undefined) return;
    const { hidden, readText } = this.#tracing;
    const traced: Call = (given, ...rest) => {
      if (typeof given !== "string" && !(given instanceof URL)) return original(given, ...rest);
      const path = resolve(given instanceof URL ? fileURLToPath(given) : given);
      if (hidden.some((folder) => isWithin(folder, path))) return original(`${path}/.absent`, ...rest);
      this.note(path, question);
      const isText = name.startsWith("readFile") && asksForText(rest[0]) && this.#seen.files.has(path);
      if (isText && name === "readFileSync") return readText(path);
      return isText && owner === fs.promises
        ? Promise.resolve(path).then(readText)
        : original(given, ...rest);
    };
    // `realpathSync.native`, and what `promisify` looks for.
    calls[name] = Object.defineProperties(traced, Object.getOwnPropertyDescriptors(original));
  }
}
