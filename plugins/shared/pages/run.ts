// Runs a program that builds pages, and hands what it read and wrote to the engine.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Job } from "../../../core/api/index.js";
import { filesAt, isFile, removeFile, statIfPresent } from "../../../core/kit.js";
import { execute } from "../commands/execute.js";
import { ownFile } from "../own-files.js";
import { DRAFT_FOLDER, ORDER_FILE, READ_LOG, REPORT_FILE, type Report } from "./protocol.js";

const MAX_ERRORS = 30;
const MAX_COMPLAINT_LINES = 12;

export const programFile = (name: string): string => ownFile(`dist/bundle/${name}`);

/** What a program that failed has to say, without its stack. */
export const complaintOf = (output: string): string =>
  output
    .split("\n")
    .filter((line) => line.trim() !== "" && !/^\s+(at|from) |^\s*\d+: 0x/.test(line))
    .slice(-MAX_COMPLAINT_LINES)
    .map((line) => `\n  ${line.slice(0, 300)}`)
    .join("");

/** `work` gets an absolute, empty folder, which goes afterwards. */
export async function inWorkFolder(job: Job, work: (folder: string) => Promise<void>): Promise<void> {
  const folder = resolve(job.stateFolder, "work");
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(`${folder}/${DRAFT_FOLDER}`, { recursive: true });
  try {
    await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Leaves alone the files that are as they should be. */
function placeDrafts(job: Job, draft: string, destination: string): void {
  const drafts = new Map(filesAt(draft).map((file) => [destination + file.slice(draft.length), file]));
  job.claim([...drafts.keys()]);
  for (const [output, file] of drafts) {
    const bytes = readFileSync(file);
    if (statIfPresent(output)?.size !== bytes.length || !bytes.equals(readFileSync(output))) {
      // A link in its place must not lead the bytes elsewhere.
      removeFile(output);
      mkdirSync(dirname(output), { recursive: true });
      writeFileSync(output, bytes);
    }
    job.wrote([output]);
  }
}

/** The results reach `destination` only if the program finds no fault. */
export const buildPages = (job: Job, program: string, order: object, destination: string): Promise<void> =>
  inWorkFolder(job, async (folder) => {
    writeFileSync(`${folder}/${ORDER_FILE}`, JSON.stringify(order));
    const args = ["--no-deprecation", programFile(program), folder];
    const command = { program: process.execPath, args, capture: true };
    const outcome = await execute(job, command, { readLog: `${folder}/${READ_LOG}` });
    outcome.throwIfFailed();
    const { status, stdout, stderr } = outcome;
    if (!isFile(`${folder}/${REPORT_FILE}`))
      throw new Error(`the converter ended with status ${status}.${complaintOf(stderr)}`);
    const { errors, warnings } = JSON.parse(readFileSync(`${folder}/${REPORT_FILE}`, "utf8")) as Report;
    // After a fault, Node may have added a stack of its own.
    const printed = stdout + (errors.length === 0 ? stderr : "");
    if (printed !== "") job.log(printed);
    for (const warning of warnings) job.warn(warning);
    if (errors.length === 0) placeDrafts(job, `${folder}/${DRAFT_FOLDER}`, destination);
    outcome.recordIn(job, { destination });
    const more = errors.length > MAX_ERRORS ? [`and ${errors.length - MAX_ERRORS} more errors.`] : [];
    if (errors.length > 0) job.fail([...errors.slice(0, MAX_ERRORS), ...more].join("\n"));
  });
