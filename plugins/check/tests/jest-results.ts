// Jest's results as tsmk's events.
import type { Event, Failure } from "./protocol.js";

/** What `jest --json` writes. */
export interface JestReport {
  readonly testResults: readonly {
    readonly name: string;
    readonly status: string;
    readonly message: string;
    readonly assertionResults: readonly {
      readonly ancestorTitles: readonly string[];
      readonly title: string;
      readonly status: string;
      readonly duration?: number | null;
      readonly failureMessages: readonly string[] | null;
    }[];
  }[];
}

export function describeJestFailure(texts: readonly string[]): Failure {
  const isFrame = (line: string): boolean => /^\s+at /.test(line);
  const lines = texts
    .map((text) => text.replace(/^Error: /, ""))
    .join("\n\n")
    .split("\n");
  return {
    message: lines.filter((line) => !isFrame(line)).join("\n"),
    stack: lines.filter(isFrame).join("\n"),
  };
}

/** What Jest prints of a file's console, between that file's line and its failures. */
function consoleOf(output: string, file: string): string {
  const section = output.split(/^(?=\s?(?:PASS|FAIL) )/m).find((text) => {
    const shown = /^\s?FAIL .*?(\S+\.[cm]?[jt]sx?)/.exec(text)?.[1];
    return shown !== undefined && `/${file}`.endsWith(`/${shown}`);
  });
  return /^ {2}● Console\n\n([^]*?)(?=^ {2}● )/m.exec(section ?? "")?.[1] ?? "";
}

/** `output` is what Jest printed. */
export function eventsOfJest(
  { testResults }: JestReport,
  output: string,
  idOf: (path: string) => string,
): Event[] {
  return testResults.flatMap(({ name, status: fileStatus, message, assertionResults }): Event[] => {
    const file = idOf(name);
    const cases = assertionResults.map(
      ({ ancestorTitles, title, status: state, duration, failureMessages }) => {
        const status = state === "passed" || state === "failed" ? state : "skipped";
        const failure = status === "failed" ? describeJestFailure(failureMessages ?? []) : undefined;
        return {
          type: "case",
          file,
          path: [...ancestorTitles, title],
          status,
          milliseconds: duration ?? 0,
          failure,
        } as const;
      },
    );
    const failedAsWhole = fileStatus === "failed" && !cases.some(({ status }) => status === "failed");
    const whole = { type: "case", file, path: [], status: "failed", milliseconds: 0 } as const;
    return [
      ...cases.flatMap((event): Event[] => [{ type: "known", file, path: event.path }, event]),
      ...(failedAsWhole ? [{ ...whole, failure: describeJestFailure([message]) }] : []),
      { type: "output", file, name: undefined, text: fileStatus === "failed" ? consoleOf(output, file) : "" },
      { type: "end", file },
    ];
  });
}
