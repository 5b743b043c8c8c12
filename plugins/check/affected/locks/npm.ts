// package-lock.json, versions 2 and 3, which lists each package by the folder that it is installed in.
import { posix } from "node:path";
import { digestOf } from "../../../../core/kit.js";
import { entriesOf, fieldsOf, requestsOf, without, type LockGraph, type Locked } from "./graph.js";

/** They tell who asks for a package, which another workspace package's needs can change. */
const ROLES = ["dev", "optional", "devOptional", "peer", "extraneous"];
const INSTALLED = /^(?:.*\/)?node_modules\/(.*)$/;

export function readNpmLock(text: string): LockGraph {
  const lock = fieldsOf(JSON.parse(text));
  const entries = new Map(entriesOf(fieldsOf(lock["packages"])));
  const find = (name: string, from: string): string[] => {
    const key = posix.join(from, "node_modules", name);
    if (entries.has(key)) return [key];
    return from === "." ? [] : find(name, posix.dirname(from));
  };
  const importers = new Map<string, string[]>();
  const packages = new Map<string, Locked>();
  for (const [key, entry] of entries) {
    const folder = key || ".";
    const needs = requestsOf(entry).flatMap(([name]) => find(name, folder));
    const name = INSTALLED.exec(key)?.[1];
    const identity = digestOf(JSON.stringify([name, without(fieldsOf(entry), ROLES)]));
    if (name === undefined) importers.set(folder, needs);
    else packages.set(key, { name, identity, needs });
  }
  // Version 2 repeats everything under `dependencies`, for npm 6.
  return { settings: without(lock, ["packages", "dependencies"]), importers, packages };
}
