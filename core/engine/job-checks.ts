// A phony job's side of the cache: its line, and what it printed.
import type { CheckCache, JobChecks, Printed } from "../api/cache.js";
import type { Stream } from "../api/command.js";
import type { WorkReport } from "../report/reporter.js";
import type { Session } from "./session.js";

const MAX_KEPT_OUTPUT = 1024 * 1024;

export class CheckCaching implements JobChecks {
  readonly #session: Session;
  readonly #report: WorkReport;
  readonly #printed: [Stream, Buffer[]][] = [];
  #printedBytes = 0;

  constructor(session: Session, report: WorkReport) {
    this.#session = session;
    this.#report = report;
  }

  open(copy?: string): Promise<CheckCache | undefined> {
    const { cache, disk, flags } = this.#session;
    return cache.forChecks({ disk, copy, isForced: flags.alwaysMake });
  }

  tellRun(reason: string): void {
    this.#report.revise({ reason });
  }

  tellHit(): void {
    this.#report.revise({ label: "CACHE", reason: "it passed, and nothing that it read has changed" });
  }

  explain(text: string): void {
    if (this.#session.flags.explain) this.#report.write("stdout", `${text}\n`);
  }

  keep(stream: Stream, content: string | Uint8Array): void {
    this.#printedBytes += content.length;
    if (this.#printedBytes > MAX_KEPT_OUTPUT) return;
    if (this.#printed.at(-1)?.[0] !== stream) this.#printed.push([stream, []]);
    this.#printed.at(-1)![1].push(Buffer.from(content));
  }

  printed(): Printed | undefined {
    if (this.#printedBytes > MAX_KEPT_OUTPUT) return undefined;
    return this.#printed.map(([stream, parts]) => [stream, Buffer.concat(parts).toString()]);
  }

  print(printed: Printed): void {
    for (const [stream, text] of printed) this.#report.write(stream === "stderr" ? stream : "stdout", text);
  }
}
