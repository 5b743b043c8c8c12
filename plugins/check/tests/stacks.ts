// Places in compiled files as places in their sources. Doing this afterwards costs a passing test nothing.
import { readFileSync } from "node:fs";
import { SourceMap, type SourceMapPayload, type SourceMapping } from "node:module";
import { dirname, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";
import type { Project } from "../../../core/api/index.js";
import { isFile, relativeTo } from "../../../core/kit.js";
import { ownFile } from "../../shared/own-files.js";
import { regexpFor } from "../../shared/patterns.js";
import type { Failure } from "./protocol.js";

const MAX_FRAMES = 12;
const MACHINERY =
  /[( ]node:|<anonymous>\)?$| Promise\.\w+ \(index \d+\)$|\/node_modules\/(@?jest[^/]*|@?vitest|expect|fast-check)\//;

export class Stacks {
  readonly #startDir: string;
  readonly #place: RegExp;
  readonly #maps = new Map<string, SourceMap | undefined>();

  constructor({ root, startDir }: Project) {
    this.#startDir = startDir;
    this.#place = new RegExp(
      `((?:${regexpFor(pathToFileURL(root).href)}|${regexpFor(root)})/[^\\n:]*?\\.[cm]?[jt]sx?):(\\d+):(\\d+)`,
      "g",
    );
  }

  text(raw: string): string {
    return stripVTControlCharacters(raw).replaceAll(
      this.#place,
      (_, address: string, line: string, column: string) => {
        const file = address.startsWith("file:") ? fileURLToPath(address) : address;
        const entry: Partial<SourceMapping> =
          this.#mapOf(file)?.findEntry(Number(line) - 1, Number(column) - 1) ?? {};
        if (entry.originalSource === undefined)
          return `${relativeTo(this.#startDir, file)}:${line}:${column}`;
        return `${relativeTo(this.#startDir, resolve(dirname(file), entry.originalSource))}:${entry.originalLine! + 1}:${entry.originalColumn! + 1}`;
      },
    );
  }

  failure({ message, stack = "" }: Failure): Failure {
    const own = ownFile("dist/bundle");
    const frames = stack
      .split("\n")
      .filter((line) => line !== "" && !MACHINERY.test(line) && !line.includes(own));
    return {
      message: this.text(message).trimEnd(),
      stack: this.text(
        [...new Set(frames)]
          .slice(0, MAX_FRAMES)
          .map((line) => line.trim())
          .join("\n"),
      ),
    };
  }

  #mapOf(file: string): SourceMap | undefined {
    if (!this.#maps.has(file)) {
      const payload = isFile(`${file}.map`)
        ? (JSON.parse(readFileSync(`${file}.map`, "utf8")) as SourceMapPayload)
        : undefined;
      this.#maps.set(file, payload && new SourceMap(payload));
    }
    return this.#maps.get(file);
  }
}
