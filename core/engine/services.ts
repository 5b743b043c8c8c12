// Programs that run on after their task is done, until tsmk ends or what they were started from changes.
import type { Service, Task } from "../api/task.js";
import type { Reporter } from "../report/reporter.js";
import type { ServiceContext, ServiceProcess } from "./service-process.js";

export class Services {
  /** A goal is a service, so tsmk stays for as long as they run. */
  areGoals = false;
  /** That of the present round. */
  reporter: Reporter;
  /** In the order of their starts. */
  readonly #running = new Map<string, { readonly process: ServiceProcess; readonly fingerprint: string }>();
  readonly #wanted = new Set<string>();
  #hasOneFailed = false;

  constructor(reporter: Reporter) {
    this.reporter = reporter;
  }

  /** For the tasks that a goal of the command line stands for. */
  noteGoals(tasks: readonly Task[]): void {
    if (tasks.some(({ service }) => service !== undefined)) this.areGoals = true;
  }

  /** Why it has to be started; undefined if it runs as it should. */
  reasonToStart(name: string, fingerprint: string): string | undefined {
    this.#wanted.add(name);
    const running = this.#running.get(name);
    if (running === undefined) return "it is not running";
    return running.fingerprint === fingerprint ? undefined : "what it was started from changed";
  }

  /** Returns once it is ready. */
  async start(
    context: ServiceContext,
    name: string,
    subject: string,
    fingerprint: string,
    service: Service,
  ): Promise<void> {
    const { ServiceProcess } = await import("./service-process.js");
    await this.#stop(name);
    const process = new ServiceProcess(context, service, (stream, line) =>
      this.reporter.relay(stream, this.#count === 1 && this.areGoals ? line : `${subject} | ${line}`),
    );
    await process.start();
    this.#running.set(name, { process, fingerprint });
    void process.ended.then((status) => {
      if (this.#running.get(name)?.process !== process) return;
      this.#running.delete(name);
      this.#hasOneFailed ||= status !== 0;
      if (status !== 0 && context.interrupt.signal === undefined)
        this.reporter.error(`${subject} ended with status ${status}.`);
    });
  }

  /** Returns whether all have ended well, as soon as one has not. */
  async waitForEnd(): Promise<boolean> {
    while (this.#running.size > 0 && !this.#hasOneFailed)
      await Promise.race([...this.#running.values()].map(({ process }) => process.ended));
    return !this.#hasOneFailed;
  }

  /** After a round of a watch. If it went well, those that it did not ask for are no longer wanted. */
  async endRound(hasSucceeded: boolean): Promise<void> {
    if (!hasSucceeded) return;
    for (const name of this.#running.keys()) if (!this.#wanted.has(name)) await this.#stop(name);
  }

  beginRound(reporter: Reporter): void {
    this.reporter = reporter;
    this.#wanted.clear();
  }

  async stopAll(): Promise<void> {
    for (const name of [...this.#running.keys()].reverse()) await this.#stop(name);
  }

  get #count(): number {
    return Math.max(this.#wanted.size, this.#running.size);
  }

  async #stop(name: string): Promise<void> {
    const running = this.#running.get(name);
    this.#running.delete(name);
    await running?.process.stop();
  }
}
