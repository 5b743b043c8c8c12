// Whether a task must run, and why: one traversal gives both.
import { ABSENT, isFileKey, pathOfKey, type Disk } from "./disk.js";
import { environmentChanges } from "./environment.js";
import { FileStateTable } from "./file-state-table.js";
import type { TaskRecord } from "./records.js";

export type Change =
  | { readonly kind: "signature"; readonly part: string }
  | { readonly kind: "added" | "dropped" | "changed" | "created" | "deleted"; readonly key: string }
  | { readonly kind: "missing" | "altered"; readonly key: string };

/** A task held against its record. */
export interface DirtyCheck {
  /** Why the task must run; undefined if it is fresh. */
  readonly reason: string | undefined;
  /** Its result depends on work that leaves no record. */
  readonly isForced?: boolean;
  readonly record: TaskRecord | undefined;
  /** Undefined where the record cannot be built upon. */
  readonly changes: readonly Change[] | undefined;
  readonly signature: Readonly<Record<string, string>>;
  readonly declared: readonly string[];
  /** For a service, which has no record. */
  readonly fingerprint?: string;
}

function declaredChanges(record: TaskRecord, declared: readonly string[]): Change[] {
  const before = record.inputs.keys.slice(0, record.declaredCount);
  if (before.length === declared.length && before.every((key, index) => key === declared[index])) return [];
  const was = new Set(before);
  const is = new Set(declared);
  const changes = [
    ...declared.filter((key) => !was.has(key)).map((key): Change => ({ kind: "added", key })),
    ...before.filter((key) => !is.has(key)).map((key): Change => ({ kind: "dropped", key })),
  ];
  return changes.length > 0 ? changes : [{ kind: "signature", part: "the order of its inputs" }];
}

/** What differs besides files. */
export function signatureChanges(
  disk: Disk,
  record: TaskRecord,
  signature: Readonly<Record<string, string>>,
): Change[] {
  const parts = new Set([...Object.keys(signature), ...Object.keys(record.signature)]);
  return [...parts]
    .filter((part) => signature[part] !== record.signature[part])
    .concat(environmentChanges(disk, record.environment))
    .map((part) => ({ kind: "signature", part }));
}

/** Everything that differs between a task as it stands and its record. */
export function findChanges(
  disk: Disk,
  record: TaskRecord,
  signature: Readonly<Record<string, string>>,
  declared: readonly string[],
): Change[] {
  const changes = signatureChanges(disk, record, signature).concat(declaredChanges(record, declared));
  for (const [row, digest] of disk.changesIn(record.inputs)) {
    const wasAbsent = record.inputs.digests[row] === ABSENT;
    const ifPresent = wasAbsent ? "created" : "changed";
    const kind = digest === ABSENT ? "deleted" : ifPresent;
    changes.push({ kind, key: record.inputs.keys[row]! });
  }
  for (const table of [record.outputs, record.left]) {
    for (const [row, digest] of disk.changesIn(table)) {
      changes.push({ kind: digest === ABSENT ? "missing" : "altered", key: table.keys[row]! });
    }
  }
  return changes;
}

/** Saving fresh timestamps pays once it spares this many reads a run. */
export const readsWorthRestamping = ({ inputs, outputs }: TaskRecord): number =>
  2 + (inputs.keys.length + outputs.keys.length) / 200;

/** The same record with today's timestamps, so that files which were only touched are not read again. */
export function restamp(disk: Disk, record: TaskRecord): TaskRecord {
  const current = (table: FileStateTable): FileStateTable =>
    FileStateTable.from(new Map(table.keys.map((key) => [key, disk.observe(key)])));
  return {
    ...record,
    inputs: current(record.inputs),
    outputs: current(record.outputs),
    left: current(record.left),
  };
}

function describe(change: Change): string {
  if (change.kind === "signature") return `${change.part} changed`;
  const path = pathOfKey(change.key);
  return {
    added: `${path} is a new input`,
    dropped: `${path} is no longer an input`,
    changed: isFileKey(change.key) ? `${path} changed` : `what is at ${path} changed`,
    created: `${path} now exists`,
    deleted: `${path} was deleted`,
    missing: `output ${path} is missing`,
    altered: `output ${path} was altered`,
  }[change.kind];
}

/** Undefined when the task is fresh. */
export function staleReason(record: TaskRecord, changes: readonly Change[]): string | undefined {
  if (record.status === "failed") return "it failed last time";
  if (record.status === "damaged") return "its record is damaged";
  if (record.status === "raced") return "an input changed while it last ran";
  const [first] = changes;
  if (first === undefined) return record.sideEffect && `it runs every time, since ${record.sideEffect}`;
  const others = new Set(changes.map((change) => ("key" in change ? change.key : change.part))).size - 1;
  return others === 0 ? describe(first) : `${describe(first)}, and ${others} more`;
}
