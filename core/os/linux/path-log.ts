// The paths that one trace has seen: what was at each, who used it, and how it was changed.
//
// The listener sees a call before its result, so this looks at the disk itself, while the caller is held up.
import { lstatSync, readFileSync, readdirSync, readlinkSync, type Stats } from "node:fs";
import type { PathChange, PathKind, PathUse, TracedPath } from "../../api/trace.js";
import { digestOf } from "../../base/digest.js";

/** They show each process another content, and hold no input. */
const VIRTUAL = /^\/+(proc|sys|dev(?!\/shm\/))(\/|$)/;
const MAX_LINKS = 40;
const MAX_DIGESTED_BYTES = 16 * 1024 * 1024;

type Change = { -readonly [Field in keyof PathChange]: PathChange[Field] } & { actors: number[] };

interface Entry extends TracedPath {
  readonly uses: Partial<Record<PathUse, number[]>>;
  names?: string[];
  change?: Change;
}

/** Where a path leads, and the links on the way. */
interface Resolution {
  readonly path: string;
  readonly links: readonly Entry[];
}

export interface Write {
  readonly creates: boolean;
  readonly truncates: boolean;
  readonly appends: boolean;
  /** It fails if anything is there. */
  readonly isExclusive: boolean;
  readonly isPrivate: boolean;
}

function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

const lookAt = (path: string): Stats | undefined => attempt(() => lstatSync(path, { throwIfNoEntry: false }));

function kindOf(stats: Stats | undefined): PathKind {
  if (stats === undefined) return "absent";
  if (stats.isFile()) return "file";
  if (stats.isDirectory()) return "folder";
  return stats.isSymbolicLink() ? "link" : "special";
}

const stampText = ({ mtimeMs, ctimeMs, size, ino }: Stats): string => [mtimeMs, ctimeMs, size, ino].join();

const parentOf = (path: string): string => path.slice(0, path.lastIndexOf("/"));

function addOnce(actors: number[], actor: number): void {
  if (actors.at(-1) !== actor && !actors.includes(actor)) actors.push(actor);
}

/** What was there at the start is gone. */
const isSuperseded = ({ change }: Entry): boolean =>
  change !== undefined && change.kind !== "updated" && change.kind !== "appended";

export class PathLog {
  readonly #entries = new Map<string, Entry>();
  /** By a path as it was given, with its last link followed. The root is "". */
  readonly #resolved = new Map<string, Resolution>();

  get paths(): TracedPath[] {
    return [...this.#entries.values()];
  }

  /** Returns what was there at first. */
  use(given: string, use: PathUse, actor: number, follows = true): PathKind | undefined {
    const entry = this.#entryAt(given, actor, follows);
    if (entry === undefined) return undefined;
    if (!isSuperseded(entry)) addOnce((entry.uses[use] ??= []), actor);
    if (use === "list" && entry.names === undefined && entry.before === "folder")
      entry.names = attempt(() =>
        readdirSync(entry.path, { withFileTypes: true }).map(
          (each) => each.name + (each.isDirectory() ? "/" : ""),
        ),
      );
    return entry.before;
  }

  write(given: string, actor: number, write: Write): void {
    const entry = this.#entryAt(given, actor, !write.isExclusive);
    if (entry === undefined) return;
    const stats = lookAt(entry.path);
    const fails = stats === undefined ? !write.creates : write.isExclusive || stats.isDirectory();
    if (fails) return void this.use(given, "probe", actor, !write.isExclusive);
    const isNew = stats === undefined;
    if (write.appends && !write.truncates && (entry.change?.kind ?? "appended") === "appended")
      this.#change(entry, stats, "appended", actor);
    else if (isNew || write.truncates) this.#change(entry, stats, "made", actor);
    else this.#update(entry, stats, actor);
    if (isNew && write.isPrivate) entry.change!.isPrivate = true;
  }

  /** A folder, a link or a device. */
  create(given: string, actor: number, { isPrivate = false, isLink = false } = {}): void {
    this.write(given, actor, {
      creates: true,
      truncates: false,
      appends: false,
      isExclusive: true,
      isPrivate,
    });
    if (isLink) this.#resolved.clear();
  }

  /** A change of its mode, times or length. */
  touch(given: string, actor: number, follows = true): void {
    const entry = this.#entryAt(given, actor, follows);
    const stats = entry && lookAt(entry.path);
    if (stats === undefined) this.use(given, "probe", actor, follows);
    else if (!stats.isDirectory()) this.#update(entry!, stats, actor);
  }

  remove(given: string, actor: number): void {
    const entry = this.#entryAt(given, actor, false);
    const stats = entry && lookAt(entry.path);
    const fails = stats?.isDirectory() && attempt(() => readdirSync(entry!.path).length) !== 0;
    if (stats === undefined || fails) return void this.use(given, "probe", actor, false);
    this.#change(entry!, stats, "removed", actor);
    if (stats.isSymbolicLink()) this.#resolved.clear();
  }

  rename(givenSource: string, givenTarget: string, actor: number): void {
    const source = this.#entryAt(givenSource, actor, false);
    const target = this.#entryAt(givenTarget, actor, false);
    const stats = source && lookAt(source.path);
    if (stats === undefined || target === undefined || source === target)
      return void this.use(givenSource, "probe", actor, false);
    this.#move(source!, stats, target, actor);
    if (!stats.isFile()) this.#resolved.clear();
  }

  #move(source: Entry, stats: Stats, target: Entry, actor: number): void {
    const isNew = source.before === "absent" && source.change?.kind === "appended";
    const isMade = source.change?.kind === "made" || isNew;
    if (!isMade && stats.isFile()) this.use(source.path, "read", actor, false);
    const names = stats.isDirectory() ? (attempt(() => readdirSync(source.path)) ?? []) : [];
    for (const name of names) {
      const inner = this.#entry(`${source.path}/${name}`);
      const innerStats = lookAt(inner.path);
      if (innerStats) this.#move(inner, innerStats, this.#entry(`${target.path}/${name}`), actor);
    }
    this.#change(target, lookAt(target.path), isMade ? "made" : "moved", actor);
    this.#change(source, stats, "removed", actor);
  }

