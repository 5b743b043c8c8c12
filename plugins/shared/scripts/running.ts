// Which scripts this process runs under. A tsmk that a script starts must not start that script again.
import { readdirSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import type { App } from "../../../core/api/index.js";
import {
  STATE_FOLDER,
  identify,
  isAncestor,
  isFolder,
  isUnderLock,
  readState,
  writeState,
} from "../../../core/kit.js";

/** A line for each: the script's name, a tab, and its package's folder. */
const VARIABLE = "TSMK_SCRIPTS";
/** The same in a file for each, since a script may clear the environment, as Turborepo does. */
const NOTES = `${STATE_FOLDER}/scripts`;

let notes = 0;

function linesFromTsmk(): string[] {
  const inherited = process.env[VARIABLE];
  if (inherited !== undefined) return inherited.split("\n");
  const names = isFolder(NOTES) ? readdirSync(NOTES) : [];
  return names.flatMap((name) =>
    isAncestor(name.replace(/\..*/, "")) ? (readState<string>(`${NOTES}/${name}`) ?? []) : [],
  );
}

/** Each as its name and its package's absolute folder, whether tsmk or a package manager started it. */
export function runningScripts(): (readonly [script: string, folder: string])[] {
  const {
    npm_lifecycle_event: script,
    npm_package_json: manifest,
    PNPM_SCRIPT_SRC_DIR: folder,
  } = process.env;
  // Yarn 1 names no folder, and runs a script in that of its package.
  const home = manifest === undefined ? (folder ?? process.env["PWD"] ?? ".") : resolve(manifest, "..");
  return [...linesFromTsmk(), ...(script ? [`${script}\t${home}`] : [])].map((line) => {
    const tab = line.indexOf("\t");
    return [line.slice(0, tab), line.slice(tab + 1)];
  });
}

/** Whether one of these scripts of the application has started this tsmk, however indirectly. */
export const isStartedBy = (
  running: ReturnType<typeof runningScripts>,
  { dir }: App,
  scripts: readonly string[],
): boolean => running.some(([script, folder]) => scripts.includes(script) && folder === resolve(dir));

const lineFor = ({ dir }: App, script: string): string => `${script}\t${resolve(dir)}`;

export function variablesWhileRunning(app: App, script: string): Record<string, string> {
  const lines = [...runningScripts().map((each) => each.join("\t")), lineFor(app, script)];
  return { [VARIABLE]: lines.join("\n") };
}

/** `work` gets the variables to pass on. */
export async function whileRunning<T>(
  app: App,
  script: string,
  work: (env: Readonly<Record<string, string>>) => Promise<T>,
): Promise<T> {
  const variables = variablesWhileRunning(app, script);
  const note = `${NOTES}/${identify(process.pid)}.${notes++}`;
  if (isUnderLock()) writeState(note, lineFor(app, script));
  try {
    return await work(variables);
  } finally {
    rmSync(note, { force: true });
  }
}
