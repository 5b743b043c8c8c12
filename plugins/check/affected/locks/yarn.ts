// yarn.lock, which lists each package under the ranges that it serves. Yarn 1 has a format of its own, later ones YAML.
import type { App } from "../../../../core/api/index.js";
import { digestOf } from "../../../../core/kit.js";
import {
  UnknownFormat,
  entriesOf,
  fieldsOf,
  nameIn,
  requestsOf,
  without,
  type Fields,
  type LockGraph,
  type Locked,
} from "./graph.js";

/** A peer is what the package's user installs, and so counts for that user already. */
const INSTALLED = ["dependencies", "devDependencies", "optionalDependencies"];
const WORD = /"(?:[^"\\]|\\.)*"|[^\s,"]+/g;

/** Two spaces deeper for each level. A line holds a key and a value, or keys and a colon. */
function parseClassic(text: string): Fields {
  const levels: Record<string, unknown>[] = [{}];
  for (const line of text.split(/\r?\n/).filter((each) => !/^\s*(#|$)/.test(each))) {
    const depth = line.search(/\S/) / 2;
    const parent = levels[depth];
    const words = (line.replace(/:$/, "").match(WORD) ?? []).map((word) =>
      word.startsWith('"') ? (JSON.parse(word) as string) : word,
    );
    const opensLevel = line.endsWith(":");
    if (parent === undefined || (!opensLevel && depth === 0)) throw new UnknownFormat();
    levels.length = depth + 1;
    if (opensLevel) levels.push({});
    if (opensLevel) parent[words.join(", ")] = levels.at(-1);
    else parent[words[0]!] = words.slice(1).join(" ");
  }
  return levels[0]!;
}

/** Yarn 1 does not list the workspace packages, so their manifests say what they ask for. */
export async function readYarnLock(text: string, apps: readonly App[]): Promise<LockGraph> {
  const isClassic = !/^__metadata:/m.test(text);
  const lock = isClassic
    ? parseClassic(text)
    : fieldsOf((await import("yaml")).parse(text, { schema: "failsafe", uniqueKeys: false }));
  const entries = entriesOf(without(lock, ["__metadata"]));
  const byDescriptor = new Map<string, string>();
  const byName = new Map<string, string[]>();
  for (const [key] of entries) {
    for (const descriptor of key.split(", ")) byDescriptor.set(descriptor, key);
    byName.set(nameIn(key), [...(byName.get(nameIn(key)) ?? []), key]);
  }
  const needsOf = (entry: unknown): string[] =>
    requestsOf(entry, INSTALLED).flatMap(([name, range]) => {
      const key = byDescriptor.get(`${name}@${range}`) ?? byDescriptor.get(`${name}@npm:${range}`);
      const namesakes = byName.get(name) ?? [];
      // A resolution, a catalog or a patch puts another entry in place of the one that was asked for.
      return key === undefined ? namesakes : [key, ...namesakes.filter((each) => each.includes("@patch:"))];
    });
  const importers = new Map<string, string[]>();
  const packages = new Map<string, Locked>();
  for (const [key, entry] of entries) {
    const name = nameIn(key);
    const folder = /^@?[^@]*@workspace:(.*)/.exec(String(fieldsOf(entry)["resolution"]))?.[1];
    const identity = digestOf(JSON.stringify([name, folder ?? entry]));
    packages.set(key, { name, identity, needs: folder === undefined ? needsOf(entry) : [] });
    if (folder !== undefined) importers.set(folder, needsOf(entry));
  }
  if (isClassic) for (const { dir, manifest } of apps) importers.set(dir, needsOf(manifest));
  return { settings: lock["__metadata"], importers, packages };
}
