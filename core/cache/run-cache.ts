// The cache of one run, which is loaded and opened only once a task asks for it.
import type { CacheStore, CheckCache } from "../api/cache.js";
import type { CheckTerms, KnownDigests } from "./check-cache.js";
import type { JobCache, JobView, CacheStores } from "./job-cache.js";

export class RunCache {
  readonly #openStores: () => Promise<CacheStore[]>;
  #stores: Promise<CacheStores> | undefined;
  #known: KnownDigests | undefined;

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

  /** Undefined if the cache is off. */
  async forChecks(terms: CheckTerms): Promise<CheckCache | undefined> {
    const { CacheStores, KnownDigests, StoredChecks } = await import("./check-cache.js");
    this.#stores ??= this.#openStores().then((opened) => new CacheStores(opened));
    const stores = await this.#stores;
    if (stores.all.length === 0) return undefined;
    this.#known ??= new KnownDigests();
    return new StoredChecks(stores, this.#known, terms);
  }

  /** Waits for what is still being stored. */
  async close(): Promise<void> {
    // Whoever asked for the stores has been told if they could not be opened.
    const stores = await this.#stores?.catch(() => undefined);
    this.#known?.save();
    await stores?.close();
  }
}
