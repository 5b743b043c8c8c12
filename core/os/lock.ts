// One build at a time in a project.
//
// A contender puts down a ticket named after itself, and holds the lock if no other live process has one.
// Tickets are never reused, so anyone can clear a dead owner's without racing a new owner.
import { mkdirSync, readdirSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { errorCode } from "../base/errors.js";
import { STATE_FOLDER, isFile, isFolder, statIfPresent } from "../base/paths.js";
import { identify, isAlive, isAncestor } from "./liveness.js";

/** The tickets of the tsmk processes that this one runs under, outermost first. */
const INHERITED = "TSMK_LOCKS";
const inherited = (process.env[INHERITED] ?? "").split(" ").filter(Boolean);
const LOCKS = "locks";

/** Whether this run, or one that started it, has taken the lock. A run that only reports takes none, and writes nothing. */
export const isUnderLock = (): boolean => Boolean(process.env[INHERITED]);

/** Makes a folder for state, which git then ignores. */
export function makeStateFolder(folder: string): void {
  mkdirSync(folder, { recursive: true });
  const ignore = join(folder, ".gitignore");
  if (!statIfPresent(ignore)?.size) writeFileSync(ignore, "*\n");
}

export class ProjectLock {
  readonly #stateFolder: string;
  readonly #mayNest: boolean;
  #ticket: string | undefined;
  /** Why the project cannot be written to. A build with nothing to do succeeds all the same. */
  refusal: unknown;
  /** On release, leave nothing but the tickets of those who wait. */
  discardsState = false;

  /** `mayNest`: this process's ancestors are those of the run. */
  constructor(root: string, mayNest: boolean) {
    this.#mayNest = mayNest;
    this.#stateFolder = join(root, STATE_FOLDER);
  }

  get isHeld(): boolean {
    return this.#ticket !== undefined;
  }

  /** `wait` is called with the holder's process id between attempts, and throws to give up. */
  async acquire(wait: (holder: number) => Promise<void>): Promise<void> {
    const self = identify(process.pid);
    while (this.#ticket === undefined && this.refusal === undefined) {
      try {
        const holder = this.#attempt(self);
        // Something between the two has cleared the environment.
        if (holder !== undefined && this.#mayNest && !inherited.includes(holder) && isAncestor(holder))
          inherited.push(holder);
        else if (holder !== undefined) await wait(Number.parseInt(holder));
      } catch (error) {
        const code = errorCode(error);
        if (code === undefined) throw error;
        // ENOENT: a distclean took the folder away between two steps.
        if (code !== "ENOENT" || !isFolder(join(this.#stateFolder, ".."))) this.refusal = error;
      }
    }
    process.env[INHERITED] = [...inherited, self].join(" ");
  }

  release(): void {
    if (this.#ticket === undefined) return;
    const discardState = this.discardsState;
    for (const name of discardState ? readdirSync(this.#stateFolder) : []) {
      if (name !== LOCKS) rmSync(join(this.#stateFolder, name), { recursive: true, force: true });
    }
    rmSync(`${this.#ticket}.nested`, { recursive: true, force: true });
    rmSync(this.#ticket, { force: true });
    this.#ticket = undefined;
    if (!discardState) return;
    try {
      rmdirSync(join(this.#stateFolder, LOCKS));
      rmdirSync(this.#stateFolder);
    } catch {
      // Another tsmk has its ticket there.
    }
  }

  /** Returns the holder, if the lock is taken. */
  #attempt(self: string): string | undefined {
    makeStateFolder(this.#stateFolder);
    // A tsmk started by a rule works under its parent's lock, and contends only with its siblings.
    let folder = join(this.#stateFolder, LOCKS);
    for (const parent of inherited) {
      if (isFile(join(folder, parent)) && isAlive(parent)) folder = join(folder, `${parent}.nested`);
    }
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, self), "");
    for (const name of readdirSync(folder)) {
      const owner = name.replace(/\.nested$/, "");
      if (owner === self) continue;
      if (isAlive(owner)) {
        rmSync(join(folder, self));
        return owner;
      }
      rmSync(join(folder, name), { recursive: true, force: true });
    }
    this.#ticket = join(folder, self);
    return undefined;
  }
}
