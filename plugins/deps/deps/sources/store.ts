// The folder of dependencies. What is fetched waits in a staging folder, and moves in by renames.
import { mkdirSync, readFileSync, readdirSync, readlinkSync, renameSync, rmSync, rmdirSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { FetchResult } from "../../../../core/api/dependencies.js";
import type { Watcher } from "../../../../core/api/project.js";
import {
  STATE_FOLDER,
  identify,
  isAlive,
  isFile,
  isFolder,
  linkFolder,
  lstatIfPresent,
  makeLink,
  makeStateFolder,
  readState,
  relativeTo,
  replaceFile,
  writeState,
} from "../../../../core/kit.js";
import { canonical } from "./lock-file.js";
import { STORE_STATE } from "./requests.js";
import { findEdits, takeSnapshot, type Snapshot } from "./snapshot.js";

/** What is known of a dependency that tsmk put in place. */
export interface Fetched extends FetchResult {
  /** The project that fetched it, from the store's folder. Projects can share a store. */
  readonly owner: string;
  readonly identity: string;
  readonly resolved?: string;
  readonly patches: string;
  /** A digest of the folder that it was copied from. */
  readonly copied?: string;
  /** The user's folder that it stands for, from the store's folder. Without it, the files are tsmk's. */
  readonly linked?: string;
  readonly files: Snapshot;
}

const REPOSITORIES = ".repos";
/** `git clean` removes the store's state and spares a repository, so one of those keeps its own. */
const IN_GIT = ".git/tsmk";
const STAGING = ".staging-";
const IGNORE_HEADER = "# Written by tsmk: what it fetched.";

const flat = (name: string): string => name.replace("/", "+");

function removeIfEmpty(...folders: string[]): void {
  for (const folder of folders) {
    try {
      rmdirSync(folder);
    } catch {
      // It holds something, or is not there.
    }
  }
}

export class Store {
  readonly folder: string;
  readonly state: string;
  readonly owner: string;
  readonly #root: string;
  readonly #staging: string;
  readonly #outerDrafts: string[] = [];
  #drafts = 0;

  constructor(root: string, folder: string) {
    this.#root = root;
    this.folder = folder;
    this.state = `${folder}/${STORE_STATE}`;
    this.owner = relativeTo(resolve(root, folder), root);
    this.#staging = `${this.state}/${STAGING}${identify(process.pid)}`;
  }

  placeOf(name: string): string {
    return `${this.folder}/${name}`;
  }

  /** Where the files are. A package of a monorepo is a link into its repository. */
  treeOf(name: string, { linked, subfolder }: Pick<Fetched, "linked" | "subfolder">): string {
    if (linked !== undefined) return relativeTo(this.#root, `${this.folder}/${linked}`);
    return subfolder === undefined ? this.placeOf(name) : `${this.folder}/${REPOSITORIES}/${flat(name)}`;
  }

  recordsOf(name: string): string {
    return `${this.state}/${flat(name)}/built`;
  }

  names(watch?: Watcher): string[] {
    watch?.folder(this.state);
    const entries = isFolder(this.state) ? readdirSync(this.state) : [];
    return entries.filter((name) => name[0] !== ".").map((name) => name.replace("+", "/"));
  }

  read(name: string, watch?: Watcher): Fetched | undefined {
    watch?.file(this.#stateFile(name));
    return readState<Fetched>(this.#stateFile(name));
  }

  /** Whether deps/NAME is what the state describes, and not something that the user put there. */
  holds(name: string, state: Fetched): boolean {
    const [place, link] = [this.placeOf(name), this.#linkOf(name, state)];
    const stats = lstatIfPresent(place);
    if (link === undefined) return stats?.isDirectory() === true;
    return stats?.isSymbolicLink() === true && readlinkSync(place) === link && isFolder(place);
  }

  /** What replacing or removing it would lose, in words that follow its path. */
  loss(name: string): string | undefined {
    const [state, place] = [this.read(name), this.placeOf(name)];
    const stats = lstatIfPresent(place);
    const isLinkOfOurs =
      stats?.isSymbolicLink() && state !== undefined && readlinkSync(place) === this.#linkOf(name, state);
    if (stats?.isSymbolicLink() && !isLinkOfOurs) return "is a link of yours";
    const isVacant =
      stats === undefined || isLinkOfOurs || (stats.isDirectory() && readdirSync(place).length === 0);
    const tree = state !== undefined && state.linked === undefined ? this.treeOf(name, state) : undefined;
    if (!isVacant && tree !== place) return "was not fetched by tsmk";
    if (tree === undefined || !isFolder(tree) || (tree === place && isVacant)) return undefined;
    const [first, ...others] = findEdits(tree, state!.files, this.recordsOf(name));
    return first && `has changes of yours (${first}${others.length > 0 ? ` and ${others.length} more` : ""})`;
  }

  /** A new, empty folder that goes when the pass ends. */
  draft(): string {
    const folder = `${this.#staging}/${this.#drafts++}`;
    mkdirSync(folder, { recursive: true });
    return folder;
  }

  /** The same in a folder of the user's, where tsmk's state belongs. */
  draftIn(dir: string): string {
    const folder = `${dir}/${STATE_FOLDER}/draft`;
    rmSync(folder, { recursive: true, force: true });
    makeStateFolder(posix.dirname(folder));
    mkdirSync(folder);
    this.#outerDrafts.push(folder);
    return folder;
  }

  /** `draft` holds the files, unless the dependency is linked. */
  install(name: string, state: Fetched, draft: string | undefined): void {
    const [file, place, link] = [this.#stateFile(name), this.placeOf(name), this.#linkOf(name, state)];
    writeState(`${file}.next`, state);
    this.#clear(name, state.linked !== undefined && link === undefined);
    const tree = this.treeOf(name, state);
    for (const path of draft === undefined ? [place] : [tree, place])
      mkdirSync(posix.dirname(path), { recursive: true });
    if (draft !== undefined) {
      if (isFolder(`${draft}/.git`)) writeState(`${draft}/${IN_GIT}/fetched`, state);
      renameSync(draft, tree);
      this.#keepRecordsIn(name, tree);
    }
    if (link !== undefined) makeLink(link, place);
    renameSync(`${file}.next`, file);
  }

  /** A folder that is used in its place, such as a submodule, stays. */
  remove(name: string): void {
    const state = this.read(name);
    this.#clear(name, state?.linked !== undefined && this.#linkOf(name, state) === undefined);
    rmSync(posix.dirname(this.#stateFile(name)), { recursive: true, force: true });
    removeIfEmpty(
      ...(name.includes("/") ? [posix.dirname(this.placeOf(name))] : []),
      `${this.folder}/${REPOSITORIES}`,
    );
  }

  /** Takes back a repository whose state was deleted. */
  reclaim(name: string): void {
    // The repository that held its records is gone.
    if (lstatIfPresent(this.recordsOf(name)) && !isFolder(this.recordsOf(name))) rmSync(this.recordsOf(name));
    if (isFile(this.#stateFile(name))) return;
    for (const tree of [this.placeOf(name), this.treeOf(name, { subfolder: "" })]) {
      const state = lstatIfPresent(tree)?.isDirectory()
        ? readState<Fetched>(`${tree}/${IN_GIT}/fetched`)
        : undefined;
      if (state === undefined || this.treeOf(name, state) !== tree) continue;
      writeState(this.#stateFile(name), state);
      return this.#keepRecordsIn(name, tree);
    }
  }

  /** Finishes or forgets what a killed run began. */
  recover(): void {
    for (const entry of isFolder(this.state) ? readdirSync(this.state) : []) {
      if (entry.startsWith(STAGING) && !isAlive(entry.slice(STAGING.length)))
        rmSync(`${this.state}/${entry}`, { recursive: true, force: true });
    }
    for (const name of this.names()) {
      const file = this.#stateFile(name);
      if (!isFile(`${file}.next`)) continue;
      const next = readState<Fetched>(`${file}.next`);
      const hasMovedIn =
        next !== undefined &&
        this.holds(name, next) &&
        (next.linked !== undefined ||
          canonical(takeSnapshot(this.treeOf(name, next))) === canonical(next.files));
      if (hasMovedIn) renameSync(`${file}.next`, file);
      else rmSync(`${file}.next`);
    }
  }

  /** Ends a pass: drops the drafts, and tells git what is not the user's. */
  tidy(): void {
    for (const folder of [this.#staging, ...this.#outerDrafts])
      rmSync(folder, { recursive: true, force: true });
    if (!isFolder(this.state)) return;
    const [names, file] = [this.names(), `${this.folder}/.gitignore`];
    const before = isFile(file) ? readFileSync(file, "utf8") : undefined;
    const isOurs = before === undefined || before.startsWith(IGNORE_HEADER);
    if (names.length === 0 && !readdirSync(this.state).some((entry) => entry.startsWith(STAGING))) {
      rmSync(this.state, { recursive: true, force: true });
      if (isOurs) rmSync(file, { force: true });
      return removeIfEmpty(this.folder);
    }
    makeStateFolder(this.state);
    const fetched = names.filter((name) => {
      const state = this.read(name);
      return state !== undefined && (state.linked === undefined || this.#linkOf(name, state) !== undefined);
    });
    const text = [
      IGNORE_HEADER,
      ...[".gitignore", REPOSITORIES, ...fetched].map((name) => `/${name}`),
      "",
    ].join("\n");
    if (isOurs && before !== text) replaceFile(file, text);
  }

  #keepRecordsIn(name: string, tree: string): void {
    const [link, folder] = [this.recordsOf(name), `${tree}/${IN_GIT}/built`];
    if (!isFolder(`${tree}/${IN_GIT}`) || lstatIfPresent(link)) return;
    mkdirSync(folder, { recursive: true });
    linkFolder(folder, link);
  }

  #stateFile(name: string): string {
    return `${this.state}/${flat(name)}/fetched`;
  }

  /** What deps/NAME holds as a link; undefined if it is a folder. */
  #linkOf(name: string, state: Fetched): string | undefined {
    const [place, target] = [
      this.placeOf(name),
      posix.join(this.treeOf(name, state), state.subfolder ?? "."),
    ];
    return place === target ? undefined : posix.relative(resolve(posix.dirname(place)), resolve(target));
  }

  /** Each part leaves by one rename, so that a kill leaves no half-deleted checkout that looks edited. */
  #clear(name: string, keepsPlace: boolean): void {
    const parts = [
      ...(keepsPlace ? [] : [this.placeOf(name)]),
      this.treeOf(name, { subfolder: "" }),
      this.recordsOf(name),
    ];
    for (const path of parts.filter(lstatIfPresent)) renameSync(path, `${this.draft()}/old`);
  }
}
