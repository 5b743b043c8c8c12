// `--watch`: the command line, round after round.
//
// Events only say where and when to look. What counts is how the files differ from what the last round saw.
import { now } from "../base/clock.js";
import { statIfPresent } from "../base/paths.js";
import { observeReads, type ReadObserver } from "../base/read-observer.js";
import { plainHost, type Host } from "../engine/host.js";
import type { Interrupt } from "../os/interrupt.js";
import { relativeTo } from "../os/system.js";
import type { Reporter } from "../report/reporter.js";
import { Disk, folderKey, pathOfKey, presenceKey } from "../state/disk.js";
import { MemoCache } from "../state/memo-cache.js";
import { Events } from "./events.js";
import { RoundJournal, WatchSnapshot, type Changes } from "./snapshot.js";

/** An editor's save is over once the file is whole and nothing has stirred for this long. */
const SAVE_MS = 3;
/** Anything larger, such as a branch switch, is over once nothing has stirred for this long. */
const CALM_MS = 50;
/** The longest wait for that calm. */
const BURST_LIMIT_MS = 2000;
/** The periodic look at everything takes this share of the time. */
const IDLE_SHARE = 0.01;
const MIN_PERIOD_MS = 1000;
/** After this many rounds in a row in which a file changed while they ran, the build may be writing it. */
const MAX_ECHOES = 10;
const FIRST_PAUSE_MS = 250;
const MAX_PAUSE_MS = 600_000;
const MAX_EVALUATED_CONFIGS = 1000;
const CODE = /\.[cm]?[jt]sx?$/;

export interface Round {
  readonly status: number;
  readonly reporter: Reporter;
}

