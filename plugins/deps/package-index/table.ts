// An index file, as a person or a spreadsheet saved it.
import { isUtf8 } from "node:buffer";
import { stripVTControlCharacters } from "node:util";
import { parse } from "csv-parse/sync";
import { UsageError, decodeText } from "../../../core/kit.js";

export const INDEX_FILE = "packages.index.tsv";
export const COLUMNS = ["name", "method", "source", "version", "homepage", "description"] as const;
export const MAX_INDEX_BYTES = 16 * 1024 * 1024;

export type Row = Readonly<Record<(typeof COLUMNS)[number], string>>;

export interface Table {
  readonly rows: readonly Row[];
  /** The file's own, in lower case. */
  readonly header: readonly string[];
  readonly delimiter: string;
}

const DELIMITERS = ["\t", ";", ",", "|"];

const tidy = (cell: string): string =>
  stripVTControlCharacters(cell)
    .normalize()
    .replaceAll(/[\u200B\uFEFF]/g, "")
    .replaceAll(/[\s\p{Cc}]+/gu, " ")
    .trim();
const isHeader = (cells: readonly string[]): boolean =>
  ["name", "method"].every((column) => cells.some((cell) => tidy(cell).toLowerCase() === column));

export function parseIndex(bytes: Buffer, place: string, warn: (text: string) => void): Table {
  if (bytes.length > MAX_INDEX_BYTES)
    throw new UsageError(`${place} is larger than 16 MiB, the limit for an index. Is it the right file?`);
  const lines = decodeText(bytes).split(/\r\n|\r|\n/);
  const delimiterOf = (line: string): string | undefined =>
    DELIMITERS.find((each) => isHeader(line.replace(/^#/, "").replaceAll('"', "").split(each)));
  // A title may stand above the header.
  const headerAt = lines.slice(0, 20).findIndex(delimiterOf);
  if (headerAt < 0 && lines.every((line) => line.trim() === ""))
    return { rows: [], header: [], delimiter: "\t" };
  if (headerAt < 0)
    throw new UsageError(
      `${place}:1: no header. Start the file with the columns ${COLUMNS.join(", ")}, with tabs between them.`,
    );
  const delimiter = delimiterOf(lines[headerAt]!)!;
  const garbled = lines.findIndex((line) => line.includes("\uFFFD"));
  if (garbled >= 0 && !isUtf8(bytes))
    warn(
      `${place}:${garbled + 1}: this is not UTF-8 text, so some letters are lost. Save the file as UTF-8.`,
    );

  const records: [cells: string[], line: number][] = [];
  try {
    parse(lines.slice(headerAt).join("\n").replace(/^#/, ""), {
      delimiter,
      relax_quotes: true,
      relax_column_count: true,
      on_record: (cells, { lines: line }) => void records.push([cells.map(tidy), headerAt + line]),
    });
  } catch {
    throw new UsageError(
      `${place}:${(records.at(-1)?.[1] ?? headerAt) + 1}: a quote is not closed. Close it, or remove it.`,
    );
  }
  const header = records.shift()![0].map((cell) => cell.toLowerCase());
  const rows = new Map<string, Row>();
  for (const [cells, line] of records) {
    if (cells.every((cell) => cell === "") || cells[0]!.startsWith("#") || isHeader(cells)) continue;
    const row = Object.fromEntries(
      COLUMNS.map((column) => [column, cells[header.indexOf(column)] ?? ""]),
    ) as Row;
    const lacking = (["name", "method"] as const).find((column) => !/^\S+$/.test(row[column]));
    if (lacking !== undefined)
      throw new UsageError(
        `${place}:${line}: the ${lacking} must be one word, not "${row[lacking]}". Check the row's columns.`,
      );
    const twin = rows.get(row.name);
    const own = { ...row, method: row.method.toLowerCase() };
    if (twin !== undefined && JSON.stringify(twin) !== JSON.stringify(own))
      throw new UsageError(`${place}:${line}: "${row.name}" is listed twice. Keep one row.`);
    rows.set(row.name, own);
  }
  return { rows: [...rows.values()], header, delimiter };
}
