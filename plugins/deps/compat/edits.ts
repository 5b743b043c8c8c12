// Changes to JSON files that touch nothing else in them: not a comment, a line end or an indentation.
import { findNodeAtLocation, getNodeValue, parseTree, type Node } from "jsonc-parser";
import type { Build } from "../../../core/api/index.js";
import { isFile, readText } from "../../../core/kit.js";
import { rewriteText } from "../../shared/rewrite-text.js";

type Path = readonly string[];

const NEW_FILE = "{\n}\n";

const oneLine = (value: unknown): string =>
  JSON.stringify(value, undefined, 1)
    .replaceAll(/\[\n */g, "[")
    .replaceAll(/\n *\]/g, "]")
    .replaceAll(/\n */g, " ");

const indentAt = (text: string, offset: number): string =>
  /^[ \t]*/.exec(text.slice(text.lastIndexOf("\n", offset) + 1))![0];

/** Adds a last item to an object or an array, laid out as its other items are. */
function insert(text: string, container: Node, key: string | undefined, value: unknown): string {
  const [last, close] = [container.children?.at(-1), container.offset + container.length - 1];
  const label = key === undefined ? "" : `${JSON.stringify(key)}: `;
  const end = last === undefined ? container.offset + 1 : last.offset + last.length;
  const tail = text.slice(end, close);
  if (!text.slice(container.offset, last?.offset ?? close).includes("\n")) {
    const gap = last === undefined && container.type === "object" && tail === "" ? " " : "";
    return `${text.slice(0, end)}${last === undefined ? gap : ", "}${label}${oneLine(value)}${gap}${text.slice(end)}`;
  }
  const [newline, step] = [text.includes("\r\n") ? "\r\n" : "\n", /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  "];
  const indent = last === undefined ? indentAt(text, container.offset) + step : indentAt(text, last.offset);
  const isBlock = key !== undefined && typeof value === "object" && !Array.isArray(value);
  const written = isBlock
    ? JSON.stringify(value, undefined, step).replaceAll("\n", newline + indent)
    : oneLine(value);
  const hasComma = tail.replaceAll(/\/\*[^]*?\*\/|\/\/.*/g, "").includes(",");
  // After the comments that follow the last item, since they are about it.
  const at = end + tail.trimEnd().length;
  const added = `${newline}${indent}${label}${written}${hasComma ? "," : ""}`;
  return `${text.slice(0, end)}${last === undefined || hasComma ? "" : ","}${text.slice(end, at)}${added}${text.slice(at)}`;
}

export class Edits {
  readonly #texts = new Map<string, string>();

  get(file: string, path: Path): unknown {
    const node = this.#find(file, path);
    return node && getNodeValue(node);
  }

  set(file: string, path: Path, value: unknown): void {
    const [text, node] = [this.#text(file), this.#find(file, path)];
    if (node !== undefined) {
      if (JSON.stringify(getNodeValue(node)) === JSON.stringify(value)) return;
      this.#texts.set(
        file,
        text.slice(0, node.offset) + oneLine(value) + text.slice(node.offset + node.length),
      );
      return;
    }
    const [above, key] = [path.slice(0, -1), path.at(-1)!];
    const parent = this.#find(file, above);
    if (parent?.type === "object") this.#texts.set(file, insert(text, parent, key, value));
    else this.set(file, above, { [key]: value });
  }

  append(file: string, path: Path, value: unknown): void {
    const node = this.#find(file, path);
    if (node?.type === "array") this.#texts.set(file, insert(this.#text(file), node, undefined, value));
    else this.set(file, path, [value]);
  }

  async save(build: Build): Promise<void> {
    for (const [file, text] of [...this.#texts].sort(([a], [b]) => (a < b ? -1 : 1)))
      await build.act(isFile(file) ? "EDIT" : "NEW", file, () => rewriteText(file, text));
  }

  #text(file: string): string {
    const text = this.#texts.get(file) ?? (isFile(file) ? readText(file) : "");
    // A tsconfig may be empty, or hold only comments.
    return parseTree(text) === undefined ? text.replace(/(?<=[^\n])$/, "\n") + NEW_FILE : text;
  }

  #find(file: string, path: Path): Node | undefined {
    return findNodeAtLocation(parseTree(this.#text(file), [], { allowTrailingComma: true })!, [...path]);
  }
}
