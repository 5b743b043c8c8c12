// Keeps the application running: starts it, restarts it after a crash, and replaces it by another version.
import { describeError } from "../../../../core/kit.js";
import { Instance } from "./instance.js";
import { readBoot, readCurrent, type Boot } from "./layout.js";
import type { RotatingLog } from "./log.js";
import { readSetup, type Home, type Setup } from "./setup.js";
import { makeCurrent, moveSharedFiles } from "./shared-files.js";

export type Mode = "foreground" | "console" | "background";

const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 10_000;
/** A run this long clears the count of crashes. */
const STABLE_MS = 60_000;

export class Supervisor {
  readonly home: Home;
  readonly mode: Mode;
  readonly log: RotatingLog | undefined;
  /** Those who are attached, and see the log as it is written. */
  readonly watchers = new Set<(bytes: Buffer) => void>();
  /** Resolves to the exit status, once every instance has ended. */
  readonly ended: Promise<number>;
  serving: Instance;
  /** What it is busy with, such as "starting". */
  activity: string | undefined = "starting";
  restarts = 0;
  readonly #args: readonly string[];
  readonly #instances = new Set<Instance>();
  #end: (status: number) => void = () => {};
  #crashes = 0;
  #pause: NodeJS.Timeout | undefined;
  #isStopping = false;

  constructor(home: Home, mode: Mode, setup: Setup, args: readonly string[], log: RotatingLog | undefined) {
    this.home = home;
    this.mode = mode;
    this.log = log;
    this.#args = args;
    this.ended = new Promise((resolve) => (this.#end = resolve));
    this.serving = this.#launch(setup);
  }

  get boot(): Boot {
    return this.serving.setup.boot;
  }

  get isStopping(): boolean {
    return this.#isStopping;
  }

  /** Whether the first start succeeded. If not, the supervisor ends. */
  async started(): Promise<boolean> {
    const isReady = await this.serving.ready;
    this.activity = undefined;
    if (!isReady) void this.stop();
    return isReady;
  }

  /** Into the log, or beside the application's output. */
  note(text: string): void {
    if (this.log === undefined) process.stderr.write(`${this.boot.name}: ${text}\n`);
    else this.#write(Buffer.from(`===== ${new Date().toISOString()} ${text}\n`));
  }

  async stop(signal?: NodeJS.Signals): Promise<number> {
    if (this.#isStopping) return this.ended;
    this.#isStopping = true;
    clearTimeout(this.#pause);
    await Promise.all(Array.from(this.#instances, (instance) => instance.stop(signal)));
    // An upgrade that was cut short puts the config back first.
    setImmediate(this.#end, await this.serving.ended);
    return this.ended;
  }

  restart(): Promise<void> {
    return this.#change("restarting", async () => {
      const setup = readSetup(this.home, this.#sameRuntime(readCurrent(this.home.root)));
      await this.serving.stop();
      if (this.#isStopping) throw new Error("it was stopped meanwhile.");
      this.#crashes = 0;
      this.serving = this.#launch(setup);
      if (!(await this.serving.ready)) throw new Error(this.failureOf(this.serving));
    });
  }

  /** Returns notes for the operator. */
  switchTo(version: string): Promise<readonly string[]> {
    return this.#change(`switching to ${version}`, async () => {
      const { root } = this.home;
      const [old, boot] = [this.serving, this.#sameRuntime(readBoot(root, version))];
      const { notes, undo } = moveSharedFiles(root, readCurrent(root), boot);
      let next: Instance | undefined;
      try {
        next = this.#launch(readSetup(this.home, boot), old.isUp && old.addresses.size > 0);
        if (!(await next.ready) || this.#isStopping) throw new Error(this.failureOf(next));
        makeCurrent(root, boot);
      } catch (error) {
        await next?.stop();
        undo();
        const outcome = old.isUp ? `\n${old.setup.boot.version} is still serving.` : "";
        throw new Error(describeError(error) + outcome, { cause: error });
      }
      this.serving = next;
      this.#crashes = 0;
      this.note(`switched from ${old.setup.boot.version} to ${version}`);
      if ((await old.stop("SIGTERM", true)) === 0) return notes;
      return [...notes, `${old.setup.boot.version} did not end well: ${old.reason}`];
    });
  }

  failureOf({ setup, reason = "it was stopped meanwhile.", tail }: Instance): string {
    const log = tail === "" ? "" : `\nThe end of ${this.log!.file}:\n${tail}`;
    return `${setup.boot.version} did not start: ${reason}${log}`;
  }

  #sameRuntime(boot: Boot): Boot {
    if (boot.runtime === this.boot.runtime) return boot;
    const [is, was] = [boot, this.boot].map(({ runtime }) => runtime || "the Node on the PATH");
    throw new Error(
      `${boot.version} runs on ${is} and ${this.boot.version} on ${was}, which cannot change while it runs. Stop it, do this again, and start it.`,
    );
  }

  async #change<T>(activity: string, work: () => Promise<T>): Promise<T> {
    if (this.activity !== undefined || this.#isStopping)
      throw new Error(`it is ${this.activity ?? "stopping"}. Try again when that is over.`);
    this.activity = activity;
    clearTimeout(this.#pause);
    try {
      return await work();
    } finally {
      this.activity = undefined;
      // After whoever asked has been answered.
      setImmediate(() => this.#recover());
    }
  }

  #write(bytes: Buffer): void {
    this.log!.write(bytes);
    for (const watcher of this.watchers) watcher(bytes);
  }

  #launch(setup: Setup, mustListen = false): Instance {
    const instance = new Instance({
      root: this.home.root,
      setup,
      args: this.#args,
      mustListen,
      getsInput: this.mode === "foreground",
      onOutput: this.log && ((bytes) => this.#write(bytes)),
      preferred: () => this.serving,
    });
    if (this.log !== undefined) {
      this.log.limits = setup.limits;
      this.note(`starting ${setup.boot.name} ${setup.boot.version} as process ${instance.pid}`);
    }
    this.#instances.add(instance);
    void instance.ended.then(() => {
      this.#instances.delete(instance);
      if (instance === this.serving) this.#recover();
    });
    return instance;
  }

  #recover(): void {
    const { status, reason, startedAt, setup } = this.serving;
    if (status === undefined || this.activity !== undefined || this.#isStopping) return;
    // In the foreground, whoever started it decides about a restart.
    if (status === 0 || this.mode !== "background") return void this.stop();
    if (Date.now() - startedAt > STABLE_MS) this.#crashes = 0;
    if (this.#crashes >= setup.limits.restarts) {
      this.note(`crashed: ${reason} Giving up after ${this.#crashes} restarts in a row (restarts).`);
      return void this.stop();
    }
    const pause = Math.min(FIRST_PAUSE_MS * 2 ** this.#crashes++, LONGEST_PAUSE_MS);
    this.note(`crashed: ${reason} Restarting in ${pause / 1000} s.`);
    clearTimeout(this.#pause);
    this.#pause = setTimeout(() => {
      this.restarts++;
      // With the config that it ran with: a half-made edit must not take effect by chance.
      this.serving = this.#launch(setup);
    }, pause);
  }
}
