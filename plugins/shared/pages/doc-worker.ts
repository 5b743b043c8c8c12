// The side of a program that builds pages: its order, its drafts and its report.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { describeError } from "../../../core/kit.js";
import { writeReadLog } from "../commands/guess/read-log.js";
import { FileTrace, type Tracing } from "./file-trace.js";
import { DRAFT_FOLDER, ORDER_FILE, READ_LOG, REPORT_FILE, type Report } from "./protocol.js";

const FOLDER = process.argv[2]!;

export const readOrder = (): unknown => JSON.parse(readFileSync(`${FOLDER}/${ORDER_FILE}`, "utf8"));

export class DocWorker {
  /** Absolute, like `draft`. */
  readonly folder = FOLDER;
  readonly draft = `${FOLDER}/${DRAFT_FOLDER}`;
  readonly errors = new Set<string>();
  readonly warnings = new Set<string>();
  readonly fileTrace: FileTrace;

  constructor(tracing: Tracing) {
    this.fileTrace = new FileTrace({ ...tracing, ignored: [...tracing.ignored, FOLDER] });
  }

  write(path: string, content: string | Uint8Array): void {
    mkdirSync(dirname(`${this.draft}/${path}`), { recursive: true });
    writeFileSync(`${this.draft}/${path}`, content);
  }

  /** Ends the process, from inside a tool that would swallow a thrown error. */
  abort(error: string): never {
    this.errors.add(error);
    this.#end();
  }

  run(work: () => Promise<void>): void {
    work().then(
      () => this.#end(),
      (error: unknown) => this.abort(describeError(error)),
    );
  }

  #end(): never {
    writeReadLog(`${FOLDER}/${READ_LOG}`, this.fileTrace.reads());
    const tidy = (text: string): string => text.replaceAll(`${process.cwd()}/`, "");
    const report: Report = {
      errors: Array.from(this.errors, tidy),
      warnings: Array.from(this.warnings, tidy),
    };
    writeFileSync(`${FOLDER}/${REPORT_FILE}`, JSON.stringify(report));
    process.exit();
  }
}
