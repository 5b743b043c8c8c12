// Whether a task must run, and why: one traversal gives both.
import { ABSENT, isFileKey, pathOfKey, type Disk, type Observations } from "./disk.js";
import type { TaskRecord } from "./records.js";

export type Change =
  | { readonly kind: "signature"; readonly part: string }
  | { readonly kind: "added" | "dropped" | "changed" | "created" | "deleted"; readonly key: string }
  | { readonly kind: "missing" | "altered"; readonly key: string };

function declaredChanges(record: TaskRecord, declared: readonly string[]): Change[] {
  const before = [...record.inputs.keys()].slice(0, record.declaredCount);
  if (before.length === declared.length && before.every((key, index) => key === declared[index])) return [];
  const [was, is] = [new Set(before), new Set(declared)];
  const changes = [
    ...declared.filter((key) => !was.has(key)).map((key): Change => ({ kind: "added", key })),
    ...before.filter((key) => !is.has(key)).map((key): Change => ({ kind: "dropped", key })),
  ];
  return changes.length > 0 ? changes : [{ kind: "signature", part: "the order of its inputs" }];
}

/** Everything that differs between a task as it stands and its record. */
export function findChanges(
  disk: Disk,
  record: TaskRecord,
  signature: Readonly<Record<string, string>>,
  declared: readonly string[],
): Change[] {
  const parts = new Set([...Object.keys(signature), ...Object.keys(record.signature)]);
  const changes = [...parts]
    .filter((part) => signature[part] !== record.signature[part])
    .map((part): Change => ({ kind: "signature", part }))
    .concat(declaredChanges(record, declared));
  record.inputs.forEach((known, key) => {
    const { digest } = disk.observe(key, known);
    if (digest === known.digest) return;
    changes.push({
      kind: digest === ABSENT ? "deleted" : known.digest === ABSENT ? "created" : "changed",
      key,
    });
  });
  for (const table of [record.outputs, record.left]) {
    table.forEach((known, key) => {
      const { digest } = disk.observe(key, known);
      if (digest !== known.digest) changes.push({ kind: digest === ABSENT ? "missing" : "altered", key });
    });
  }
  return changes;
}

/** The same record with today's timestamps, so that files which were only touched are not read again. */
export function restamp(disk: Disk, record: TaskRecord): TaskRecord {
  const current = (table: Observations): Observations =>
    new Map([...table].map(([key, known]) => [key, disk.observe(key, known)]));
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
  if (record.status === "raced") return "an input changed while it last ran";
  const [first] = changes;
  if (first === undefined) return undefined;
  const others = new Set(changes.map((change) => ("key" in change ? change.key : change.part))).size - 1;
  return others === 0 ? describe(first) : `${describe(first)}, and ${others} more`;
}
