// The reports that a check writes, which are stored with its result so that a fresh checkout need not run it for them.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { isOutside, lstatIfPresent, replaceFile } from "../../../core/kit.js";

export interface Report {
  /** From the root. */
  readonly path: string;
  /** Text is stored as such, so that the project's path in it moves with the project. */
  readonly encoding: "utf8" | "base64";
  readonly content: string;
}

const REPORT = /(^|\/)(coverage|reports?|test-results)\/|\.(xml|tap|sarif|lcov)$/;
const MAX_BYTES = 32 * 1024 * 1024;

const isReport = (path: string): boolean =>
  REPORT.test(path) && !isOutside(path) && posix.normalize(path) === path && !/(^|\/)\.git\//.test(path);

function read(path: string): Report {
  const bytes = readFileSync(path);
  const encoding = Buffer.from(bytes.toString()).equals(bytes) ? "utf8" : "base64";
  return { path, encoding, content: bytes.toString(encoding) };
}

/** Takes the reports out of the files that a check left. */
export function collectReports(left: readonly string[]): { reports: Report[]; others: string[] } {
  const reports: Report[] = [];
  const others: string[] = [];
  let bytes = 0;
  for (const path of left) {
    const stats = isReport(path) ? lstatIfPresent(path) : undefined;
    bytes += stats?.size ?? 0;
    if (stats?.isFile() && bytes <= MAX_BYTES) reports.push(read(path));
    else others.push(path);
  }
  return { reports, others };
}

/** Writes those that are missing. If another file stands in the place of one, it writes none, and says so. */
export function restoreReports(reports: readonly Report[]): string | undefined {
  const missing: Report[] = [];
  for (const report of reports) {
    const { path, encoding, content } = report;
    if (!isReport(path)) return "its entry is damaged";
    const stats = lstatIfPresent(path);
    if (stats === undefined) missing.push(report);
    else if (!stats.isFile() || readFileSync(path, encoding) !== content)
      return `its entry differs in ${path}`;
  }
  for (const { path, encoding, content } of missing) replaceFile(path, Buffer.from(content, encoding));
  return undefined;
}
