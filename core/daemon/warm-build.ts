// Warm builds: whole runs in the daemon, where the engine is loaded already. One goes as far as small edits and
// short scripts, and falls back to the client for all else.
import type { Plugin } from "../api/plugin.js";
import { ReportedFailure } from "../base/errors.js";
import { makeAll } from "../engine/goals.js";
import { Services } from "../engine/services.js";
import { Interrupt } from "../os/interrupt.js";
import { TERMINATE, environmentOf, isAlive, rightsOf } from "../os/system.js";
import { parseCommandLine } from "../project/command-line.js";
import { Reporter } from "../report/reporter.js";
import type { ParsedRecords } from "../state/records.js";
import { warmBuildHost, type OwnDaemon, type WarmHost } from "./hosts.js";
import type { BuildOutcome, BuildRequest } from "./protocol.js";

const DECLINED: BuildOutcome = { tasks: [] };
/** Each evaluates the configs, and Node never frees a module. */
const MAX_BUILDS = 2000;
const MAX_DECLINED_IN_A_ROW = 15;
/** A script that was short last time and is not now is ended, and left to the client, where its output can be seen. */
const SCRIPT_PATIENCE_MS = 3000;
const PATROL_MS = 100;

export class WarmBuilds {
  readonly #root: string;
  readonly #builtIns: readonly Plugin[];
  /** By command line: how many builds in a row fell back to the client, and how many more to decline at once. */
  readonly #misses = new Map<string, { count: number; toDecline: number }>();
  readonly #parsedRecords: ParsedRecords = new Map();
  #builds = 0;
  #isBusy = false;

  constructor(root: string, builtIns: readonly Plugin[]) {
    this.#root = root;
    this.#builtIns = builtIns;
  }

  get isWorn(): boolean {
    return this.#builds > MAX_BUILDS;
  }

  async run(request: BuildRequest, client: string, daemon: OwnDaemon): Promise<BuildOutcome> {
    // A warm build has the working folder and the environment to itself.
    if (this.#isBusy) return DECLINED;
    const key = request.argv.join(" ");
    const misses = this.#misses.get(key) ?? { count: 0, toDecline: 0 };
    // A project whose every run starts a program would otherwise plan each of them twice.
    if (misses.toDecline > 0) {
      misses.toDecline--;
      return DECLINED;
    }
    const outcome = await this.#standIn(request, client, daemon).catch(() => DECLINED);
    const toDecline = Math.min(misses.count - 2, MAX_DECLINED_IN_A_ROW);
    if (outcome.status === undefined) this.#misses.set(key, { count: misses.count + 1, toDecline });
    else this.#misses.delete(key);
    return outcome;
  }

  async #standIn(request: BuildRequest, client: string, daemon: OwnDaemon): Promise<BuildOutcome> {
    const isAlike = request.cwd === this.#root && request.node === process.execPath;
    const pid = Number.parseInt(client);
    if (!isAlike || rightsOf(pid) !== rightsOf(process.pid)) return DECLINED;
    this.#builds++;
    this.#isBusy = true;
    try {
      const host = warmBuildHost(daemon, this.#parsedRecords);
      // From the process itself, so that no token is written down.
      for (const [, name, value] of environmentOf(pid)) process.env[name!] = value;
      process.chdir(this.#root);
      return await this.#make(request, host, client);
    } finally {
      this.#isBusy = false;
      for (const name of Object.keys(process.env)) delete process.env[name];
      process.chdir("/");
    }
  }

  async #make({ argv, colour }: BuildRequest, host: WarmHost, client: string): Promise<BuildOutcome> {
    const given = await parseCommandLine(argv);
    const line = { ...given, flags: { ...given.flags, json: true } };
    const reporter = new Reporter(line.flags, colour);
    const interrupt = new Interrupt();
    const started = Date.now();
    const patrol = setInterval(() => {
      const isToEnd = !isAlive(client) || Date.now() - started > SCRIPT_PATIENCE_MS;
      if (host.hasDoneScript && isToEnd && interrupt.signal === undefined) interrupt.raise(TERMINATE);
    }, PATROL_MS);
    const services = new Services(reporter);
    const run = { line, startDir: this.#root, builtIns: this.#builtIns, host, reporter, interrupt, services };
    const status = await makeAll(run)
      .catch((error: unknown) => (error instanceof ReportedFailure ? error.status : undefined))
      .finally(() => clearInterval(patrol));

    const { output, warnings, errors } = reporter.document;
    const tasks = reporter.document.tasks.map((task) => reporter.toRetell(task));
    const isWhole =
      status !== undefined && !host.hasRefused && interrupt.signal === undefined && output === "";
    const isSilent = warnings.length === 0 && errors.length === 0;
    if (isWhole && (isSilent || host.hasDoneScript)) return { tasks, status, warnings, errors };
    // The client goes on from here, and meets each failure again, and each warning but those of a finished script.
    const done = tasks.filter((task) => task.status === "done");
    return { tasks: done, warnings: host.hasDoneScript && done.length > 0 ? warnings : [] };
  }
}
