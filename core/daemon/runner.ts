// Errands: whole runs in a process where the engine is loaded and warm. One goes as far as small edits, and hands
// all else back to the tsmk that asked.
import type { Plugin } from "../api/plugin.js";
import { ReportedFailure } from "../base/errors.js";
import { makeAll } from "../engine/goals.js";
import type { Host } from "../engine/host.js";
import { Services } from "../engine/services.js";
import { Interrupt } from "../os/interrupt.js";
import { parseCommandLine } from "../project/command-line.js";
import { Reporter } from "../report/reporter.js";
import { warmBuildHost } from "./hosts.js";
import type { Errand, Outcome } from "./protocol.js";
import { askEarly } from "./question.js";
import { readFileSync } from "node:fs";

interface ErrandTerms {
  readonly idleSeconds: number;
  /** Called before a task begins. */
  onWork(): void;
}

const DECLINED: Outcome = { tasks: [] };
/** Each evaluates the configs, and Node never frees a module. */
const MAX_ERRANDS = 2000;
const MAX_REST = 15;

/** What decides what may be read and written, and who owns a new file. */
const rightsOf = (pid: number): string | undefined =>
  readFileSync(`/proc/${pid}/status`, "latin1")
    .match(/^(Umask|Uid|Gid|Groups|CapEff|NoNewPrivs|Seccomp):.*/gm)
    ?.join();

/** Read from the process itself, so that no token is written down. */
const environmentOf = (pid: number): Iterable<RegExpMatchArray> =>
  readFileSync(`/proc/${pid}/environ`, "utf8").matchAll(/([^=\0]+)=([^\0]*)/g);

export class Runner {
  readonly #root: string;
  readonly #builtIns: readonly Plugin[];
  /** By command line: how many errands in a row were handed back, and how many more to decline at once. */
  readonly #misses = new Map<string, { count: number; rest: number }>();
  #errands = 0;
  #isBusy = false;

  constructor(root: string, builtIns: readonly Plugin[]) {
    this.#root = root;
    this.#builtIns = builtIns;
  }

  get isWorn(): boolean {
    return this.#errands > MAX_ERRANDS;
  }

  /** A project whose every run starts a program would otherwise plan each of them twice. */
  async run(errand: Errand, terms: ErrandTerms): Promise<Outcome> {
    const key = errand.argv.join(" ");
    const misses = this.#misses.get(key) ?? { count: 0, rest: 0 };
    // An errand has the working folder and the environment to itself.
    if (this.#isBusy || misses.rest-- > 0) return DECLINED;
    const outcome = await this.#standIn(errand, terms).catch(() => DECLINED);
    if (outcome.status !== undefined) this.#misses.delete(key);
    else this.#misses.set(key, { count: misses.count + 1, rest: Math.min(misses.count - 2, MAX_REST) });
    return outcome;
  }

  async #standIn(errand: Errand, terms: ErrandTerms): Promise<Outcome> {
    const { pid, cwd, node } = errand;
    if (cwd !== this.#root || node !== process.execPath || rightsOf(pid) !== rightsOf(process.pid))
      return DECLINED;
    this.#errands++;
    try {
      this.#isBusy = true;
      for (const [, name, value] of environmentOf(pid)) process.env[name!] = value;
      process.chdir(cwd);
      askEarly();
      return await this.#make(errand, warmBuildHost(terms.idleSeconds, terms.onWork));
    } finally {
      this.#isBusy = false;
      for (const name of Object.keys(process.env)) delete process.env[name];
      process.chdir("/");
    }
  }

  async #make({ argv, colour }: Errand, host: Host): Promise<Outcome> {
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
    const isWhole =
      status !== undefined && !host.hasRefused && output + warnings.join() + errors.join() === "";
    // The run that goes on from here meets each failure and warning again.
    return isWhole ? { tasks, status } : { tasks: tasks.filter((task) => task.status === "done") };
  }
}
