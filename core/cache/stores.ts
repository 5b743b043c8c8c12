// The cache's stores for one run, the nearest first.
import type { CacheStore } from "../api/cache.js";
import { BadEntry, packDigests, unpackDigests, type Digests } from "./entry.js";

/** An index lists this many sets of discovered inputs, the latest first. */
const MAX_LISTS = 8;

export class CacheStores {
  readonly all: readonly CacheStore[];
  readonly #lists = new Map<CacheStore, Map<string, Promise<Digests[]>>>();
  readonly #writing: Promise<void>[] = [];

  constructor(stores: readonly CacheStore[]) {
    this.all = stores;
    for (const store of stores) this.#lists.set(store, new Map());
  }

  /** Undefined if it is missing, or if `read` finds it bad. */
  async take<T>(store: CacheStore, name: string, read: (entry: Uint8Array) => T): Promise<T | undefined> {
    const entry = await store.get(name);
    try {
      return entry && read(entry);
    } catch (error) {
      if (!(error instanceof BadEntry)) throw error;
      store.reject(name, error.message);
      return undefined;
    }
  }

  /** Each store is asked once. */
  listsIn(store: CacheStore, name: string): Promise<Digests[]> {
    const known = this.#lists.get(store)!;
    if (!known.has(name))
      known.set(
        name,
        this.take(store, name, (entry) => unpackDigests(name, entry)).then((lists) => lists ?? []),
      );
    return known.get(name)!;
  }

  /** The result goes first, so that an index never leads to nothing. */
  file(
    stores: readonly CacheStore[],
    result: [name: string, entry: Uint8Array],
    index: string,
    reads: Digests,
  ): void {
    const write = async (store: CacheStore): Promise<void> => {
      await store.put(...result);
      const others = (await this.listsIn(store, index)).filter(([keys]) => keys.join() !== reads[0].join());
      await store.put(index, packDigests(index, [reads, ...others].slice(0, MAX_LISTS)));
    };
    this.#writing.push(...stores.map(write));
  }

  note(name: string, list: Digests): void {
    const entry = packDigests(name, [list]);
    this.#writing.push(...this.all.map((store) => store.put(name, entry)));
  }

  async close(): Promise<void> {
    await Promise.all(this.#writing);
    for (const store of this.all) store.close?.();
  }
}
