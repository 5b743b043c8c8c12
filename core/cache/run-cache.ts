// The cache of one run, which is loaded and opened only once a task asks for it.
import type { CacheStore } from "../api/cache.js";
import type { JobRequest } from "../job.js";
import type { JobCache, JobView, Shelves } from "./job-cache.js";

export class RunCache {
  readonly #openStores: () => Promise<CacheStore[]>;
  #shelves: Promise<Shelves> | undefined;

  constructor(openStores: () => Promise<CacheStore[]>) {
    this.#openStores = openStores;
  }

  /** Undefined if the cache is off. */
  async forJob(request: JobRequest, view: JobView): Promise<JobCache | undefined> {
    const { JobCache, Shelves } = await import("./job-cache.js");
    const shelves = await (this.#shelves ??= this.#openStores().then((stores) => new Shelves(stores)));
    return shelves.stores.length === 0 ? undefined : JobCache.open(shelves, request, view);
  }

  /** Waits for what is still being stored. */
  async close(): Promise<void> {
    await (await this.#shelves?.catch(() => undefined))?.close();
  }
}
