// The results of checks, in the same two steps as those of tasks: a key names an index, and what that lists names a result.
//
// The test files of one run share thousands of reads. Those are an entry of their own, a *base*, named by its content.
// A result has one row for its base, which holds if all the base's rows do.
import type { CacheStore, CheckCache, CheckResult, CheckRun, Lookup } from "../api/cache.js";
import { describeError } from "../base/errors.js";
import { ownVersion } from "../base/paths.js";
import { exactPlatform } from "../os/system.js";
import type { Disk } from "../state/disk.js";
import { CheckRows } from "./check-rows.js";
import { withPlaces, withoutPlaces } from "./check-values.js";
import { requireNoSecret } from "./collect.js";
import { BadEntry, packDigests, packText, unpackDigests, unpackText, type Digests } from "./entry.js";
import { describeDifference, nameOf, sortedDigests } from "./keys.js";
import { CheckView, type KnownDigests } from "./known-digests.js";
import type { CacheStores } from "./stores.js";

export { KnownDigests } from "./known-digests.js";
export { CacheStores } from "./stores.js";

const BASE = "\0b";
/** The only row of an index whose check has failed since. */
const FAILED = "\0x";
const HOLDS = "holds";
const GONE = "its entry is gone or unusable";

let knownPlatform: string | undefined;

export interface CheckTerms {
  readonly disk: Disk;
  readonly copy: string | undefined;
  /** `-B`. */
  readonly isForced: boolean;
}

/** One look at the disk, for any number of keys. */
interface Look {
  readonly rows: CheckRows;
  /** By name: its keys if it holds, else why not. */
  readonly bases: Map<string, Promise<readonly string[] | string>>;
  /** The keys of all that fitted. */
  readonly fitting: Set<readonly string[]>;
}

export class StoredChecks implements CheckCache {
  readonly #stores: CacheStores;
  readonly #known: KnownDigests;
  readonly #terms: CheckTerms;
  readonly #folders: readonly (string | undefined)[];

  constructor(stores: CacheStores, known: KnownDigests, terms: CheckTerms) {
    const { disk, copy } = terms;
    this.#stores = stores;
    this.#known = known;
    this.#terms = terms;
    this.#folders = [copy && `${disk.root}/${copy}`, disk.root];
  }

  async find<T>(keys: readonly unknown[]): Promise<Lookup<T>[]> {
    if (this.#terms.isForced) return keys.map(() => ({ miss: "-B was given" }));
    const look: Look = { rows: this.#rowsNow(), bases: new Map(), fitting: new Set() };
    const found = await Promise.all(keys.map((key) => this.#findOne<T>(this.#indexOf(key), look)));
    const { journal } = this.#terms.disk;
    if (journal !== undefined) for (const read of look.fitting) look.rows.showTo(journal, read);
    return found;
  }

  store(results: readonly CheckResult[], { startTime, shared }: CheckRun): (string | undefined)[] {
    const rows = this.#rowsNow();
    let base: string | undefined;
    try {
      if (shared !== undefined && results.length > 0) {
        const digests = sortedDigests(rows.settle(shared, startTime));
        base = nameOf("base", digests);
        this.#stores.note(base, digests);
      }
    } catch (error) {
      return results.map(() => describeError(error));
    }
    return results.map(({ key, value, observation }) => {
      try {
        const own = rows.settle(observation, startTime);
        if (base !== undefined) own.set(BASE + base, HOLDS);
        const reads = sortedDigests(own);
        const index = this.#indexOf(key);
        const name = nameOf("check", index, reads);
        const entry = packText(name, withoutPlaces(value, this.#folders));
        requireNoSecret(entry);
        this.#stores.file(this.#stores.all, [name, entry], index, reads);
        return undefined;
      } catch (error) {
        return describeError(error);
      }
    });
  }

  noteFailures(keys: readonly unknown[]): void {
    if (!this.#terms.isForced) return;
    for (const key of keys) this.#stores.note(this.#indexOf(key), [[FAILED], [FAILED]]);
  }

  #rowsNow(): CheckRows {
    const { disk, copy } = this.#terms;
    return new CheckRows(new CheckView(disk.root, this.#known), copy);
  }

  #indexOf(key: unknown): string {
    knownPlatform ??= exactPlatform();
    return nameOf("index of checks", ownVersion(), knownPlatform, withoutPlaces(key, this.#folders));
  }

  async #findOne<T>(index: string, look: Look): Promise<Lookup<T>> {
    const stores = this.#stores.all;
    let miss: string | undefined;
    for (const [at, store] of stores.entries()) {
      for (const stored of await this.#stores.listsIn(store, index)) {
        const [keys] = stored;
        if (keys[0] === FAILED) {
          if (miss === undefined) return { miss: "it failed when it last ran" };
          continue;
        }
        const baseName = keys.find((key) => key.startsWith(BASE))?.slice(BASE.length);
        const base = baseName === undefined ? [] : await this.#baseOf(baseName, look);
        const reads: Digests = [
          keys,
          keys.map((key) => (key.startsWith(BASE) ? HOLDS : look.rows.digestOf(key))),
        ];
        const name = nameOf("check", index, reads);
        const take = (entry: Uint8Array): T => {
          const text = unpackText(name, entry);
          this.#stores.file(stores.slice(0, at), [name, entry], index, reads);
          return this.#valueOf(text) as T;
        };
        const value = typeof base === "string" ? undefined : await this.#stores.take(store, name, take);
        if (typeof base !== "string" && value !== undefined) {
          look.fitting.add(keys).add(base);
          return { value };
        }
        const difference = describeDifference(stored, reads);
        miss ??= difference ? `its entry differs in ${difference}` : typeof base === "string" ? base : GONE;
      }
    }
    return { miss: miss ?? "it has no entry" };
  }

  #valueOf(text: string): unknown {
    try {
      return withPlaces(text, this.#folders);
    } catch {
      throw new BadEntry("is damaged");
    }
  }

  #baseOf(name: string, { bases, rows }: Look): Promise<readonly string[] | string> {
    const check = async (): Promise<readonly string[] | string> => {
      const stored = await this.#fetchBase(name);
      if (stored === undefined) return GONE;
      const [keys, digests] = stored;
      if (keys.every((key, row) => rows.digestOf(key) === digests[row])) return keys;
      return `its entry differs in ${describeDifference(stored, [keys, keys.map((key) => rows.digestOf(key))])}`;
    };
    if (!bases.has(name)) bases.set(name, check());
    return bases.get(name)!;
  }

  async #fetchBase(name: string): Promise<Digests | undefined> {
    const nearer: CacheStore[] = [];
    for (const store of this.#stores.all) {
      const [stored] = (await this.#stores.take(store, name, (entry) => unpackDigests(name, entry))) ?? [];
      if (stored !== undefined) {
        await Promise.all(nearer.map((each) => each.put(name, packDigests(name, [stored]))));
        return stored;
      }
      nearer.push(store);
    }
    return undefined;
  }
}
