// The cache of one run, which is loaded and opened only once a task asks for it.
import type { CacheStore } from "../api/cache.js";
import type { JobCache, JobView, CacheStores } from "./job-cache.js";

export class RunCache {
  readonly #openStores: () => Promise<CacheStore[]>;
  #stores: Promise<CacheStores> | undefined;

  constructor(openStores: () => Promise<CacheStore[]>) {
    this.#openStores = openStores;
  }

  /** Undefined if the cache is off. */
  async forJob(view: JobView): Promise<JobCache | undefined> {
    const { JobCache, CacheStores } = await import("./job-cache.js");
    this.#stores ??= this.#openStores().then((opened) => new CacheStores(opened));
    const stores = await this.#stores;
    return stores.all.length === 0 ? undefined : JobCache.open(stores, view);
  }

  /** Waits for what is still being stored. */
  async close(): Promise<void> {
    // Whoever asked for the stores has been told if they could not be opened.
    const stores = await this.#stores?.catch(() => undefined);
    await stores?.close();
  }
}
