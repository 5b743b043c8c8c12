// The files of a release that lie outside releases/: its script, its config and the overlays.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import type { Job } from "../../../core/api/index.js";
import {
  UsageError,
  isExecutable,
  isFile,
  isFolder,
  readText,
  refuseUndecoded,
  suggest,
} from "../../../core/kit.js";
import { ownFile } from "../../shared/own-files.js";
import type { Definition } from "./definition.js";
import type { Entry } from "./folder.js";
import { parseArgs, parseEnv } from "./runtime/config-files.js";
import { ARGS_FILE, ENV_FILE } from "./runtime/layout.js";
import { isUnshipped, listFolder } from "./shipping/package-files.js";

/** `{{"{{"}}` gives the braces themselves. */
function fill(file: string, values: Readonly<Record<string, unknown>>, origin: string): string {
  const text = readText(file);
  refuseUndecoded(text, file);
  return text.replaceAll(
    /\{\{\s*(?:([A-Za-z_]\w*)|"\{\{")\s*\}\}/g,
    (_, name: string | undefined, index: number) => {
      if (name === undefined) return "{{";
      if (Object.hasOwn(values, name)) return String(values[name]);
      const hint = suggest(name, Object.keys(values), `Add it to vars in ${origin}.`);
      throw new UsageError(
        `${file}:${text.slice(0, index).split("\n").length}: no variable "${name}".${hint}`,
      );
    },
  );
}

export const overlaySources = ({ home, overlays = [] }: Definition): string[] =>
  overlays
    .flatMap((overlay) => ("copy" in overlay ? overlay.copy : "template" in overlay ? overlay.template : []))
    .map((path) => (posix.isAbsolute(path) ? path : posix.join(home.dir, path)).replace(/(.)\/$/, "$1"));

export function sharedEntries(
  definition: Definition,
  version: string,
  watch: Job["watch"],
): { entries: Map<string, Entry>; folders: string[] } {
  const { name, home, config, overlays = [], vars, origin } = definition;
  const script = ownFile("plugins/ship/release/templates/start.sh");
  watch.file(script);
  const entries = new Map<string, Entry>([
    [`bin/${name}`, { content: readFileSync(script), isExecutable: true }],
  ]);
  const folders: string[] = [];
  const copyFolder = (source: string, to: string): void => {
    for (const [path, link] of listFolder(source, ".", isUnshipped, watch))
      entries.set(`${to}/${path}`, link === undefined ? { source: `${source}/${path}` } : { link });
  };

  const configFolder = posix.join(home.dir, config ?? "config");
  if (config !== undefined && !isFolder(configFolder))
    throw new UsageError(`${origin}: config names "${config}", which is no folder. Mend the path.`);
  copyFolder(configFolder, "config");

  const sources = overlaySources(definition);
  for (const overlay of overlays) {
    if ("mkdir" in overlay) folders.push(overlay.mkdir);
    else if ("link" in overlay)
      entries.set(overlay.to, { link: posix.relative(posix.dirname(overlay.to), overlay.link) || "." });
    else {
      const source = sources.shift()!;
      if ("copy" in overlay && isFolder(source)) copyFolder(source, overlay.to);
      else if ("copy" in overlay) entries.set(overlay.to, { source });
      else if (!isFile(source))
        throw new UsageError(`${origin}: the template ${source} is a folder. Name each of its files.`);
      else {
        const isProgram = isExecutable(watch.file(source));
        const text = fill(source, { name, version, ...vars }, origin);
        entries.set(overlay.to, {
          content: Buffer.from(isProgram ? text.replaceAll("\r\n", "\n") : text),
          isExecutable: isProgram,
        });
      }
    }
  }

  // Here, and not on the server.
  for (const [path, parse] of [
    [ENV_FILE, parseEnv],
    [ARGS_FILE, parseArgs],
  ] as const) {
    const entry = entries.get(path);
    if (entry !== undefined && "content" in entry) parse(entry.content, path);
    if (entry !== undefined && "source" in entry)
      parse((watch.file(entry.source), readFileSync(entry.source)), entry.source);
  }
  return { entries, folders };
}