class Loop {
  readonly #evaluatedConfigs = new Map<string, unknown>();
  readonly #host: Host = {
    ...plainHost,
    isWatching: true,
    // A watch has to see every look for itself, so it takes no stat cache.
    openMemoCache: (root) => this.#memoCacheFor(root),
    onRecord: (record, isNew) => this.#journal.used(record, isNew),
    onProject: ({ registry }) => {
      this.#isLitter = registry.isLitter;
    },
    evaluatedConfigs: this.#evaluatedConfigs,
    parsedRecords: new Map(),
    keptForPlugins: new Map(),
  };
  readonly #interrupt: Interrupt;
  readonly #events: Events;
  #memoCache: MemoCache;
  #journal = new RoundJournal();
  #reporter: Reporter | undefined;
  #echoes = new Map<string, number>();
  #periodMs = MIN_PERIOD_MS;
  #hasFault = false;
  #isLitter: (path: string) => boolean = () => false;

  constructor(startDir: string, interrupt: Interrupt) {
    this.#interrupt = interrupt;
    this.#memoCache = new MemoCache(new Disk(startDir));
    this.#events = new Events(interrupt, (fault) => {
      if (!this.#hasFault) this.#reporter?.warn(`some changes will be noticed late: ${fault}`);
      this.#hasFault = true;
    });
  }

  #memoCacheFor(root: string): MemoCache {
    if (this.#memoCache.disk.root !== root) {
      // What was read in the search for the root is read again.
      this.#memoCache = new MemoCache(new Disk(root));
      this.#journal = new RoundJournal();
    }
    this.#memoCache.disk.journal = this.#journal;
    return this.#memoCache;
  }

  async run(makeRound: (host: Host) => Promise<Round>): Promise<void> {
    let isTrusting = false;
    for (;;) {
      const round = await this.#make(makeRound);
      if (this.#interrupt.signal !== undefined) break;
      const { root } = this.#memoCache.disk;
      const snapshot = new WatchSnapshot(root, this.#journal, this.#isLitter);
      const { files, folders } = snapshot.places();
      this.#events.follow(root, files, folders);
      const changes: Changes | undefined =
        (await this.#changedMeanwhile(snapshot, isTrusting)) ?? (await this.#waitForChange(snapshot));
      if (this.#interrupt.signal !== undefined) break;
      // After a few edits all else is taken to be as it was, and the look that follows the round makes sure.
      // That would come too late for a test or a deployment.
      isTrusting = changes!.areEdits && !round.reporter.didUnrecordedWork;
      const disk = isTrusting ? snapshot.disk : new Disk(root);
      disk.isTrusted = isTrusting;
      disk.isTolerant = false;
      this.#memoCache = this.#memoCache.movedTo(disk);
      if (
        !changes!.keys.every((key) => CODE.test(key)) ||
        this.#evaluatedConfigs.size > MAX_EVALUATED_CONFIGS
      )
        this.#evaluatedConfigs.clear();
    }
    await this.#events.close();
  }

  async #make(makeRound: (host: Host) => Promise<Round>): Promise<Round> {
    this.#journal = new RoundJournal();
    this.#memoCacheFor(this.#memoCache.disk.root);
    const observe: ReadObserver = (kind, given) => {
      const { disk } = this.#memoCache;
      const path = relativeTo(
        disk.root,
        process.cwd() === disk.root || given[0] === "/" ? given : `${process.cwd()}/${given}`,
      );
      disk.observe(kind === "file" ? path : kind === "folder" ? folderKey(path) : presenceKey(path));
    };
    const started = now();
    const round = await observeReads(observe, () => makeRound(this.#host));
    const outcome = round.status === 0 ? `done in ${(now() - started).toFixed(0)} ms` : "failed";
    if (this.#interrupt.signal === undefined) round.reporter.notice(`${outcome}; watching for changes`);
    this.#reporter = round.reporter;
    return round;
  }

  #lookAtEverything(snapshot: WatchSnapshot): Changes {
    const started = now();
    this.#events.hasGap = false;
    let changes: Changes = { keys: [], areOutputsAltered: false, areEdits: false };
    try {
      changes = snapshot.changes();
    } catch {
      // Something went, or became unreadable, during the look. The next one tells.
    }
    this.#periodMs = Math.max(MIN_PERIOD_MS, (now() - started) / IDLE_SHARE);
    return changes;
  }

  /** Undefined if the round saw everything as it is now. */
  async #changedMeanwhile(snapshot: WatchSnapshot, wasTrusting: boolean): Promise<Changes | undefined> {
    const changes = this.#lookAtEverything(snapshot);
    const raced = this.#journal.fresh.flatMap(({ status, owner }) =>
      status === "raced" ? `an input of ${owner.name}` : [],
    );
    const causes = [...changes.keys.map(pathOfKey), ...raced];
    this.#echoes = new Map(causes.map((cause) => [cause, (this.#echoes.get(cause) ?? 0) + 1]));
    if (wasTrusting && changes.areOutputsAltered) return { ...changes, areEdits: false };
    if (causes.length === 0) return undefined;
    const surplus = Math.min(...causes.map((cause) => this.#echoes.get(cause)!)) - MAX_ECHOES;
    if (surplus === 2)
      this.#reporter!.warn(
        `${causes[0]} changes during every build, so the next one waits longer and longer. Make it a rule's output.`,
      );
    // It may be someone typing after all, so the change is put off and never dropped.
    const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** surplus, MAX_PAUSE_MS);
    if (surplus >= 0 && (await this.#stirsWithin(snapshot, pauseMs))) this.#echoes.clear();
    await this.#calm(snapshot);
    return { ...changes, areEdits: false };
  }

  async #stirsWithin(snapshot: WatchSnapshot, milliseconds: number): Promise<boolean> {
    // The events of the round itself come first.
    await this.#calm(snapshot);
    for (const end = now() + milliseconds; now() < end && !this.#interrupt.signal;)
      if ((await this.#events.take(end - now())).some((path) => snapshot.concerns(path))) return true;
    return false;
  }

  /** Returns the paths of the events until then. */
  async #calm(snapshot: WatchSnapshot, quietMs = CALM_MS): Promise<string[]> {
    const all = new Set<string>();
    const limit = now() + BURST_LIMIT_MS;
    for (let end = now() + quietMs; now() < Math.min(end, limit) && !this.#interrupt.signal;) {
      const paths = (await this.#events.take(end - now())).filter((path) => snapshot.concerns(path));
      for (const path of paths) all.add(path);
      if (paths.length > 0) end = now() + quietMs;
    }
    return [...all];
  }

  /** Undefined only after a signal. */
  async #waitForChange(snapshot: WatchSnapshot): Promise<Changes | undefined> {
    for (let due = now() + this.#periodMs; this.#interrupt.signal === undefined;) {
      const first = (await this.#events.take(this.#events.hasGap ? 0 : due - now())).filter((path) =>
        snapshot.concerns(path),
      );
      const paths = first.length === 0 ? [] : [...first, ...(await this.#calm(snapshot, SAVE_MS))];
      const nearby = this.#lookAt(snapshot, paths);
      const isStirring = nearby === undefined || nearby.keys.length > 0;
      const isSave =
        isStirring &&
        nearby?.areEdits &&
        nearby.keys.length <= 2 &&
        nearby.keys.every((key) => statIfPresent(key)?.size);
      if (isSave) return nearby;
      if (isStirring) await this.#calm(snapshot);
      else if (!this.#events.hasGap && now() < due) continue;
      const changes = this.#lookAtEverything(snapshot);
      if (changes.keys.length > 0) return changes;
      due = now() + this.#periodMs;
    }
    return undefined;
  }

  #lookAt(snapshot: WatchSnapshot, paths: readonly string[]): Changes | undefined {
    try {
      return snapshot.changesAt(paths);
    } catch {
      return undefined;
    }
  }
}

/** Returns after a signal. */
export const watch = (
  startDir: string,
  interrupt: Interrupt,
  makeRound: (host: Host) => Promise<Round>,
): Promise<void> => new Loop(startDir, interrupt).run(makeRound);
