// Warm builds: whole runs in the daemon, where the engine is loaded already. One goes as far as small edits, and
// falls back to the client for all else.
import type { Plugin } from "../api/plugin.js";
import { ReportedFailure } from "../base/errors.js";
import { makeAll } from "../engine/goals.js";
import type { Host } from "../engine/host.js";
import { Services } from "../engine/services.js";
import { Interrupt } from "../os/interrupt.js";
import { environmentOf, rightsOf } from "../os/system.js";
import { parseCommandLine } from "../project/command-line.js";
import { Reporter } from "../report/reporter.js";
import { warmBuildHost, type OwnDaemon } from "./hosts.js";
import type { BuildOutcome, BuildRequest } from "./protocol.js";

const DECLINED: BuildOutcome = { tasks: [] };
/** Each evaluates the configs, and Node never frees a module. */
const MAX_BUILDS = 2000;
const MAX_DECLINED_IN_A_ROW = 15;

export class WarmBuilds {
  readonly #root: string;
  readonly #builtIns: readonly Plugin[];
  /** By command line: how many builds in a row fell back to the client, and how many more to decline at once. */
  readonly #misses = new Map<string, { count: number; toDecline: number }>();
  #builds = 0;
  #isBusy = false;

  constructor(root: string, builtIns: readonly Plugin[]) {
    this.#root = root;
    this.#builtIns = builtIns;
  }

  get isWorn(): boolean {
    return this.#builds > MAX_BUILDS;
  }

  async run(request: BuildRequest, client: number, daemon: OwnDaemon): Promise<BuildOutcome> {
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

  async #standIn(request: BuildRequest, client: number, daemon: OwnDaemon): Promise<BuildOutcome> {
    const isAlike = request.cwd === this.#root && request.node === process.execPath;
    if (!isAlike || rightsOf(client) !== rightsOf(process.pid)) return DECLINED;
    this.#builds++;
    this.#isBusy = true;
    try {
      const host = warmBuildHost(daemon);
      // From the process itself, so that no token is written down.
      for (const [, name, value] of environmentOf(client)) process.env[name!] = value;
      process.chdir(this.#root);
      return await this.#make(request, host);
    } finally {
      this.#isBusy = false;
      for (const name of Object.keys(process.env)) delete process.env[name];
      process.chdir("/");
    }
  }

  async #make({ argv, colour }: BuildRequest, host: Host): Promise<BuildOutcome> {
    const given = await parseCommandLine(argv);
    const line = { ...given, flags: { ...given.flags, json: true } };
    const reporter = new Reporter(line.flags, colour);
    const status = await makeAll({
      line,
      startDir: this.#root,
      builtIns: this.#builtIns,
      host,
      reporter,
      interrupt: new Interrupt(),
      services: new Services(reporter),
    }).catch((error: unknown) => (error instanceof ReportedFailure ? error.status : undefined));
    const { tasks, output, warnings, errors } = reporter.document;
    const isSilent = output === "" && warnings.length === 0 && errors.length === 0;
    if (status !== undefined && !host.hasRefused && isSilent) return { tasks, status };
    // The client goes on from here, and meets each failure and warning again.
    return { tasks: tasks.filter((task) => task.status === "done") };
  }
}
