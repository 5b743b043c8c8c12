// The traced processes: which program each runs, and which section of the work it is in.
import { readFileSync, readlinkSync } from "node:fs";

/** One program in one process. */
export interface Image {
  readonly id: number;
  readonly program: string;
  readonly args: readonly string[];
  readonly isFork: boolean;
}

export class TracedProcess {
  readonly pid: number;
  readonly parentPid: number;
  session: number;
  /** Undefined from the start of a program until its first call. */
  #image: Image | undefined;
  #hasStartedProgram = false;
  readonly #inherited: readonly string[];
  /** By thread. */
  readonly #sections = new Map<number, readonly string[]>();
  #allSections: readonly string[];
  /** A process may go in and out of one section thousands of times, and stays one actor by the same list. */
  readonly #lists = new Map<string, readonly string[]>();
  static #images = 0;

  constructor(pid: number, parentPid: number, session: number, inherited: readonly string[]) {
    this.pid = pid;
    this.parentPid = parentPid;
    this.session = session;
    this.#inherited = inherited;
    this.#allSections = inherited;
  }

  get image(): Image {
    this.#image ??= {
      id: TracedProcess.#images++,
      program: programOf(this.pid),
      args: textOrNothing(`/proc/${this.pid}/cmdline`).split("\0").slice(0, -1),
      isFork: !this.#hasStartedProgram,
    };
    return this.#image;
  }

  startsProgram(): void {
    this.#image = undefined;
    this.#hasStartedProgram = true;
  }

  /** A thread without a section of its own, such as one of Node's pool, may work for any of the others. */
  sectionsOf(thread: number): readonly string[] {
    return this.#sections.get(thread) ?? this.#allSections;
  }

  enterSection(thread: number, name: string | undefined): void {
    if (name === undefined) this.#sections.delete(thread);
    else this.#sections.set(thread, this.#listOf([...this.#inherited, name]));
    const all = new Set([...this.#inherited, ...[...this.#sections.values()].flat()]);
    this.#allSections = this.#listOf([...all]);
  }

  #listOf(names: readonly string[]): readonly string[] {
    const key = names.join("\0");
    if (!this.#lists.has(key)) this.#lists.set(key, names);
    return this.#lists.get(key)!;
  }
}

function textOrNothing(file: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch {
    return "";
  }
}

/** Empty if it cannot be told. */
export function programOf(thread: number): string {
  try {
    return readlinkSync(`/proc/${thread}/exe`);
  } catch {
    return "";
  }
}

export function familyOf(thread: number): { pid: number; parentPid: number } {
  const status = textOrNothing(`/proc/${thread}/status`);
  return {
    pid: Number(/^Tgid:\s*(\d+)/m.exec(status)?.[1] ?? thread),
    parentPid: Number(/^PPid:\s*(\d+)/m.exec(status)?.[1] ?? 0),
  };
}

export class ProcessTable {
  /** By the id of each thread. */
  readonly #known = new Map<number, TracedProcess>();

  /** An id that turns up in another session has been given to a new process. */
  of(thread: number, session: number): TracedProcess {
    const known = this.#known.get(thread);
    if (known?.session === session) return known;
    const { pid, parentPid } = familyOf(thread);
    const inherited = this.#known.get(parentPid)?.sectionsOf(-1) ?? [];
    const process =
      pid === thread ? new TracedProcess(pid, parentPid, session, inherited) : this.of(pid, session);
    this.#known.set(thread, process);
    return process;
  }

  keepOnly(isWanted: (session: number) => boolean): void {
    for (const [thread, { session }] of this.#known) if (!isWanted(session)) this.#known.delete(thread);
  }
}
