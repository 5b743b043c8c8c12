// From the paths that a traced command used to the inputs of its result.
import { accessSync, constants, realpathSync } from "node:fs";
import { posix } from "node:path";
import type { Observation, ObservedInput, PathUse, TracedPath } from "../../../../core/api/trace.js";
import { ancestors, errorCode, isFile, isWithin, pathFolders, programPlaces } from "../../../../core/kit.js";
import { Listings, foldersAbove, withoutPackages } from "./listings.js";
import type { Places } from "./places.js";
import type { Role } from "./roles.js";
import type { Writes } from "./writes.js";

const LOCK_FILE =
  /\/(package-lock\.json|npm-shrinkwrap\.json|pnpm-lock\.yaml|yarn\.lock|bun\.lockb?|\.package-lock\.json|\.modules\.yaml|\.yarn-state\.yml|install-state\.gz|\.pnpm-workspace-state[^/]*|\.pnpm\/lock\.yaml)$/;
const MANAGERS_SETTINGS = /\/(\.npmrc|\.yarnrc(\.yml)?|pnpm-workspace\.yaml)$/;
/** What a resolver looks for in the folders above the project. */
const SOUGHT_ABOVE = ["package.json", "tsconfig.json", "jsconfig.json", "node_modules"];

export interface ReadContext {
  readonly root: string;
  readonly places: Places;
  readonly roles: readonly Role[];
  readonly writes: Writes;
  counts(actor: number): boolean;
  /** From the root: whether it holds nothing but the command's results. */
  isResultPlace(path: string): boolean;
}

function realPath(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}

/** The engine could not check what is closed to this user either. */
function isClosed(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return false;
  } catch (error) {
    return errorCode(error) === "EACCES" || errorCode(error) === "EPERM";
  }
}

/** The path with only the uses that bear on the result. Undefined if none does. */
export function withCountedUses(
  traced: TracedPath,
  { places, roles, counts }: ReadContext,
): TracedPath | undefined {
  const { path } = traced;
  const isInProject = places.inProject(path) !== undefined;
  const matters = (actor: number): boolean => {
    const { isLauncher, isOwnLauncher, glancesAtLockFile } = roles[actor]!;
    if (!counts(actor) || (glancesAtLockFile && LOCK_FILE.test(path))) return false;
    if (isOwnLauncher) return isInProject && MANAGERS_SETTINGS.test(path);
    return isInProject || !isLauncher;
  };
  const uses: Partial<Record<PathUse, readonly number[]>> = {};
  for (const [use, actors] of Object.entries(traced.uses))
    if (actors.some(matters)) uses[use as PathUse] = actors.filter(matters);
  return Object.keys(uses).length === 0 ? undefined : { ...traced, uses };
}

/** A search of the PATH depends on what is found, and not on the folders, which differ from one machine to the next. */
class ProgramSearch {
  readonly names = new Set<string>();
  readonly #folders: ReadonlySet<string>;
  /** The real paths of the programs that are found under those names. */
  readonly #found = new Set<string>();

  constructor(paths: readonly TracedPath[], places: Places) {
    const folders = pathFolders().flatMap((folder) => [folder, realPath(folder) ?? folder]);
    this.#folders = new Set(folders.filter((folder) => places.inProject(folder) === undefined));
    for (const { path } of paths)
      if (this.#folders.has(posix.dirname(path))) this.names.add(posix.basename(path));
    for (const name of this.names) {
      const file = programPlaces(name, pathFolders()).find(isFile);
      if (file !== undefined) this.#found.add(realPath(file) ?? file);
    }
  }

  covers({ path, before }: TracedPath): boolean {
    if (before === "absent") return this.#folders.has(posix.dirname(path));
    if (before === "folder") return this.#folders.has(path);
    return this.#found.has(before === "link" ? (realPath(path) ?? path) : path);
  }
}

class Reader {
  readonly inputs: ObservedInput[] = [];
  readonly #context: ReadContext;
  readonly #listings: Listings;
  /** A folder above something that is there needs no row of its own. */
  readonly #implied: ReadonlySet<string>;
  readonly #above: ReadonlySet<string>;

  constructor(all: readonly TracedPath[], used: readonly TracedPath[], context: ReadContext) {
    this.#context = context;
    this.#above = new Set(ancestors(context.root).slice(1));
    const present = all.filter(({ before, change }) => before !== "absent" || change !== undefined);
    this.#implied = foldersAbove([context.root, ...present.map(({ path }) => path)]);
    const entered = foldersAbove(used.map(({ path, uses }) => (uses.list ? `${path}/.` : path)));
    this.#listings = new Listings(context.places, context.writes, all, entered);
  }

