// The daemon's process. It answers the requests that appear in its folder, and leaves when it is of no more use.
import type { Plugin } from "../api/plugin.js";
import { STATE_FOLDER, isFolder, statIfPresent } from "../base/paths.js";
import { identify, isAlive, onWakeUp } from "../os/system.js";
import { replaceFile } from "../state/state-file.js";
import { daemonsOverBudget } from "./control.js";
import { killDaemon, ordersIn, ownerOf, readJson, removeFolder } from "./folder.js";
import { ANSWER, OWNER, PULSE, REQUEST, WORKERS, type Orders, type RequestBody } from "./protocol.js";
import { DaemonStatCache } from "./stat-cache.js";
import { WarmBuilds } from "./warm-build.js";
import { Workers } from "./workers.js";
import { readdirSync, renameSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

const TICK_MS = 1000;

/** The identity of the process that a request's file belongs to. */
const clientOf = (name: string): string | undefined => /^(\d+-\d*)_/.exec(name)?.[1];

export class Daemon {
  readonly #identity = identify(process.pid);
  readonly #folder: string;
  readonly #root: string;
  readonly #rootInode: number | undefined;
  readonly #statCache: DaemonStatCache;
  readonly #warmBuilds: WarmBuilds;
  readonly #workers: Workers;
  /** The requests that are being answered, and those among them that are long work. */
  readonly #taken = new Set<string>();
  readonly #pulsing = new Set<string>();
  #lastUsed = Date.now();
  /** The bound that the daemons were held to since the last request, if any. */
  #appliedBudget: number | undefined;

  constructor(folder: string, root: string, builtIns: readonly Plugin[]) {
    this.#folder = folder;
    this.#root = root;
    this.#rootInode = statIfPresent(root)?.ino;
    this.#statCache = new DaemonStatCache(root);
    this.#warmBuilds = new WarmBuilds(root, builtIns);
    this.#workers = new Workers((workers) => replaceFile(`${folder}/${WORKERS}`, JSON.stringify(workers)));
  }

  serve(): void {
    process.on("uncaughtException", () => this.#leave());
    onWakeUp(() => this.#takeRequests());
    setInterval(() => this.#tick(), TICK_MS);
    this.#takeRequests();
    // The first check parses the records, which is better done before anyone waits.
    if (this.#taken.size === 0) this.#statCache.startCheck(this.#orders().slots).wait();
  }

  #leave(): never {
    if (ownerOf(this.#folder) === this.#identity) removeFolder(this.#folder);
    process.exit();
  }

  #orders(): Orders {
    return ordersIn(this.#folder) ?? this.#leave();
  }

  #hasProject(): boolean {
    return statIfPresent(this.#root)?.ino === this.#rootInode && isFolder(`${this.#root}/${STATE_FOLDER}`);
  }

  #takeRequests(): void {
    this.#workers.stopAbandoned();
    for (const name of readdirSync(this.#folder).filter((each) => each.endsWith(REQUEST))) {
      if (!this.#hasProject()) this.#leave();
      const file = `${this.#folder}/${name.slice(0, -REQUEST.length)}`;
      const client = clientOf(name) ?? "";
      if (!this.#taken.has(file) && isAlive(client)) this.#answer(file, client).catch(() => this.#leave());
    }
  }

  async #answer(file: string, client: string): Promise<void> {
    const body = readJson<RequestBody>(file + REQUEST);
    if (body === undefined) return;
    this.#taken.add(file);
    const answer = await this.#handle(body, client, () => this.#pulse(file));
    this.#lastUsed = Date.now();
    this.#appliedBudget = undefined;
    utimesSync(`${this.#folder}/${OWNER}`, new Date(), new Date());
    writeFileSync(file, JSON.stringify(answer));
    renameSync(file, file + ANSWER);
    for (const ending of [PULSE, REQUEST]) rmSync(file + ending, { force: true });
    this.#pulsing.delete(file);
    this.#taken.delete(file);
  }

  #handle(body: RequestBody, client: string, onWork: () => void): unknown {
    const { slots, limits } = this.#orders();
    switch (body.kind) {
      case "check":
        return this.#statCache.startCheck(slots, body.rewritten).wait();
      case "call":
        onWork();
        return this.#workers.call(body.call, client, limits.megabytes);
      case "build":
        return this.#warmBuilds.run(body, client, {
          limits,
          startCheck: (rewritten) => this.#statCache.startCheck(slots, rewritten),
          // A small edit that has begun is finished, whatever becomes of the client.
          callWorker: (call) => this.#workers.call(call, this.#identity, limits.megabytes),
          onWork,
        });
    }
  }

  /** Tells the client to go on waiting. A worker that hangs has a time-out of its own. */
  #pulse(file: string): void {
    this.#pulsing.add(file);
    writeFileSync(file + PULSE, ".");
  }

  #tick(): void {
    this.#workers.stopAbandoned();
    for (const file of this.#pulsing) this.#pulse(file);
    if (this.#taken.size > 0) return;
    const { idleSeconds, totalMegabytes } = this.#orders().limits;
    const idleSince = Date.now() - idleSeconds * 1000;
    const isReplaced = ownerOf(this.#folder) !== this.#identity;
    if (this.#lastUsed < idleSince || this.#warmBuilds.isWorn || isReplaced || !this.#hasProject())
      this.#leave();
    this.#workers.stopUnusedSince(idleSince);
    this.#removeLeftovers();
    if (this.#appliedBudget !== totalMegabytes) this.#applyBudget(totalMegabytes);
  }

  /** Such as the answer for a run that had no use for it. */
  #removeLeftovers(): void {
    for (const name of readdirSync(this.#folder)) {
      const client = clientOf(name);
      if (client !== undefined && !isAlive(client)) rmSync(`${this.#folder}/${name}`, { force: true });
    }
  }

  /** Only work makes a daemon grow, so the one that has just worked holds all of them to the bound. */
  #applyBudget(megabytes: number): void {
    this.#appliedBudget = megabytes;
    const surplus = daemonsOverBudget(dirname(this.#folder), megabytes);
    const others = surplus.filter(({ identity }) => identity !== this.#identity);
    for (const { folder, identity } of others) killDaemon(folder, identity);
    if (others.length < surplus.length) this.#leave();
  }
}
