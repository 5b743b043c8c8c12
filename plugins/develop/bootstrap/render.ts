// The built-in templates: folders of real files, with {{name}} in their paths and text.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { App } from "../../../core/api/index.js";
import { slashes } from "../../../core/kit.js";
import { ownFile } from "../../shared/own-files.js";

export const ENDING = ".tmpl";

const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends false
  finally for function if implements import in instanceof interface let new null package private protected public return
  static super switch this throw true try typeof var void while with yield require exports`.split(/\s+/),
);

/** `util/http-client` as httpClient. */
function identifierFor(name: string): string {
  const camel = name
    .slice(name.lastIndexOf("/") + 1)
    .replaceAll(/[^\p{L}\p{N}_]+(.?)/gu, (_, next: string) => next.toUpperCase());
  return /^\p{N}/u.test(camel) || RESERVED.has(camel) ? `_${camel}` : camel;
}

interface Surroundings {
  readonly spaces?: number;
  /** Where the files go, if it exists already. */
  readonly app?: App | undefined;
}

/** The caller has checked the name: it holds nothing that needs escaping in code or JSON. */
export function fillerFor(name: string, { spaces = 0, app }: Surroundings): (text: string) => string {
  const parts = name.split("/");
  const values = new Map([
    ["name", name],
    ["base", parts.at(-1)!],
    ["identifier", identifierFor(name)],
    ["root", parts.map(() => "..").join("/")],
    ["dirname", app === undefined || app.manifest["type"] === "module" ? "import.meta.dirname" : "__dirname"],
    ["sp", String(spaces)],
  ]);
  // Other braces are the file's own, as in a Django template.
  return (text) => text.replaceAll(/\{\{(\w+)\}\}/g, (whole, key: string) => values.get(key) ?? whole);
}

export function render(
  folders: readonly string[],
  name: string,
  around: Surroundings = {},
): Record<string, string> {
  const fill = fillerFor(name, around);
  const files = folders.flatMap((folder) => {
    const dir = ownFile(`plugins/develop/bootstrap/templates/${folder}`);
    return readdirSync(dir, { recursive: true, encoding: "utf8" })
      .filter((path) => path.endsWith(ENDING))
      .sort()
      .map((path) => [
        fill(slashes(path).slice(0, -ENDING.length)),
        fill(readFileSync(join(dir, path), "utf8")),
      ]);
  });
  return Object.fromEntries(files) as Record<string, string>;
}
