// Asks a project's scout. A run does so before it loads anything else, so this imports next to nothing.
import { readFileSync, readlinkSync, renameSync, statSync, unlinkSync, writeFileSync } from "node:fs";
import { now } from "../base/clock.js";
import { homeFolder, residentFolder } from "../base/home.js";
import { isFile, ownFile, statIfPresent } from "../base/paths.js";
import { isAlive, signalGroup } from "../os/liveness.js";
import {
  ANSWER,
  FOLDER_PREFIX,
  OWNER,
  QUESTION,
  ORDERS,
  RUNNER,
  type Role,
  SIGNAL,
  WORKING,
  type Asked,
  type Orders,
} from "./protocol.js";

/** Looking more often takes time from the processes that are working on the answer. */
const POLL_MS = 0.5;
const POLLS_PER_PULSE = 40;
const patienceMs = (rows: number): number => 2000 + rows / 10;

/** Each project, build of tsmk and set of mounts has its own scout, which then sees what the build would. */
export function scoutFolder(root: string, home: string, role: Role = "scout"): string {
  const { dev, ino } = statSync(root);
  const mounts = statIfPresent("/proc/self/ns/mnt")
    ? readlinkSync("/proc/self/ns/mnt").replaceAll(/\D/g, "")
    : 0;
  return `${residentFolder(home)}/${FOLDER_PREFIX}${dev}-${ino}-${mounts}-${statSync(ownFile("dist/bundle/tsmk.cjs")).ctimeMs}${role === "runner" ? RUNNER : ""}`;
}

export function isPrivate(folder: string): boolean {
  const stats = statIfPresent(folder);
  return stats !== undefined && stats.uid === process.getuid?.() && (stats.mode & 0o077) === 0;
}

/** The identity of the scout that lives there, if one does. */
export function ownerOf(folder: string): string | undefined {
  try {
    const owner = isPrivate(folder) ? readFileSync(`${folder}/${OWNER}`, "latin1") : "";
    return isAlive(owner) ? owner : undefined;
  } catch {
    return undefined;
  }
}

export class Question {
  readonly folder: string;
  readonly owner: string;
  readonly time = Date.now();
  /** No other question has this name, so its answer comes from a look that began after it was put. */
  readonly #file: string;

  private constructor(folder: string, owner: string, asked: Asked) {
    this.folder = folder;
    this.owner = owner;
    this.#file = `${folder}/${process.pid}-${this.time}-${Math.random()}`;
    writeFileSync(this.#file, JSON.stringify(asked));
    renameSync(this.#file, this.#file + QUESTION);
    process.kill(Number.parseInt(owner), SIGNAL);
  }

  /** Undefined if there is no scout to ask. */
  static put(root: string, home: string, asked: () => Asked = () => ({}), role?: Role): Question | undefined {
    try {
      const folder = scoutFolder(root, home, role);
      const owner = ownerOf(folder);
      return owner === undefined ? undefined : new Question(folder, owner, asked());
    } catch {
      return undefined;
    }
  }

  /** Before the root is known, on the chance that it is the working folder. */
  static putHere(role: Role, asked?: () => Asked): Question | undefined {
    try {
      return Question.put(".", homeFolder(process.cwd()), asked, role);
    } catch {
      // The run proper reports a working folder that is gone.
      return undefined;
    }
  }

  orders(): Orders | undefined {
    try {
      return JSON.parse(readFileSync(`${this.folder}/${ORDERS}`, "utf8")) as Orders;
    } catch {
      return undefined;
    }
  }

  /** Undefined if nothing comes. A scout that does not answer is ended. */
  answer<T>(): T | undefined {
    const [file, pause, start] = [this.#file + ANSWER, new Int32Array(new SharedArrayBuffer(4)), now()];
    try {
      for (let polls = 1; statIfPresent(file) === undefined; polls++) {
        Atomics.wait(pause, 0, 0, POLL_MS);
        if (polls % POLLS_PER_PULSE !== 0) continue;
        if (!isAlive(this.owner)) return undefined;
        const isLate = now() > start + patienceMs(this.orders()?.rows ?? 0);
        // A compiler that hangs has a time-out of its own.
        if (isLate && !isFile(this.#file + WORKING) && !isFile(file))
          signalGroup(Number.parseInt(this.owner), "SIGKILL");
      }
      const value = JSON.parse(readFileSync(file, "utf8")) as T;
      unlinkSync(file);
      return value;
    } catch {
      return undefined;
    }
  }
}

/** The everyday loop. A switch is all that a setting may hold, since the words are written down. */
const ERRAND_WORD = /^(all|app|[A-Z_]+=[01])$/;

/** Only on Linux can the runner read this process's environment. Under a rule, the project's lock is the parent's. */
export const mayBeErrand = (argv: readonly string[]): boolean =>
  process.platform === "linux" && !process.env["TSMK_LOCKS"] && argv.every((word) => ERRAND_WORD.test(word));

/** The early script has its own copy of this module. */
const shared = globalThis as { tsmkQuestion?: Question };

export function askEarly(): void {
  shared.tsmkQuestion = Question.putHere("scout");
}

/** Only the first caller gets it. */
export function takeEarlyQuestion(): Question | undefined {
  const question = shared.tsmkQuestion;
  delete shared.tsmkQuestion;
  return question;
}
