// What came of a command, and the one way in which that is handed to its job.
import { resolve } from "node:path";
import type { ExecResult } from "../../../core/api/command.js";
import type { Job } from "../../../core/api/index.js";
import { isWithin, relativeTo } from "../../../core/kit.js";
import type { PlacedFile } from "./effects.js";
import type { Effects, Read } from "./observer.js";

/**
 * - "output": the task's own. It is verified, and deleted when no longer made.
 * - "scratch": deleted with the outputs, but never verified.
 * - "left": verified, but never deleted.
 * - "remade": the same, for a file that the command wrote whole. The cache may restore it where there is none.
 */
export type Ownership = "output" | "scratch" | "left" | "remade";

/** What only the task can decide. Without `ownershipOf`, no file becomes the task's to delete. */
interface Policy {
  /** Asked about every file in the hinted places, written or not. Undefined: it has nothing to do with the task. */
  ownershipOf?(file: PlacedFile): Ownership | undefined;
  /** Whether a file that was read, and is no output, counts as an input. It gets a path from the root. */
  isInput?(path: string): boolean;
  /** The task has just written into this folder, and may have made those above it. */
  readonly destination?: string;
}

export class Outcome implements ExecResult, Effects {
  /** That of the last command. Not 0 after any failure. */
  readonly status: number;
  /** These two hold what was captured. */
  readonly stdout: string;
  readonly stderr: string;
  readonly read: Effects["read"];
  readonly wrote: Effects["wrote"];
  readonly untouched: Effects["untouched"];
  readonly made: Effects["made"];
  readonly findings: Effects["findings"];
  readonly fileTrace: Effects["fileTrace"];
  readonly #failure: { readonly error: unknown } | undefined;

  constructor(result: ExecResult, effects: Effects, failure: { readonly error: unknown } | undefined) {
    this.status = result.status;
    this.stdout = result.stdout;
    this.stderr = result.stderr;
    this.read = effects.read;
    this.wrote = effects.wrote;
    this.untouched = effects.untouched;
    this.made = effects.made;
    this.findings = effects.findings;
    this.fileTrace = effects.fileTrace;
    this.#failure = failure;
  }

  /** Tells the job what was written and read. Returns the outputs. */
  recordIn(job: Job, policy: Policy = {}): string[] {
    const outputs = new Set<string>();
    for (const file of [...this.wrote, ...this.untouched].sort((a, b) => (a.path < b.path ? -1 : 1))) {
      const ownership = policy.ownershipOf?.(file);
      if (ownership === "left") job.left([file.path]);
      else if (ownership === "remade") job.remade([file.path]);
      else if (ownership === "scratch") job.wroteScratch([file.path]);
      else if (ownership === "output") {
        job.wrote([file.path]);
        outputs.add(file.path);
      }
    }
    const root = process.cwd();
    const isInput = (path: string): boolean => !outputs.has(path) && (policy.isInput?.(path) ?? true);
    for (const read of this.read)
      if (read.kind !== "files" || isInput(relativeTo(root, read.path))) recordRead(job, read, policy);
    if (this.findings !== undefined) job.observed(this.findings.observation);
    return [...outputs];
  }

  /** Throws what `exec` would have: with `capture`, a status other than 0 is no failure. */
  throwIfFailed(): void {
    if (this.#failure !== undefined) throw this.#failure.error;
  }
}

function recordRead(job: Job, { kind, path, isVerified }: Read, { destination }: Policy): void {
  // The outputs change the folders above them, which must not look like an edit.
  const isAboveOutputs = destination !== undefined && isWithin(resolve(path), resolve(destination));
  if (isAboveOutputs && (kind === "absentFiles" || kind === "absentFolders")) return;
  if (isAboveOutputs && kind === "folders") job.watch.folder(path);
  else job.discovered({ [kind]: [path], verified: isVerified });
}
