// A project's own templates: the folders that `newTemplates` names.
import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { isAbsolute, posix } from "node:path";
import type { Build, Setting, Template } from "../../../core/api/index.js";
import {
  UsageError,
  decodeText,
  encodingOf,
  isFile,
  isFolder,
  isRecord,
  readJson,
} from "../../../core/kit.js";
import { isLitter, listTree } from "../../shared/tree.js";
import { ENDING, fillerFor } from "./render.js";

export type Folders = Setting<Readonly<Record<string, unknown>>>;

const MANIFEST = "package.json";
const MAX_FILES = 1000;
const MAX_BYTES = 1024 * 1024;

function textOf(file: string): string {
  if (!isFile(file))
    throw new UsageError(`${file} is no file, nor a link to one. Put the files themselves in the template.`);
  if (statSync(file).size > MAX_BYTES)
    throw new UsageError(
      `${file} is larger than 1 MiB, the limit for a template. Move it out of the folder.`,
    );
  const bytes = readFileSync(file);
  const text = decodeText(bytes).replaceAll(/\r\n?/g, "\n");
  const isDamaged = encodingOf(bytes).encoding === "utf8" && !isUtf8(bytes);
  const fault = text.includes("\0") ? text.indexOf("\0") : isDamaged ? text.indexOf("\uFFFD") : -1;
  if (fault < 0) return text;
  throw new UsageError(
    `${file}:${text.slice(0, fault).split("\n").length}: this is not UTF-8 text. ` +
      "Save the file as UTF-8, or move it out of the template.",
  );
}

async function templateIn(dir: string, name: string, origin: string): Promise<Template> {
  const file = posix.join(dir, MANIFEST);
  const manifest = isFile(file) ? await readJson(file, file) : {};
  const packagesIn = (field: string): Record<string, string> => {
    const table = manifest[field] ?? {};
    if (isRecord(table) && Object.values(table).every((range) => typeof range === "string"))
      return table as Record<string, string>;
    throw new UsageError(`${file}: "${field}" must give a version for each name, as in { "ws": "^8" }.`);
  };
  return {
    name,
    help: typeof manifest["description"] === "string" ? manifest["description"] : `The files of ${dir}`,
    dependencies: packagesIn("dependencies"),
    devDependencies: packagesIn("devDependencies"),
    files(given, app) {
      if (!isFolder(dir)) throw new UsageError(`${origin}: ${dir} is no folder. Mend the path.`);
      const paths = listTree(dir, isLitter).filter((path) => path !== MANIFEST);
      if (paths.length === 0 || paths.length > MAX_FILES) {
        throw new UsageError(
          `${origin}: ${dir} holds ${paths.length} files, and a template has 1 to ${MAX_FILES}. Is it the right folder?`,
        );
      }
      const fill = fillerFor(given, { app });
      return Object.fromEntries(
        paths.map((path) => [
          fill(path.endsWith(ENDING) ? path.slice(0, -ENDING.length) : path),
          fill(textOf(posix.join(dir, path))),
        ]),
      );
    },
  };
}

/** The plugins' templates and the project's, which take the place of any with their names. */
export async function allTemplates(build: Build, folders: Folders): Promise<Map<string, Template>> {
  const templates = new Map<string, Template>(build.declared.templates);
  for (const { value, source } of folders.inConfigs()) {
    for (const [name, folder] of Object.entries(value)) {
      const origin = `${source.file}: newTemplates.${name}`;
      if (typeof folder !== "string" || folder === "")
        throw new UsageError(`${origin} must be the path of a folder, such as "scaffolds/${name}".`);
      const dir = isAbsolute(folder) ? folder : posix.join(source.dir, folder);
      templates.set(name, await templateIn(dir, name, origin));
    }
  }
  return templates;
}

export async function listTemplates(build: Build, folders: Folders): Promise<void> {
  for (const { name, help, dependencies, devDependencies } of (await allTemplates(build, folders)).values()) {
    const packages = Object.keys({ ...dependencies, ...devDependencies });
    build.log(`${name.padEnd(16)} ${help}${packages.length > 0 ? `; adds ${packages.join(", ")}` : ""}`);
  }
}
