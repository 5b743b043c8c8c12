// Reads an application's sources for their imports of generated modules. It is loaded only when a source has changed.
import { posix } from "node:path";
import { findSpecifiers } from "../imports.js";

export interface GeneratedImport {
  /** Without its ending. A relative import is given from the root, after a slash. Any other may be an alias, and stays as it is. */
  readonly module: string;
  /** As `file:line:column`. */
  readonly place: string;
}

export function generatedImportsIn(file: string, text: string, generatedName: RegExp): GeneratedImport[] {
  const specifiers = findSpecifiers(text);
  // In TSX a "<" may open an element or a list of type parameters, and tokens cannot tell which. Both readings count.
  if (file.endsWith(".tsx")) specifiers.push(...findSpecifiers(text, true));
  return specifiers.flatMap(({ name, start, keyword }) => {
    const module = name.replace(/\.[jt]s$/, "");
    const isImport = keyword !== "module" && keyword !== "resolve";
    if (!isImport || !generatedName.test(module)) return [];
    const lines = text.slice(0, start).split(/\r\n|\r|\n/);
    return {
      module: module.startsWith(".") ? `/${posix.join(posix.dirname(file), module)}` : module,
      place: `${file}:${lines.length}:${lines.at(-1)!.length}`,
    };
  });
}