  #update(entry: Entry, stats: Stats, actor: number): void {
    const isNew = entry.before === "absent" && entry.change !== undefined;
    const keepsKind = isNew || entry.change?.kind === "made" || entry.change?.kind === "moved";
    this.#change(entry, stats, keepsKind ? entry.change!.kind : "updated", actor);
  }

  #change(entry: Entry, stats: Stats | undefined, kind: Change["kind"], actor: number): void {
    if (entry.change === undefined) {
      const isDigested =
        entry.uses.read !== undefined && stats?.isFile() === true && stats.size <= MAX_DIGESTED_BYTES;
      const digestBefore = isDigested ? attempt(() => digestOf(readFileSync(entry.path))) : undefined;
      entry.change = { kind, stampBefore: stats && stampText(stats), digestBefore, actors: [] };
    }
    entry.change.kind = kind;
    addOnce(entry.change.actors, actor);
  }

  #entry(path: string): Entry {
    let entry = this.#entries.get(path);
    if (entry === undefined) {
      const before = kindOf(lookAt(path));
      const target = before === "link" ? attempt(() => readlinkSync(path)) : undefined;
      entry = { path, before, target, uses: {} };
      this.#entries.set(path, entry);
    }
    return entry;
  }

  /** Undefined in a virtual file system. */
  #entryAt(given: string, actor: number, follows: boolean): Entry | undefined {
    if (VIRTUAL.test(given)) return undefined;
    const { path, links } = follows ? this.#resolve(given, 0) : this.#resolveFolders(given, 0);
    for (const link of links) if (!isSuperseded(link)) addOnce((link.uses.follow ??= []), actor);
    return VIRTUAL.test(path) ? undefined : this.#entry(path || "/");
  }

  /** All but the last name. */
  #resolveFolders(given: string, depth: number): Resolution {
    const name = given.slice(given.lastIndexOf("/") + 1);
    const folder = this.#resolve(parentOf(given), depth);
    if (name === "" || name === ".") return folder;
    return { path: name === ".." ? parentOf(folder.path) : `${folder.path}/${name}`, links: folder.links };
  }

  #resolve(given: string, depth: number): Resolution {
    if (given === "") return { path: "", links: [] };
    let found = this.#resolved.get(given);
    if (found === undefined) {
      found = this.#follow(this.#resolveFolders(given, depth), depth);
      this.#resolved.set(given, found);
    }
    return found;
  }

  #follow(place: Resolution, depth: number): Resolution {
    if (place.path === "" || VIRTUAL.test(place.path) || depth > MAX_LINKS) return place;
    const entry = this.#entry(place.path);
    const target = entry.change === undefined ? entry.target : attempt(() => readlinkSync(place.path));
    if (target === undefined) return place;
    const next = this.#resolve(target[0] === "/" ? target : `${parentOf(place.path)}/${target}`, depth + 1);
    return { path: next.path, links: [...place.links, entry, ...next.links] };
  }
}
