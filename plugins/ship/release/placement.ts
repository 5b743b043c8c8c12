// Where each package lies in a release: once, as high as it can, so that every import finds what it found before.
import { posix } from "node:path";
import { joinPath } from "../../../core/kit.js";
import type { Package } from "./closure.js";

export interface Placement {
  /** The folders, from lib/. */
  readonly places: ReadonlyMap<Package, string>;
  /** By path from lib/: for a package that has its folder elsewhere. */
  readonly links: ReadonlyMap<string, Package>;
}

/** Applications keep their folders, since they may reach each other by path. `root` stands for lib/ itself. */
export function place(root: Package, packages: readonly Package[]): Placement {
  const apps = [...new Set([root, ...packages.filter(({ app }) => app !== undefined)])];
  const places = new Map(
    apps.sort((a, b) => (a === root || (b !== root && a.dir < b.dir) ? -1 : 1)).map((app) => [app, app.dir]),
  );
  const links = new Map<string, Package>();
  const slots = new Map<string, Package>();
  const visibleFrom = (dir: string, name: string): Package | undefined =>
    slots.get(joinPath(dir, `node_modules/${name}`)) ??
    (dir === "." ? undefined : visibleFrom(posix.dirname(dir), name));

  // A package is settled before those inside it, whose view its own node_modules changes.
  for (const [subject, dir] of places) {
    for (const [name, other] of [...subject.needs].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const visible = visibleFrom(dir, name);
      if (visible === other) continue;
      const slot = joinPath(visible === undefined ? "." : dir, `node_modules/${name}`);
      slots.set(slot, other);
      if (places.has(other)) links.set(slot, other);
      else places.set(other, slot);
    }
  }
  return { places, links };
}
