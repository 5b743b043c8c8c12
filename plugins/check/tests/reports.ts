// The results for people and for CI: on the terminal, as junit.xml and as a page.
import { readFileSync } from "node:fs";
import { ownFile } from "../../shared/own-files.js";
import { nameOf } from "./protocol.js";
import { count, totals, type CaseResult, type FileResult } from "./results.js";

/** The command that runs one case again. */
export type Rerun = (result: FileResult, failed: CaseResult) => string;

const MAX_SHOWN_LINES = 40;
const WHOLE_FILE = "(the file as a whole)";

const indented = (text: string, by = "  "): string => text.trimEnd().replaceAll(/^(?=.)/gm, by);
const detailOf = ({ failure }: CaseResult): string =>
  [failure?.message, failure?.stack].filter(Boolean).join("\n");
const titleOf = ({ path }: CaseResult): string => path.at(-1) ?? WHOLE_FILE;

export function describeFailures(results: readonly FileResult[], rerun: Rerun, colour: boolean): string {
  const paint = (code: number, text: string): string => (colour ? `\u001B[${code}m${text}\u001B[0m` : text);
  const blocks = results.flatMap((result) =>
    result.cases
      .filter(({ status }) => status === "failed")
      .map((failed) => {
        const lines = (
          failed.path.length === 0 || !failed.failure?.stack ? result.output + failed.output : failed.output
        )
          .trimEnd()
          .split("\n");
        const output = [
          ...(lines.length > MAX_SHOWN_LINES ? ["[...]"] : []),
          ...lines.slice(-MAX_SHOWN_LINES),
        ].join("\n");
        const detail = detailOf(failed).replaceAll(/^[+-] .*/gm, (line) =>
          paint(line.startsWith("+") ? 32 : 31, line),
        );
        return [
          `${paint(31, "FAILED")} ${[result.file.source, nameOf(failed.path)].filter(Boolean).join(": ")}`,
          indented(detail),
          ...(output === "" ? [] : ["  Output:", indented(output, "    ")]),
          `  Rerun: ${rerun(result, failed)}`,
        ].join("\n");
      }),
  );
  return blocks.map((block) => `\n${block}\n`).join("");
}

/** For XML and HTML alike. What XML 1.0 cannot hold is replaced. */
const escape = (text: string): string =>
  text
    .replaceAll(/[&<>"'\r]/g, (char) => `&#${char.charCodeAt(0)};`)
    .replaceAll(/(?![\t\n])[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, "\uFFFD");

const seconds = (milliseconds: number): string => (milliseconds / 1000).toFixed(3);

export function junitXml(results: readonly FileResult[]): string {
  const attributes = (values: Readonly<Record<string, string | number>>): string =>
    Object.entries(values)
      .map(([key, value]) => ` ${key}="${escape(String(value)).replaceAll("\n", "&#10;")}"`)
      .join("");
  const sums = (some: readonly FileResult[]): string =>
    attributes({
      tests: some.reduce((sum, { cases }) => sum + cases.length, 0),
      failures: count(some, "failed"),
      errors: 0,
      skipped: count(some, "skipped"),
      time: seconds(some.reduce((sum, { milliseconds }) => sum + milliseconds, 0)),
    });
  const output = (text: string): string => text && `<system-out>${escape(text)}</system-out>`;
  const suites = results.flatMap((result) => {
    const {
      file: { app, name, source },
      cases,
    } = result;
    const marks = result.isCached ? '<properties><property name="cached" value="true"/></properties>' : "";
    const elements = cases.map((each) => {
      const named = attributes({
        classname: [app.name, name, ...each.path.slice(0, -1)].join("."),
        name: titleOf(each),
        file: source,
        time: seconds(each.milliseconds),
      });
      const failure = `<failure${attributes({ message: each.failure?.message.split("\n")[0] ?? "" })}>${escape(detailOf(each))}</failure>`;
      return `    <testcase${named}>${marks}${{ passed: "", skipped: "<skipped/>", failed: failure }[each.status]}${output(each.output)}</testcase>`;
    });
    return [
      `  <testsuite${attributes({ name: source })}${sums([result])}>${marks}`,
      ...elements,
      `  ${output(result.output)}</testsuite>`,
    ];
  });
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${sums(results)}>`,
    ...suites,
    "</testsuites>",
    "",
  ].join("\n");
}

const MARKS = { passed: "✓", failed: "✗", skipped: "–" };

function fold(
  title: string,
  cases: readonly CaseResult[],
  note: string,
  body: string,
  isOpen = false,
): string {
  const status =
    (["failed", "passed"] as const).find((each) => cases.some((one) => one.status === each)) ?? "skipped";
  const line = `<b class="${status}" title="${status}">${MARKS[status]}</b> <span>${escape(title)}</span> <small>${note}</small>`;
  return body === ""
    ? `<p class="case">${line}</p>`
    : `<details${isOpen || status === "failed" ? " open" : ""}><summary>${line}</summary>${body}</details>`;
}

// The parser drops a line end that follows the tag.
const block = (text: string, kind: string): string => text && `<pre class="${kind}">\n${escape(text)}</pre>`;
const duration = (milliseconds: number): string =>
  milliseconds < 1000 ? `${milliseconds.toFixed(0)} ms` : `${(milliseconds / 1000).toFixed(1)} s`;

export function htmlPage(title: string, results: readonly FileResult[], rerun: Rerun): string {
  const level = (result: FileResult, cases: readonly CaseResult[], depth: number): string => {
    const keyOf = (each: CaseResult): unknown => (each.path.length > depth + 1 ? each.path[depth] : each);
    return [...new Set(cases.map(keyOf))]
      .map((key) => {
        const own = cases.filter((each) => keyOf(each) === key);
        const time = duration(own.reduce((sum, { milliseconds }) => sum + milliseconds, 0));
        if (typeof key === "string") return fold(key, own, time, level(result, own, depth + 1), true);
        const only = own[0]!;
        const failure =
          only.status === "failed"
            ? block(detailOf(only), "failure") + block(rerun(result, only), "rerun")
            : "";
        return fold(titleOf(only), own, time, failure + block(only.output, "output"));
      })
      .join("\n");
  };
  const files = results
    .toSorted((a, b) => Math.sign(count([b], "failed")) - Math.sign(count([a], "failed")))
    .map((result) =>
      fold(
        result.file.source,
        result.cases,
        `${totals([result])}, ${duration(result.milliseconds)}${result.isCached ? ", cached" : ""}`,
        level(result, result.cases, 0) + block(result.output, "output"),
      ),
    );
  return `<!doctype html>
<!-- prettier-ignore -->
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Tests of ${escape(title)}</title>
<style>${readFileSync(ownFile("plugins/check/tests/templates/report.css"), "utf8")}</style>
<h1>Tests of ${escape(title)}</h1>
<p class="${count(results, "failed") > 0 ? "failed" : "passed"}">${totals(results)}</p>
${files.join("\n")}
</html>
`;
}
