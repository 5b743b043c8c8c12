// A running job's side of the cache: what it printed and wrote, to store, or the result that it took from there.
import type { Job } from "../api/task.js";
import type { Message, Result } from "../cache/entry.js";
import type { JobCache } from "../cache/job-cache.js";
import type { WorkReport } from "../report/reporter.js";
import type { Contents } from "../state/disk.js";
import type { TaskRecord } from "../state/records.js";
import type { JobRecord, JobRequest } from "./job-record.js";

const MAX_KEPT_OUTPUT = 1024 * 1024;

export class JobCaching {
  readonly #request: JobRequest;
  readonly #job: Job;
  readonly #report: WorkReport;
  readonly #record: JobRecord;
  readonly #open: () => Promise<JobCache | undefined>;
  readonly #contents: Contents = new Map();
  readonly #printed: [Message[0], Buffer[]][] = [];
  #printedBytes = 0;
  #cache: JobCache | undefined;
  #restored: Result | undefined;

  constructor(request: JobRequest, job: Job, report: WorkReport, record: JobRecord) {
    const { inputs, outputs } = record;
    this.#record = record;
    this.#report = report;
    this.#request = request;
    this.#job = job;
    const { session, graph, node, check } = request;
    this.#open = async () =>
      (this.#cache ??= await session.cache.forJob({
        task: node.task,
        setName: node.set.name,
        needs: node.needs.map((need) => need.task.name),
        check,
        disk: session.disk,
        explains: session.flags.explain,
        isOtherTasksOutput: (path) => (graph.byOutput.get(path) ?? node) !== node,
        isOwn: (path) => outputs.owns(path),
        digestOf: (key) => inputs.digestNow(key),
        adopt: (key) => inputs.adopt(key),
        adoptEnvironment: (parts) => inputs.useEnvironment(parts),
      }));
  }

  /** How long the restored result took to make. */
  get savedMilliseconds(): number | undefined {
    return this.#restored?.milliseconds;
  }

  keep(kind: Message[0], content: string | Uint8Array): void {
    if (this.#cache === undefined) return;
    this.#printedBytes += content.length;
    if (this.#printedBytes > MAX_KEPT_OUTPUT) return;
    if (this.#printed.at(-1)?.[0] !== kind || kind === "warning") this.#printed.push([kind, []]);
    this.#printed.at(-1)![1].push(Buffer.from(content));
  }

  async isPromising(): Promise<boolean> {
    const cache = await this.#open();
    const isPromising = !this.#request.session.flags.alwaysMake && (await cache?.hasIndex()) === true;
    this.#tellMiss();
    return isPromising;
  }

  async restore(makeWay: (() => void) | undefined): Promise<string[] | undefined> {
    const { flags, reporter, interrupt } = this.#request.session;
    const cache = await this.#open();
    const result = flags.alwaysMake ? undefined : await cache?.find();
    interrupt.throwIfSignalled();
    if (result === undefined) {
      this.#tellMiss();
      return undefined;
    }
    const report = this.#report;
    report.revise({ label: "CACHE", reason: this.#request.check.reason });
    makeWay?.();
    cache!.apply(this.#job, result, ([kind, text]) =>
      kind === "warning" ? reporter.warn(text) : report.write(kind, text),
    );
    this.#restored = result;
    this.#record.hasPrinted = result.messages.length > 0;
    return result.files.map(({ path }) => path);
  }

  /** Spares reading the outputs twice: restored ones are known, and others are kept as they are read. */
  whileSettling<T>(settle: () => T): T {
    const { disk } = this.#request.session;
    for (const { path, digest, isLink } of this.#restored?.files ?? []) if (!isLink) disk.learn(path, digest);
    if (this.#cache !== undefined && this.#job.task.cache!.isPortable) disk.contents = this.#contents;
    try {
      return settle();
    } finally {
      disk.contents = undefined;
      for (const { path } of this.#restored?.files ?? []) disk.forget(path);
    }
  }

  store(record: TaskRecord): void {
    if (this.#cache === undefined || this.#restored !== undefined) return;
    const messages = this.#printed.map(([kind, parts]): Message => [kind, Buffer.concat(parts).toString()]);
    const refusal =
      this.#printedBytes > MAX_KEPT_OUTPUT
        ? "it printed more than 1 MB"
        : this.#cache.store(record, this.#contents, messages);
    this.#contents.clear();
    if (refusal !== undefined) this.tellRefusal(refusal);
  }

  tellRefusal(reason: string): void {
    if (this.#cache !== undefined && this.#request.session.flags.explain)
      this.#report.write("stdout", `not stored in the cache: ${reason}\n`);
  }

  #tellMiss(): void {
    const { reason } = this.#request.check;
    const miss = this.#cache?.miss;
    this.#report.revise({ reason: miss === undefined ? reason : `${reason}; cache miss: ${miss}` });
  }
}
