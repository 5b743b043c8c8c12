// One dependency's files: whether those in place will do, and getting others if not.
import { readdirSync, realpathSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { Tools } from "../../../../core/api/command.js";
import type { FetchResult, Pin } from "../../../../core/api/dependencies.js";
import {
  ReportedFailure,
  UsageError,
  describeError,
  isFile,
  isFolder,
  isWithin,
  lstatIfPresent,
  redact,
  relativeTo,
} from "../../../../core/kit.js";
import { LocalCopy, download, queryFor, supplyManifest } from "./download.js";
import { canonical, outdatedLock, type LockEntry } from "./lock-file.js";
import { applyPatch } from "./patches.js";
import { LOCK_FILE, type Request } from "./requests.js";
import type { Pass } from "./resolution.js";
import { takeSnapshot } from "./snapshot.js";
import { parseSpec, type Spec } from "./spec.js";
import type { Fetched } from "./store.js";

export interface Checkout {
  /** Where its files are now: in a draft, if they were just fetched. */
  readonly tree: string;
  /** Where they belong. */
  readonly home: string;
  /** The folder that it was copied from, which its relative paths still mean. */
  readonly copiedFrom?: string;
  /** Undefined for a folder or link that the user put in its place. */
  readonly state?: Fetched;
  /** It has yet to move in. */
  readonly isNew: boolean;
}

/** Its folder is the user's own. */
export const isLinked = ({ state }: Checkout): boolean => state === undefined || state.linked !== undefined;

export const isUpdated = ({ request: { update } }: Pass, name: string): boolean =>
  update === "*" || update === name;

export const patchesOf = (pass: Pass, { name, wishes }: Request): readonly string[] =>
  new Map(Object.entries({ ...wishes?.patches, ...pass.request.wishes.patches })).get(name) ?? [];

export const keptError = (place: string, loss: string, wanted: string): Error =>
  new Error(`${place} ${loss}, so it is not replaced by ${wanted}. Save what you need, then add FORCE=1.`);

const isFilled = (folder: string): boolean => isFolder(folder) && readdirSync(folder).length > 0;

class Obtainer {
  readonly #pass: Pass;
  readonly #request: Request;
  readonly #spec: Spec;
  readonly #source: string;
  readonly #place: string;
  /** The lock file's entry, if it is for this spec and is to be kept. */
  readonly #locked: LockEntry | undefined;
  readonly #state: Fetched | undefined;

  constructor(pass: Pass, request: Request, spec: Spec) {
    const { name } = request;
    const entry = pass.lock.entries.get(name);
    this.#pass = pass;
    this.#request = request;
    this.#spec = spec;
    this.#source = redact(request.spec);
    this.#place = pass.store.placeOf(name);
    this.#locked = entry?.source === this.#source && !isUpdated(pass, name) ? entry : undefined;
    if (!pass.build.dryRun) pass.store.reclaim(name);
    this.#state = pass.store.read(name, pass.watch);
    pass.watch.link(this.#place);
    // A partial pass may choose among a dependency's dependencies otherwise than the whole one.
    if (pass.lock.isFrozen && this.#locked === undefined && (request.isDirect || !pass.request.isPartial))
      throw outdatedLock(
        entry === undefined
          ? `it lacks ${name}`
          : `it has ${name} as "${entry.source}", not "${this.#source}"`,
      );
  }

  async obtain(): Promise<Checkout | undefined> {
    const {
      store,
      build,
      request: { isPartial },
    } = this.#pass;
    const [{ name, isDirect }, spec, state] = [this.#request, this.#spec, this.#state];
    const meant = spec.method.links?.(
      spec,
      isDirect ? resolve(this.#place) : resolve(spec.base, "deps", name),
    );
    // A folder inside another dependency is replaced with that one, so it is copied and not linked.
    const isInside = meant !== undefined && !isDirect && isWithin(resolve(store.folder), meant);
    const linked = isInside ? undefined : meant;
    const isOurs = state !== undefined && store.holds(name, state);
    const users = isOurs || linked === resolve(this.#place) ? undefined : this.#usersOwn();
    if (users !== undefined) return users;
    const copiedFrom = isInside ? meant : spec.method.copies?.(spec);
    const present = (known: Fetched): Checkout => {
      const home = store.treeOf(name, known);
      return {
        tree: home,
        home,
        copiedFrom: copiedFrom && relativeTo(build.project.root, copiedFrom),
        state: known,
        isNew: false,
      };
    };
    if (isOurs && isPartial && !isDirect) return present(state);
    if (linked !== undefined) return this.#link(linked, isOurs ? present(state) : undefined);

    const patches = patchesOf(this.#pass, this.#request);
    const absent = patches.find((file) => !isFile(file));
    if (absent !== undefined)
      throw new UsageError(`the patch ${absent} for ${name} does not exist. Mend its path in patches.`);
    const copy =
      copiedFrom === undefined ? undefined : await this.#explained(() => this.#localCopy(copiedFrom));
    const wanted = {
      owner: store.owner,
      identity: spec.identity,
      patches: patches.map((file) => this.#pass.watch.file(file)).join(),
      copied: copy?.digest,
    };
    const change = isOurs ? this.#changeFrom(state, wanted) : "it is not there";
    const current = isOurs ? present(state) : undefined;
    if (change === undefined && !isUpdated(this.#pass, name)) return current;

    let result = current;
    await this.#pass.act(
      "DEP",
      name,
      async (tools) => {
        const draft = store.draft();
        const fetched = await this.#explained(() => this.#fill(draft, tools, copy, patches));
        const next: Fetched = { ...wanted, ...fetched, files: takeSnapshot(draft) };
        const isSame =
          change === undefined &&
          canonical(next.pin) === canonical(state?.pin) &&
          next.resolved === state?.resolved &&
          (next.pin !== undefined || canonical(next.files) === canonical(state?.files));
        if (isSame && !(this.#pass.request.mayReplaceEdits && store.loss(name))) return;
        result = { ...present(next), tree: draft, isNew: true };
      },
      { reason: change ?? "update was asked for" },
    );
    return result;
  }

  #changeFrom(state: Fetched, wanted: Pick<Fetched, "identity" | "patches" | "copied">): string | undefined {
    const locked = this.#locked;
    if (state.identity !== wanted.identity) return "its source changed";
    if (
      locked?.pin !== undefined &&
      (canonical(locked.pin) !== canonical(state.pin) || locked.resolved !== state.resolved)
    )
      return `${LOCK_FILE} pins another version`;
    if (state.patches !== wanted.patches) return "its patches changed";
    return state.copied === wanted.copied ? undefined : "the folder that it is copied from changed";
  }

  /** What the user put at deps/NAME is used as it is. Undefined if there is nothing, or it is to be replaced. */
  #usersOwn(): Checkout | undefined {
    const { store, lock, request, build, warn } = this.#pass;
    const [{ name }, place] = [this.#request, this.#place];
    const loss = lstatIfPresent(place) && store.loss(name);
    if (!loss) return undefined;
    const isDue = this.#locked === undefined || this.#state?.identity !== this.#spec.identity;
    if (request.mayReplaceEdits && (isDue || !isFolder(place))) return undefined;
    const mustMove =
      request.update === name ||
      (lock.entries.has(name) && this.#locked === undefined && request.update !== "*");
    // A link is a choice of the user's. A folder may be a leftover, and nobody reads warnings under CI.
    const isSuspect = lock.isFrozen && lstatIfPresent(place)!.isDirectory();
    if (mustMove || isSuspect || !isFolder(place)) throw keptError(place, loss, `"${this.#source}"`);
    warn(
      `${place} ${loss}, and is used in place of "${this.#source}". To fetch that, run tsmk update n=${name} FORCE=1.`,
    );
    const home = relativeTo(build.project.root, realpathSync.native(place));
    return { tree: home, home, isNew: false };
  }

  async #link(folder: string, current: Checkout | undefined): Promise<Checkout | undefined> {
    const { store, build, watch } = this.#pass;
    const [{ name, origin }, spec] = [this.#request, this.#spec];
    if (patchesOf(this.#pass, this.#request).length > 0)
      throw new UsageError(
        `${origin}: "${spec.method.name}" uses a folder where it is, which tsmk does not patch. Use cp, or drop its patches.`,
      );
    if (
      current?.state?.linked === undefined &&
      current?.home === this.#place &&
      folder === resolve(this.#place) &&
      !isFile(`${folder}/.git`)
    )
      throw new UsageError(
        `${origin}: ${this.#place} is still what tsmk fetched. Run tsmk distclean, then put the folder there.`,
      );
    watch.link(folder);
    watch.folder(folder);
    if (
      current?.state?.identity === spec.identity &&
      isFilled(folder) &&
      realpathSync.native(folder) === resolve(current.home)
    )
      return current;
    let result = current;
    await this.#pass.act(
      "DEP",
      name,
      async (tools) => {
        await this.#explained(async () => {
          if (!isFilled(folder))
            await spec.method.fetch?.({
              ...queryFor(this.#pass, spec, tools, undefined),
              destination: folder,
            });
          if (!isFolder(folder))
            throw new Error(`${relativeTo(build.project.root, folder)} is no folder. Mend the path.`);
        });
        const real = realpathSync.native(folder);
        const state: Fetched = {
          owner: store.owner,
          identity: spec.identity,
          patches: "",
          files: {},
          linked: relativeTo(resolve(store.folder), real),
        };
        const home = store.treeOf(name, state);
        result = { tree: home, home, state, isNew: true };
      },
      { reason: current === undefined ? "it is not there" : "its source changed" },
    );
    return result;
  }

  #localCopy(folder: string): LocalCopy {
    const {
      build: {
        project: { root },
      },
      store,
      watch,
    } = this.#pass;
    if (this.#request.isDirect && isWithin(resolve(store.folder), folder))
      throw new Error("that folder is among the fetched dependencies. Name one outside them.");
    if (isFolder(folder)) return new LocalCopy(root, store.folder, folder, watch);
    throw new Error(`${relativeTo(root, folder)} is no folder. Mend the path.`);
  }

  async #fill(
    draft: string,
    tools: Tools,
    copy: LocalCopy | undefined,
    patches: readonly string[],
  ): Promise<FetchResult & Pick<Fetched, "resolved">> {
    const { spec, resolved } = await this.#expanded(tools);
    // A new patch is no reason to move to a newer version.
    const kept =
      this.#state?.identity === this.#spec.identity &&
      this.#state.resolved === resolved &&
      !isUpdated(this.#pass, spec.name);
    const pin: Pin | undefined = this.#locked?.pin ?? (kept ? this.#state?.pin : undefined);
    const source = copy ?? (spec.method.copies && this.#localCopy(spec.method.copies(spec)));
    source?.copyTo(draft);
    const result = source === undefined ? await download(this.#pass, spec, tools, pin, draft) : {};
    const dir = posix.join(draft, result.subfolder ?? ".");
    for (const file of patches) await applyPatch(tools, file, [dir, draft], this.#pass.store.draft());
    await supplyManifest(dir, spec.name);
    return { ...result, resolved };
  }

  async #expanded(tools: Tools): Promise<{ spec: Spec; resolved?: string }> {
    const { build, settings } = this.#pass;
    const { method } = this.#spec;
    if (method.expand === undefined) return { spec: this.#spec };
    const locked = this.#locked?.resolved;
    const ask = async (): Promise<string> =>
      method.expand!(queryFor(this.#pass, this.#spec, tools, undefined));
    // The lock file's copy lacks the credentials, which the index may still have.
    const fresh =
      locked === undefined ? await ask() : locked.includes("://") ? await ask().catch(() => locked) : locked;
    const text = locked === undefined || redact(fresh) === locked ? fresh : locked;
    const spec = parseSpec(build, settings, {
      ...this.#request,
      spec: text,
      origin: `${this.#request.origin}, as "${redact(text)}"`,
      base: ".",
      finalBase: undefined,
    });
    if (spec.method.expand !== undefined || spec.method.links !== undefined)
      throw new Error(`it stands for "${redact(text)}", which has to be written in the config itself.`);
    return { spec, resolved: redact(text) };
  }

  async #explained<T>(work: () => T | Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (error instanceof ReportedFailure || error instanceof UsageError) throw error;
      throw new Error(`${this.#request.origin}: cannot fetch "${this.#source}": ${describeError(error)}`, {
        cause: error,
      });
    }
  }
}

/** Undefined in a dry run, where it would have to be fetched first. */
export const obtain = async (pass: Pass, request: Request, spec: Spec): Promise<Checkout | undefined> =>
  new Obtainer(pass, request, spec).obtain();
