// Reading the indexes, searching them, and turning a row into a spec.
import { readFileSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { SourceQuery } from "../../../core/api/dependencies.js";
import type { Build } from "../../../core/api/index.js";
import {
  ReportedFailure,
  UsageError,
  describeError,
  hexDigestOf,
  isFile,
  redact,
  relativeTo,
  replaceFile,
  splitWords,
  statIfPresent,
  suggest,
} from "../../../core/kit.js";
import { table } from "../../shared/columns.js";
import { networkOf } from "../../shared/http/network.js";
import { joinWords } from "../../shared/join-words.js";
import { ownFile } from "../../shared/own-files.js";
import { INDEX_FILE, MAX_INDEX_BYTES, parseIndex, type Row } from "./table.js";

/** The word of a method's usage that a row's version fills. */
export const VERSION_WORD = /REF|REV|RANGE|VERSION/;

async function bytesAt(build: Build, place: string): Promise<Buffer> {
  if (!/^https?:\/\//i.test(place)) {
    const stats = statIfPresent(place);
    if (!stats?.isFile())
      throw new UsageError(`packageIndexes names ${place}, which does not exist. Mend the path.`);
    return stats.size > MAX_INDEX_BYTES ? Buffer.alloc(MAX_INDEX_BYTES + 1) : readFileSync(place);
  }
  const copy = `${build.project.home}/indexes/${hexDigestOf(redact(place))}`;
  const network = networkOf(build, MAX_INDEX_BYTES);
  if (network.offline && isFile(copy)) return readFileSync(copy);
  try {
    const { downloadBytes } = await import("../../shared/http/download.js");
    const bytes = await downloadBytes(network, place);
    if (redact(bytes.toString()) === bytes.toString() && !build.dryRun) replaceFile(copy, bytes);
    return bytes;
  } catch (error) {
    throw error instanceof ReportedFailure
      ? error
      : new Error(`cannot read the index ${place}: ${describeError(error)}`);
  }
}

const loaded = new WeakMap<Build, Promise<Map<string, Row>>>();

/** The project's own index, then those of the setting, then tsmk's. The first row of a name wins. */
function readIndexes(build: Build, extra: readonly string[]): Promise<Map<string, Row>> {
  const read = async (): Promise<Map<string, Row>> => {
    const rows = new Map<string, Row>();
    for (const place of [...[INDEX_FILE].filter(isFile), ...extra, ownFile(INDEX_FILE)]) {
      for (const row of parseIndex(await bytesAt(build, place), place, build.warn).rows) {
        const isPlaced = /^\.\.?\//.test(row.source) && !place.includes("://");
        const source = isPlaced
          ? relativeTo(build.project.root, resolve(posix.dirname(place), row.source)).replace(
              /^(?!\.\.)/,
              "./",
            )
          : row.source;
        if (!rows.has(row.name)) rows.set(row.name, { ...row, source });
      }
    }
    return rows;
  };
  if (!loaded.has(build)) loaded.set(build, read());
  return loaded.get(build)!;
}

export async function findRow(build: Build, extra: readonly string[], name: string): Promise<Row> {
  const rows = await readIndexes(build, extra);
  const row = rows.get(name);
  if (row !== undefined) return row;
  throw new UsageError(
    `the package index has no "${name}".${suggest(name, rows.keys(), 'Look with "tsmk search q=WORD", or write "registry RANGE".')}`,
  );
}

/** The version goes where the method's usage has one, and the source's words fill the other places. */
export async function expand({ build, name, args }: SourceQuery, extra: readonly string[]): Promise<string> {
  const row = await findRow(build, extra, name);
  const version = args[0] ?? row.version;
  const usage = build.declared.fetchMethods.get(row.method)?.usage?.split(" ");
  const at = usage?.findIndex((word) => VERSION_WORD.test(word)) ?? Infinity;
  const hasOnePlace =
    usage !== undefined && usage.filter((word) => /URL|PATH|PACKAGE/.test(word)).length === 1 && at >= 0;
  const words =
    row.source === "" ? [] : hasOnePlace || usage?.length === 1 ? [row.source] : splitWords(row.source);
  if (at < 0 && args.length > 0)
    throw new Error(`the index gives it as "${row.method}", which has no versions. Write "index" alone.`);
  if (usage?.[at]?.includes("@")) words[0] += version && `@${version}`;
  else if (at >= 0 && (version !== "" || at < words.length))
    words.splice(at, 0, version || (at === 0 ? "latest" : "HEAD"));
  if (usage?.at(-1) === "[PACKAGE]" && words.at(-1) === name) words.pop();
  return joinWords([row.method, ...words]);
}

export async function search(build: Build, extra: readonly string[]): Promise<void> {
  const query = (build.project.argument("q") ?? "").normalize().toLowerCase().trim();
  const rank = ({ name }: Row): number => (name === query ? 0 : name.toLowerCase().includes(query) ? 1 : 2);
  const found = [...(await readIndexes(build, extra)).values()]
    .filter(({ name, description }) =>
      query.split(/\s+/).every((word) => `${name} ${description}`.toLowerCase().includes(word)),
    )
    .sort((a, b) => rank(a) - rank(b) || (a.name < b.name ? -1 : 1))
    .map((row) => ({ ...row, source: redact(row.source) }));
  const lines = table(
    found.map(({ name, method, version, description, homepage }) => [
      name,
      `${method} ${version}`,
      `${description}${homepage && `  ${homepage}`}`,
    ]),
  );
  build.result(found, found.length > 0 ? lines : `No package matches "${query}".`);
}
