// What git, Mercurial and Subversion have in common.
import { resolve } from "node:path";
import type { ExecOptions, ExecResult } from "../../../core/api/command.js";
import type { SourceQuery } from "../../../core/api/dependencies.js";
import { Stalled, redact } from "../../../core/kit.js";
import { offlineError } from "../../shared/http/network.js";

const NO_PROMPTS = {
  GIT_TERMINAL_PROMPT: "0",
  GCM_INTERACTIVE: "never",
  SSH_ASKPASS_REQUIRE: "never",
  LC_MESSAGES: "C",
  LANGUAGE: "C",
};
const NEEDS_LOGIN =
  /could not read (Username|Password)|Authentication failed|Permission denied \(|authorization (required|failed)|Host key verification|E170001|E215004|\b40[13]\b/i;

/** A URL as it is, and a path made absolute. */
export function addressOf({ args: [url = ""], base, offline }: SourceQuery): string {
  const isPath = !/^[^/]*:/.test(url);
  if (offline && !isPath && !url.startsWith("file:")) throw offlineError();
  return isPath ? resolve(base, url) : url;
}

export function pinned({ pin }: SourceQuery, key: string, form: RegExp): string | undefined {
  const value = pin?.[key];
  if (value === undefined || form.test(value)) return value;
  throw new Error(`its ${key} in tsmk.lock is damaged. Restore that file, or run tsmk update.`);
}

export async function attempt(
  { exec, idleSeconds }: SourceQuery,
  program: string,
  args: readonly string[],
  options: ExecOptions,
): Promise<ExecResult> {
  try {
    return await exec(program, args, {
      idleSeconds,
      ...options,
      env: { ...NO_PROMPTS, ...options.env },
      capture: true,
    });
  } catch (error) {
    throw error instanceof Stalled ? new Error(`${error.message} Try again, or raise FETCH_TIMEOUT.`) : error;
  }
}

/** The output of a run that succeeded; otherwise an error in the tool's own words. */
export function outputOf({ status, stdout, stderr }: ExecResult, program: string): string {
  if (status === 0) return stdout.trim();
  const lines = stderr.split(/[\r\n]+/).filter((line) => line.trim() !== "");
  const marked = lines.filter((line) => /^(fatal|error|abort|svn|ssh|remote: error):/.test(line));
  const said = (marked.length > 0 ? marked.slice(0, 2) : lines.slice(-1)).map((line) =>
    line.replace(/^(fatal|error|abort|svn): /, "").replace(/[.!]$/, ""),
  );
  const fix = NEEDS_LOGIN.test(stderr)
    ? "tsmk asks for no password: set up a credential helper or an ssh agent"
    : /\b(429|5\d\d)\b/.test(said.join())
      ? "Try again later"
      : "Check the URL and the ref";
  throw new Error(`${program} says: ${redact(said.join("; ")) || `status ${status}`}. ${fix}.`);
}
