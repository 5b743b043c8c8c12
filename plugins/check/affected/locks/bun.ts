// bun.lock, which lists each package under the names of those that it is nested in.
import { parse, type ParseError } from "jsonc-parser";
import { digestOf, isRecord } from "../../../../core/kit.js";
import {
  UnknownFormat,
  entriesOf,
  fieldsOf,
  requestsOf,
  without,
  type LockGraph,
  type Locked,
} from "./graph.js";

const namesIn = (key: string): string[] => key.match(/(?:@[^/]+\/)?[^/]+/g) ?? [];

export function readBunLock(text: string): LockGraph {
  const errors: ParseError[] = [];
  const lock = fieldsOf(parse(text, errors, { allowTrailingComma: true }));
  if (errors.length > 0) throw new UnknownFormat();
  const entries = new Map(entriesOf(lock["packages"]));
  const find = (name: string, parents: readonly string[]): string[] => {
    const key = [...parents, name].join("/");
    if (entries.has(key)) return [key];
    return parents.length === 0 ? [] : find(name, parents.slice(0, -1));
  };
  const needsOf = (entry: unknown, key: string): string[] =>
    requestsOf(entry).flatMap(([name]) => find(name, namesIn(key)));
  const packages = new Map<string, Locked>();
  for (const [key, entry] of entries) {
    if (!Array.isArray(entry)) throw new UnknownFormat();
    const name = namesIn(key).at(-1) ?? key;
    const identity = digestOf(JSON.stringify([name, entry]));
    packages.set(key, { name, identity, needs: needsOf(entry.find(isRecord) ?? {}, key) });
  }
  const importers = entriesOf(fieldsOf(lock["workspaces"])).map(([dir, entry]): [string, string[]] => [
    dir || ".",
    needsOf(entry, dir === "" ? "" : String(fieldsOf(entry)["name"])),
  ]);
  return {
    settings: without(lock, ["workspaces", "packages", "catalog", "catalogs"]),
    importers: new Map(importers),
    packages,
  };
}
