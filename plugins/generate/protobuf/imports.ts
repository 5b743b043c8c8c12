// A .proto file with all that it imports, read as buf is to see it.
import { posix } from "node:path";
import type { Job } from "../../../core/api/index.js";
import { SourceError } from "../../../core/kit.js";
import { literal } from "../../shared/generators/emit.js";
import { Unusable } from "../../shared/generators/placeholders.js";
import { blank, readSourceText } from "../../shared/generators/source-text.js";

const STRING = String.raw`"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'`;
const COMMENTS = new RegExp(String.raw`(${STRING})|//.*|/\*[^]*?\*/`, "g");
const IMPORTS = new RegExp(String.raw`\bimport\s*(?:(?:public|weak|option)\s*)?(${STRING})|${STRING}`, "dg");

const withoutComments = (text: string): string =>
  text.replaceAll(COMMENTS, (comment, string: string | undefined) => string ?? blank(comment));

export interface ProtoFile {
  /** With each import named from src/. */
  readonly text: string;
  readonly imports: readonly string[];
  /** The paths at which imports were looked for. */
  readonly probed: readonly string[];
  readonly fault: SourceError | undefined;
}

export class ProtoFiles {
  readonly #root: string;
  readonly #sources: ReadonlySet<string>;
  readonly #files = new Map<string, ProtoFile>();

  constructor(root: string, sources: readonly string[]) {
    this.#root = root;
    this.#sources = new Set(sources);
  }

  /** The source and what it imports, directly or not. The job comes to depend on them. */
  closureOf(source: string, { watch }: Job): Map<string, ProtoFile> {
    const closure = new Map<string, ProtoFile>();
    const pending = new Set([source]);
    for (const path of pending) {
      watch.file(path);
      const file = this.#files.get(path) ?? this.#read(path);
      this.#files.set(path, file);
      closure.set(path, file);
      for (const probed of file.probed) watch.presence(probed);
      for (const imported of file.imports) pending.add(imported);
    }
    return closure;
  }

  /** src/ first, then each folder on the way down to the importer: any of them may be what protoc gets as -I. */
  #candidates(importer: string, name: string): string[] {
    const parts = isWellKnown(name) ? [] : posix.relative(this.#root, importer).split("/").slice(0, -1);
    return Array.from({ length: parts.length + 1 }, (_, depth) =>
      posix.join(this.#root, ...parts.slice(0, depth), name),
    );
  }

  #read(path: string): ProtoFile {
    const original = readSourceText(path, withoutComments);
    const [imports, probed]: [string[], string[]] = [[], []];
    let [text, copied] = ["", 0];
    let fault: SourceError | undefined;
    for (const { 1: quoted, indices } of withoutComments(original).matchAll(IMPORTS)) {
      if (quoted === undefined) continue;
      const [name, [start, end]] = [quoted.slice(1, -1), indices![1]!];
      const candidates = this.#candidates(path, name);
      const found = candidates.find((candidate) => this.#sources.has(candidate));
      probed.push(...candidates);
      if (found !== undefined) {
        imports.push(found);
        text += original.slice(copied, start) + literal(posix.relative(this.#root, found));
        copied = end;
      } else if (!isWellKnown(name)) {
        const message = `${literal(name)} is not in ${this.#root}/, and imports are never fetched. Mend the path, or copy the file to ${posix.join(this.#root, name)}.`;
        fault ??= Unusable.at(path, original, start, message);
      }
    }
    return { text: text + original.slice(copied), imports, probed, fault };
  }
}

/** These come with buf, and their code with the library. */
function isWellKnown(name: string): boolean {
  return name.startsWith("google/protobuf/");
}
