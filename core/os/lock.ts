// One writer at a time in a project.
//
// A contender puts down a ticket named after itself, and holds the lock if no other live process has one.
// Tickets are never reused, so anyone can clear a dead owner's without racing a new owner.
import { mkdirSync, readdirSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { errorCode } from "../base/errors.js";
import { STATE_FOLDER, isFile, isFolder, statIfPresent } from "../base/paths.js";
import { identify, isAlive, isAncestor } from "./system.js";

/** The tickets of the tsmk processes that this one runs under, outermost first. */
const INHERITED = "TSMK_LOCKS";
const inherited = (process.env[INHERITED] ?? "").split(" ").filter(Boolean);

const LOCKS = "locks";
/** Beside a ticket: the folder in which its owner's children contend. */
const NESTED = ".nested";
/** Left by an owner that means to come back. The next owner clears it, unless that is its own child. */
const PAUSED = ".paused";

/** Whether this run, or one that started it, has taken the lock. A run that only reports takes none, and writes nothing. */
export const isUnderLock = (): boolean => Boolean(process.env[INHERITED]);

/** Makes a folder for state, which git then ignores. */
export function makeStateFolder(folder: string): void {
  mkdirSync(folder, { recursive: true });
  const ignore = join(folder, ".gitignore");
  if (!statIfPresent(ignore)?.size) writeFileSync(ignore, "*\n");
}

const remove = (path: string): void => rmSync(path, { recursive: true, force: true });

/** The live process that an entry of a lock folder stands for. A child may outlast its parent's turn. */
function holderOf(folder: string, name: string): string | undefined {
  if (!name.endsWith(NESTED)) return isAlive(name) ? name : undefined;
  const nested = join(folder, name);
  const names = isFolder(nested) ? readdirSync(nested) : [];
  return names.map((inner) => holderOf(nested, inner)).find((holder) => holder !== undefined);
}

export class ProjectLock {
  /** Why the project cannot be written to. A build with nothing to do succeeds all the same. */
  refusal: unknown;
  /** On release, leave nothing but the tickets of those who wait. */
  discardsState = false;
  readonly #stateFolder: string;
  readonly #mayNest: boolean;
  readonly #self: string;
  #ticket: string | undefined;
  #pauseMark: string | undefined;

  /** `mayNest`: this process's ancestors are those of the run. `self` names the contender, as `identify` does. */
  constructor(root: string, mayNest: boolean, self = identify(process.pid)) {
    this.#stateFolder = join(root, STATE_FOLDER);
    this.#mayNest = mayNest;
    this.#self = self;
  }

  get isHeld(): boolean {
    return this.#ticket !== undefined;
  }

  /**
   * `wait` is called with the holder's process id between attempts, and throws to give up.
   * `wasTakenOver`: a tsmk that is not this one's child has had the lock since `pause`.
   */
  async acquire(wait: (holder: number) => Promise<void>): Promise<{ wasTakenOver: boolean }> {
    while (this.#ticket === undefined && this.refusal === undefined) {
      const holder = this.#attemptOrRefuse();
      if (holder === undefined) continue;
      // Something between the two has cleared the environment.
      if (this.#mayNest && !inherited.includes(holder) && isAncestor(holder)) inherited.push(holder);
      else await wait(Number.parseInt(holder));
    }
    process.env[INHERITED] = [...inherited, this.#self].join(" ");
    const wasTakenOver = this.#pauseMark !== undefined && !statIfPresent(this.#pauseMark);
    this.#removePauseMark();
    return { wasTakenOver };
  }

  /** Lets others in until the next `acquire`. */
  pause(): void {
    if (this.#ticket === undefined) return;
    this.#pauseMark = this.#ticket + PAUSED;
    writeFileSync(this.#pauseMark, "");
    this.#giveUpTicket();
  }

  release(): void {
    this.#removePauseMark();
    this.#giveUpTicket();
  }

  #removePauseMark(): void {
    if (this.#pauseMark !== undefined) remove(this.#pauseMark);
    this.#pauseMark = undefined;
  }

  #hasWorkingChild(): boolean {
    return holderOf(join(this.#ticket!, ".."), this.#self + NESTED) !== undefined;
  }

  #giveUpTicket(): void {
    if (this.#ticket === undefined) return;
    if (this.discardsState)
      for (const name of readdirSync(this.#stateFolder))
        if (name !== LOCKS) remove(join(this.#stateFolder, name));
    // The ticket goes first, so that no child can nest under it once the folder is found empty.
    remove(this.#ticket);
    if (!this.#hasWorkingChild()) remove(this.#ticket + NESTED);
    this.#ticket = undefined;
    if (this.discardsState) this.#removeStateFolder();
    this.discardsState = false;
  }

  #removeStateFolder(): void {
    try {
      rmdirSync(join(this.#stateFolder, LOCKS));
      rmdirSync(this.#stateFolder);
    } catch {
      // Another tsmk has its ticket there.
    }
  }

  #attemptOrRefuse(): string | undefined {
    try {
      return this.#attempt();
    } catch (error) {
      const code = errorCode(error);
      if (code === undefined) throw error;
      // ENOENT: another tsmk took a folder away between two steps.
      if (code !== "ENOENT" || !isFolder(join(this.#stateFolder, ".."))) this.refusal = error;
      return undefined;
    }
  }

  /** Returns the holder, if the lock is taken. */
  #attempt(): string | undefined {
    makeStateFolder(this.#stateFolder);
    const { folder, parentTicket } = this.#placeToContend();
    const ticket = join(folder, this.#self);
    mkdirSync(folder, { recursive: true });
    writeFileSync(ticket, "");
    const others = readdirSync(folder).filter((name) => name !== this.#self && name !== this.#self + PAUSED);
    const holder = others.map((name) => holderOf(folder, name)).find((each) => each !== undefined);
    const hasParentLeft = parentTicket !== undefined && !statIfPresent(parentTicket);
    if (holder !== undefined || hasParentLeft) {
      remove(ticket);
      return holder;
    }
    for (const name of others) if (!this.#isPausedParent(name)) remove(join(folder, name));
    this.#ticket = ticket;
    return undefined;
  }

  /** What a rule has another tsmk do is part of the parent's own run. */
  #isPausedParent(name: string): boolean {
    return this.#mayNest && name.endsWith(PAUSED) && isAncestor(name.slice(0, -PAUSED.length));
  }

  /** A tsmk that a task starts works under its parent's lock while the parent holds that, and contends with its siblings. */
  #placeToContend(): { folder: string; parentTicket: string | undefined } {
    let folder = join(this.#stateFolder, LOCKS);
    let parentTicket: string | undefined;
    for (const parent of inherited) {
      if (!isFile(join(folder, parent)) || !isAlive(parent)) continue;
      parentTicket = join(folder, parent);
      folder = parentTicket + NESTED;
    }
    return { folder, parentTicket };
  }
}
