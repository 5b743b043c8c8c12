// V8's raw coverage as a part of a cached result.
import { randomUUID } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { FileTrace } from "../../../../core/api/trace.js";
import { isFile, isWithin } from "../../../../core/kit.js";
import type { Attachment } from "../../../shared/check-cache/whole.js";
import { ownFile } from "../../../shared/own-files.js";
import { MIRRORS } from "../../../shared/test-names.js";

interface Script {
  readonly url: string;
  /** For code that is in no file. The source map is kept apart, since its paths have to move with the project. */
  readonly generated?: { readonly code: string; readonly map: unknown };
}

/** One of V8's files. */
export interface RawCoverage {
  readonly result: readonly Script[];
  readonly "source-map-cache"?: Readonly<Record<string, unknown>>;
}

// In two pieces, or a tool would take it for this file's own.
const MAP_COMMENT = ["//# sourceMappingURL", "=data:application/json;base64,"].join("");

function isMeasured(url: string): boolean {
  if (!url.startsWith("file:") || url.replace(MIRRORS, "").includes("/node_modules/")) return false;
  return !isWithin(ownFile("dist/bundle"), fileURLToPath(url));
}

function withCode(script: Script, folder: string): Script {
  const path = fileURLToPath(script.url);
  if (!isWithin(folder, path)) return script;
  const text = readFileSync(path, "utf8");
  const at = text.lastIndexOf(MAP_COMMENT);
  const map: unknown = JSON.parse(Buffer.from(text.slice(at + MAP_COMMENT.length), "base64").toString());
  // Only the places of its lines and words matter, which must not shift with the length of a path in it.
  return { ...script, url: "", generated: { code: text.slice(0, at).replaceAll(/\S/g, "x"), map } };
}

function read(path: string, folder: string): RawCoverage[] {
  const raw = JSON.parse(readFileSync(path, "utf8")) as RawCoverage;
  const result = raw.result.filter(({ url }) => isMeasured(url)).map((script) => withCode(script, folder));
  const maps = Object.entries(raw["source-map-cache"] ?? {}).filter(([url]) => isMeasured(url));
  return result.length === 0 ? [] : [{ result, "source-map-cache": Object.fromEntries(maps) }];
}

/** What the actors that are `wanted` wrote into the folder. */
export function collectCoverage(
  { paths }: FileTrace,
  folder: string,
  isWanted: (actor: number) => boolean = () => true,
): RawCoverage[] {
  return paths
    .filter(({ path, change }) => change?.actors.some(isWanted) && posix.dirname(path) === folder)
    .filter(({ path }) => path.endsWith(".json") && isFile(path))
    .flatMap(({ path }) => read(path, folder));
}

export function restoreCoverage(all: readonly RawCoverage[], folder: string): void {
  const place = ({ generated, ...script }: Script): Script => {
    if (generated === undefined) return script;
    const file = `${folder}/scripts/${randomUUID()}.js`;
    const map = Buffer.from(JSON.stringify(generated.map)).toString("base64");
    mkdirSync(posix.dirname(file), { recursive: true });
    writeFileSync(file, `${generated.code}${MAP_COMMENT}${map}\n`);
    return { ...script, url: pathToFileURL(file).href };
  };
  for (const raw of all)
    writeFileSync(
      `${folder}/coverage-${randomUUID()}.json`,
      JSON.stringify({ ...raw, result: raw.result.map(place) }),
    );
}

export const coverageIn = (folder: string): Attachment => ({
  collect: (trace) => collectCoverage(trace, folder),
  restore: (collected) => restoreCoverage(collected as RawCoverage[], folder),
});
