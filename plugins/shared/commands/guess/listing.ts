// What a command wrote, from a look at the places before it and after it.
import { joinPath, lstatIfPresent } from "../../../../core/kit.js";
import { listTree } from "../../tree.js";
import type { PlacedFile } from "../effects.js";
import type { Effects, Place } from "../observer.js";

/** Each file's timestamps, by its path from the root. */
type Listing = ReadonlyMap<string, string>;

function stampAt(path: string): string {
  const { mtimeMs, ctimeMs, size, ino } = lstatIfPresent(path) ?? {};
  return [mtimeMs, ctimeMs, size, ino].join();
}

export function takeListing(places: readonly Place[]): Listing {
  const paths = places.flatMap(({ folder, skips }) =>
    listTree(folder, skips).map((path) => joinPath(folder, path)),
  );
  return new Map(paths.map((path) => [path, stampAt(path)]));
}

export function compareListings(before: Listing, after: Listing): Pick<Effects, "wrote" | "untouched"> {
  const wrote: PlacedFile[] = [];
  const untouched: PlacedFile[] = [];
  for (const [path, stamp] of after) {
    if (before.get(path) === stamp) untouched.push({ path, change: "none" });
    else wrote.push({ path, change: before.has(path) ? "changed" : "created" });
  }
  return { wrote, untouched };
}
