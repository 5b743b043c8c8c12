// A package manager's lock file as a graph: what each workspace package installs, and what that needs in turn.
import { isRecord } from "../../../../core/kit.js";

export interface Locked {
  /** The name that it is imported by. */
  readonly name: string;
  /** All that tells its content apart, and nothing of where it is installed or who asks for it. */
  readonly identity: string;
  /** Keys of `packages`. */
  readonly needs: readonly string[];
}

export interface LockGraph {
  /** What holds for the whole install, such as the format's version and the patches. */
  readonly settings: unknown;
  /** By the folder of each workspace package: keys of `packages`. */
  readonly importers: ReadonlyMap<string, readonly string[]>;
  readonly packages: ReadonlyMap<string, Locked>;
}

export type Fields = Readonly<Record<string, unknown>>;

/** The lock file is not as this reader knows it. */
export class UnknownFormat extends Error {}

const FIELDS = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];

export function fieldsOf(value: unknown): Fields {
  if (isRecord(value)) return value;
  throw new UnknownFormat();
}

export const entriesOf = (value: unknown): [string, unknown][] => Object.entries(fieldsOf(value ?? {}));

/** The dependencies of every kind, each with what the entry says of it. */
export const requestsOf = (entry: unknown, fields = FIELDS): [name: string, request: unknown][] =>
  fields.flatMap((field) => entriesOf(fieldsOf(entry)[field]));

export const without = (fields: Fields, names: readonly string[]): Fields =>
  Object.fromEntries(Object.entries(fields).filter(([name]) => !names.includes(name)));

/** The part of `name@version` before the version. */
export const nameIn = (descriptor: string): string => /^@?[^@]*/.exec(descriptor)![0];

/** A text that differs whenever anything differs that these packages lead to. */
export function describeClosure({ packages }: LockGraph, start: readonly string[]): string {
  const identities = (keys: readonly string[]): string[] =>
    keys.map((key) => packages.get(key)!.identity).sort();
  const keys = new Set(start);
  const lines = new Set<string>();
  for (const key of keys) {
    const { identity, needs } = packages.get(key)!;
    lines.add([identity, ...identities(needs)].join(" "));
    for (const need of needs) keys.add(need);
  }
  return [[...new Set(identities(start))].join(" "), ...[...lines].sort()].join("\n");
}
