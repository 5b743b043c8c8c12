// pnpm-lock.yaml, versions 6 and 9, in which each dependency names the exact entry that serves it.
import { digestOf, isRecord } from "../../../../core/kit.js";
import {
  UnknownFormat,
  entriesOf,
  fieldsOf,
  nameIn,
  requestsOf,
  without,
  type LockGraph,
  type Locked,
} from "./graph.js";

/** A peer that was found is listed among these too. */
const RESOLVED = ["dependencies", "devDependencies", "optionalDependencies"];
const ROLES = ["dev", "optional"];

export async function readPnpmLock(text: string): Promise<LockGraph> {
  const { parseAllDocuments } = await import("yaml");
  const documents = [...parseAllDocuments(text, { uniqueKeys: false })];
  if (documents.some(({ errors }) => errors.length > 0)) throw new UnknownFormat();
  // An earlier document locks pnpm's own plugins.
  const values = documents.map((document): unknown => document.toJS());
  const lock = fieldsOf(values.pop());
  const contents = new Map(entriesOf(lock["packages"]));
  const snapshots = new Map(entriesOf(lock["snapshots"] ?? lock["packages"]));
  const needsOf = (entry: unknown): string[] =>
    requestsOf(entry, RESOLVED).flatMap(([name, request]) => {
      const version = String(isRecord(request) ? request["version"] : request);
      if (version.startsWith("link:")) return [];
      const key = [`${name}@${version}`, `/${name}@${version}`, version].find((each) => snapshots.has(each));
      if (key === undefined) throw new UnknownFormat();
      return key;
    });
  const packages = new Map<string, Locked>();
  for (const [key, snapshot] of snapshots) {
    // The peers and the patch follow the version in brackets.
    const content = contents.get(key) ?? contents.get(key.replace(/\(.*/, ""));
    const parts = [content, snapshot].map((part) => without(fieldsOf(part), ROLES));
    const identity = digestOf(JSON.stringify([key, parts]));
    packages.set(key, { name: nameIn(key.replace(/^\//, "")), identity, needs: needsOf(snapshot) });
  }
  return {
    settings: [values, without(lock, ["importers", "packages", "snapshots", "catalogs", "time"])],
    importers: new Map(entriesOf(fieldsOf(lock["importers"])).map(([dir, entry]) => [dir, needsOf(entry)])),
    packages,
  };
}
