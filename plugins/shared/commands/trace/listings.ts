// The folders that a traced command listed, as inputs that its own writes and other tools' litter do not disturb.
import { readdirSync } from "node:fs";
import { posix } from "node:path";
import type { ObservedInput, TracedPath } from "../../../../core/api/trace.js";
import { isFile, statIfPresent } from "../../../../core/kit.js";
import { LITTER_IN_PACKAGE, USUAL_RESULT_FOLDERS } from "../../tree.js";
import type { Places } from "./places.js";
import type { Writes } from "./writes.js";

const withoutSlash = (name: string): string => (name.endsWith("/") ? name.slice(0, -1) : name);

/** Tools leave `.cache` and its like in a node_modules, and make one for that. Only a package there matters. */
export const withoutPackages = (path: string): ObservedInput => ({
  kind: "listing",
  path,
  leftOut: [".*"],
  names: [],
});

export class Listings {
  readonly #places: Places;
  /** Absolute: everything that the command tried to change. */
  readonly #touched: ReadonlySet<string>;
  /** Absolute: the folders above something that it used or changed. */
  readonly #entered: ReadonlySet<string>;
  readonly #aboveWrites: ReadonlySet<string>;
  readonly #holdingOnlyResults = new Map<string, boolean>();
  readonly #changedByFolder = new Map<string, string[]>();

  constructor(places: Places, writes: Writes, paths: readonly TracedPath[], entered: ReadonlySet<string>) {
    this.#places = places;
    this.#entered = entered;
    const touched = paths.flatMap(({ path, change }) => (change && !writes.unchanged.has(path) ? path : []));
    this.#touched = new Set(touched);
    this.#aboveWrites = foldersAbove(touched);
    for (const path of touched) {
      const siblings = this.#changedByFolder.get(posix.dirname(path)) ?? [];
      siblings.push(posix.basename(path));
      this.#changedByFolder.set(posix.dirname(path), siblings);
    }
  }

  /** Whether the folder would not be there without the command, and holds nothing else. */
  holdsOnlyResults(folder: string): boolean {
    if (!this.#aboveWrites.has(folder) && !this.#touched.has(folder)) return false;
    if (!this.#holdingOnlyResults.has(folder)) {
      const names = statIfPresent(folder)?.isDirectory() ? readdirSync(folder) : [];
      const isResult = (path: string): boolean =>
        this.#places.isIrrelevant(path) || this.#touched.has(path) || this.holdsOnlyResults(path);
      this.#holdingOnlyResults.set(
        folder,
        names.every((name) => isResult(`${folder}/${name}`)),
      );
    }
    return this.#holdingOnlyResults.get(folder)!;
  }

  /** `names` are those at the first listing. Without them the folder counts as it is now. */
  inputsFor(folder: string, names: readonly string[] | undefined): ObservedInput[] {
    const isPackage = names?.includes("package.json") ?? isFile(`${folder}/package.json`);
    const changed = this.#changedByFolder.get(folder) ?? [];
    const lasting = changed.filter((name) => statIfPresent(`${folder}/${name}`) !== undefined);
    const isPassedBy = (name: string): boolean =>
      !this.#entered.has(`${folder}/${name}`) && isPackage && USUAL_RESULT_FOLDERS.includes(name);
    const folders = (names ?? []).filter((name) => name.endsWith("/")).map(withoutSlash);
    const leftOut = [
      ...lasting,
      ...folders.filter((name) => isPassedBy(name) || this.holdsOnlyResults(`${folder}/${name}`)),
      ...(isPackage ? LITTER_IN_PACKAGE.filter((name) => !this.#entered.has(`${folder}/${name}`)) : []),
      ...(posix.basename(folder) === "node_modules" ? [".*"] : []),
    ];
    const gone = new Set(changed);
    const listing: ObservedInput = {
      kind: "listing",
      path: folder,
      leftOut: [...new Set(leftOut)].sort(),
      names: names?.filter((name) => !gone.has(withoutSlash(name))),
    };
    // A listing leaves node_modules out, though a tool may go by it to see that there is none.
    const lacksPackages = isPackage && !holdsPackages(`${folder}/node_modules`);
    return lacksPackages ? [listing, withoutPackages(`${folder}/node_modules`)] : [listing];
  }
}

const holdsPackages = (folder: string): boolean =>
  statIfPresent(folder)?.isDirectory() === true && readdirSync(folder).some((name) => !name.startsWith("."));

export function foldersAbove(paths: Iterable<string>): Set<string> {
  const folders = new Set<string>();
  for (const path of paths)
    for (let folder = posix.dirname(path); !folders.has(folder); folder = posix.dirname(folder))
      folders.add(folder);
  return folders;
}