  add(traced: TracedPath): void {
    const { path, before, uses, change, target } = traced;
    const { writes } = this.#context;
    if (uses.list !== undefined || (before === "folder" && this.#isCheckedByTimes(traced)))
      this.#addListing(traced);
    if (change !== undefined && !writes.unchanged.has(path)) return;
    if (before === "link") this.inputs.push({ kind: "link", path, target: target ?? "" });
    else if (before === "file") this.#addFile(traced);
    else if (before === "absent") this.#addAbsence(path);
    else if (before === "folder" && !this.#implied.has(path) && !path.endsWith("/node_modules"))
      this.inputs.push({ kind: "presence", path, seen: "folder" });
  }

  /** If one comes back, the command has to remove it again. In a place for results it would be gone before the run. */
  addRemovals(): void {
    const { writes, places, isResultPlace } = this.#context;
    for (const path of writes.removed) {
      const inner = places.inProject(path);
      if (inner !== undefined && !isResultPlace(inner) && !writes.removed.has(posix.dirname(path)))
        this.inputs.push({ kind: "presence", path, seen: "absent" });
    }
  }

  #isCheckedByTimes({ path, uses }: TracedPath): boolean {
    const { roles, places } = this.#context;
    return places.inProject(path) !== undefined && uses.stat?.some((actor) => roles[actor]!.isTsmk) === true;
  }

  /** A tool that only asks for a file's times goes by them to tell whether it has changed, so its content counts. */
  #addFile({ path, uses }: TracedPath): void {
    const isOnlyProbed = uses.read === undefined && uses.stat === undefined && uses.run === undefined;
    const isVerified = this.#context.writes.unchanged.has(path);
    if (!isVerified && (isOnlyProbed || isClosed(path, constants.R_OK)))
      this.inputs.push({ kind: "presence", path, seen: "file" });
    else this.inputs.push({ kind: "file", path, isVerified });
  }

  #addAbsence(path: string): void {
    const { places, writes, isResultPlace } = this.#context;
    const inner = places.inProject(path);
    const isInProject = inner !== undefined;
    // A clean run finds nothing in a folder that it makes itself.
    if (isInProject && isResultPlace(inner) && ancestors(path).some((folder) => writes.changed.has(folder)))
      return;
    if (isInProject && path.endsWith("/node_modules")) this.inputs.push(withoutPackages(path));
    else if (isInProject || !isClosed(path, constants.F_OK))
      this.inputs.push({ kind: "presence", path, seen: "absent" });
  }

  #addListing({ path, before, names, uses }: TracedPath): void {
    const { roles, places, isResultPlace } = this.#context;
    if (isClosed(path, constants.R_OK | constants.X_OK)) return;
    const isByResolver = uses.list?.every((actor) => roles[actor]!.listsUpwards) === true;
    if (isByResolver && this.#above.has(path)) {
      for (const name of SOUGHT_ABOVE) {
        const seen = names?.includes(name) ? "file" : names?.includes(`${name}/`) ? "folder" : "absent";
        this.inputs.push({ kind: "presence", path: posix.join(path, name), seen });
      }
      return;
    }
    // A resolver goes on to open each package that it wants, so the others there do not matter.
    const isInstallFolder = /\/node_modules(\/\.pnpm|\/@[^/]+)?$/.test(path);
    const inner = places.inProject(path);
    if (isByResolver && (isInstallFolder || (inner === undefined && this.#isAboveTemporaries(path)))) return;
    if (inner !== undefined && isResultPlace(inner) && this.#listings.holdsOnlyResults(path)) return;
    this.inputs.push(...this.#listings.inputsFor(path, before === "absent" ? [] : names));
  }

  #isAboveTemporaries(path: string): boolean {
    return isWithin(path, process.env["TMPDIR"] ?? "/tmp");
  }
}

/** `all` is the whole trace, and `used` those of its paths that count, with only the uses that do. */
export function readsIn(
  all: readonly TracedPath[],
  used: readonly TracedPath[],
  context: ReadContext,
): Pick<Observation, "inputs" | "programs"> {
  const { places } = context;
  const search = new ProgramSearch(used, places);
  const reader = new Reader(all, used, context);
  for (const traced of used)
    if (!places.isIrrelevant(traced.path) && !search.covers(traced)) reader.add(traced);
  reader.addRemovals();
  for (const path of context.writes.toVerify) reader.inputs.push({ kind: "file", path, isVerified: true });
  // A program may start the Node that it runs on without asking the PATH.
  const runsOwnNode = used.some(({ path, uses }) => path === process.execPath && uses.run !== undefined);
  return {
    inputs: reader.inputs,
    programs: [...new Set([...search.names, ...(runsOwnNode ? ["node"] : [])])].sort(),
  };
}
