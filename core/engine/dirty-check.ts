// Holds a task against its record, once everything that it needs is done. One pass tells whether it must run, and why.
import { digestOf } from "../base/digest.js";
import { UsageError } from "../base/errors.js";
import { ABSENT } from "../state/disk.js";
import {
  findChanges,
  readsWorthRestamping,
  restamp,
  signatureChanges,
  staleReason,
  type DirtyCheck,
} from "../state/freshness.js";
import type { TaskRecord } from "../state/records.js";
import { originOf, upstreamOf, type MadeTarget, type Node } from "./node.js";
import type { Session } from "./session.js";

/** What is known of a task before its files are compared. */
type Facts = Omit<DirtyCheck, "reason">;

/** A line for each file that these tasks made, with its digest. */
function describeOutputs(nodes: readonly Node[], isIgnored?: (path: string) => boolean): string[] {
  const tables = nodes.flatMap(({ record }) => (record === undefined ? [] : [record.outputs, record.left]));
  const lines = tables.flatMap(({ keys, digests }) =>
    keys.flatMap((path, row) => (isIgnored?.(path) ? [] : `${path}\0${digests[row]}`)),
  );
  return lines.sort();
}

async function resultOf({ nodes, fingerprints }: MadeTarget): Promise<unknown[]> {
  const plain = [...nodes].filter(({ set }) => set.fingerprint === undefined);
  const parts: unknown[] = [describeOutputs(plain).join("\0")];
  for (const fingerprint of fingerprints) parts.push(await fingerprint());
  return parts;
}

async function signatureOf(
  { runtime }: Session,
  { task, neededTargets }: Node,
): Promise<Record<string, string>> {
  const parts: (readonly [string, unknown])[] = [
    ...Object.entries(task.signature ?? {}),
    ["its list of outputs", task.outputs],
    ...(task.env ?? []).map((name) => [`$${name}`, process.env[name]] as const),
  ];
  if (runtime.key !== "" && task.command !== undefined) parts.push(["the version of Node", runtime.key]);
  if (task.findSignature !== undefined) parts.push(...Object.entries(await task.findSignature()));
  for (const [name, made] of task.isObserved ? [] : neededTargets)
    parts.push([`what ${name} made`, await resultOf(made)]);
  return Object.fromEntries(parts.map(([part, value]) => [part, digestOf(JSON.stringify(value ?? null))]));
}

async function declaredInputsOf(
  { task }: Node,
  record: TaskRecord | undefined,
  claimed: ReadonlySet<string> | undefined,
): Promise<string[]> {
  const isOwn = (path: string): boolean =>
    record?.outputs.has(path) === true || record?.left.has(path) === true || claimed?.has(path) === true;
  const inputs = new Set((task.inputs ?? []).concat((await task.findInputs?.(isOwn)) ?? []));
  for (const output of task.outputs ?? []) inputs.delete(output);
  return Array.from(inputs);
}

function requireInputs({ disk }: Session, { task }: Node, record: TaskRecord | undefined): void {
  const missing = task.inputs?.find(
    (input) => disk.observe(input, record?.inputs.get(input)).digest === ABSENT,
  );
  if (missing !== undefined)
    throw new UsageError(
      `${originOf(task)} needs "${missing}", which does not exist and which no rule makes.`,
    );
}

/** Under a dry run: a task that comes first and would run. */
function pendingBefore({ needs, neededTargets }: Node): Node | undefined {
  const ofTargets = [...neededTargets.values()].flatMap((made) => [...made.nodes]);
  return [...needs, ...ofTargets].find(({ state }) => state === "pending");
}

/** A reason to run that lies outside the record. */
function forcedReason({ task, needs, neededTargets }: Node): string | undefined {
  if (task.phony) return "it is phony";
  const phonyTask = needs.find((need) => need.task.phony)?.task.name;
  const targets = task.isObserved ? [] : [...neededTargets];
  const cause = phonyTask ?? targets.find(([, made]) => made.isUnrecorded)?.[0];
  return cause === undefined ? undefined : `it needs ${cause}, which always runs`;
}

/** A service has no record. It is started again when anything that it was started from has changed. */
function checkService({ disk, reporter, services }: Session, node: Node, facts: Facts): DirtyCheck {
  const { name, service } = node.task;
  reporter.didUnrecordedWork = true;
  const inputs = facts.declared.map((path) => [path, disk.observe(path).digest]);
  const outputs = describeOutputs(upstreamOf(node), (path) => service!.ignores?.(path) === true);
  const fingerprint = digestOf(JSON.stringify([facts.signature, inputs, outputs]));
  return { ...facts, fingerprint, reason: services.reasonToStart(name, fingerprint) };
}

/** Saves today's timestamps, so that files which were only touched are not read at every run. */
function saveTimestamps({ disk, inputSharing }: Session, { task, slot }: Node, record: TaskRecord): void {
  try {
    slot.write(restamp(disk, record), task.batch === undefined ? inputSharing : undefined);
  } catch {
    // The old record is still right, only slower to check.
  }
}

export async function checkDirty(session: Session, node: Node): Promise<DirtyCheck> {
  const { disk, host, access, statCache } = session;
  const { task, slot } = node;
  const vouched = task.phony ? undefined : statCache?.vouch(slot);
  const record = task.phony ? undefined : (vouched?.record ?? slot.read());
  if (record !== undefined) {
    statCache?.noteChecked(slot, vouched ? undefined : record);
    host.onRecord?.(record, false);
  }
  const claimed = slot.isClaimed() ? new Set(slot.readClaim()?.paths) : undefined;
  const declared = await declaredInputsOf(node, record, claimed);
  const areFilesFresh = vouched?.declares(declared) === true;
  const pending = pendingBefore(node);
  if (pending === undefined && !areFilesFresh) requireInputs(session, node, record);
  const signature = await signatureOf(session, node);
  const facts: Facts = { record, signature, declared, changes: undefined };

  if (task.service !== undefined) return checkService(session, node, facts);
  // No record holds a phony task's inputs, and a watch has to know them.
  if (task.phony && host.isWatching) for (const input of declared) disk.observe(input);
  const forced = forcedReason(node);
  if (forced !== undefined) return { ...facts, reason: forced, isForced: true };
  if (session.flags.alwaysMake) return { ...facts, reason: "-B was given" };
  if (claimed !== undefined) return { ...facts, reason: "its last run was cut short" };
  if (record === undefined) return { ...facts, reason: "it has no record of a run" };

  const readsBefore = disk.reads;
  const isVouchedFor = areFilesFresh && signatureChanges(disk, record, signature).length === 0;
  const changes = isVouchedFor ? [] : findChanges(disk, record, signature, declared);
  const isShownAgain = task.showsOutputAgain && record.hasOnlyPrinted && !session.flags.dryRun;
  const reason =
    staleReason(record, changes) ??
    (host.isWatching ? undefined : record.provisional) ??
    (pending && `${pending.task.name} would run first`) ??
    (isShownAgain ? "what it prints is all that it makes" : undefined);
  const isSlowToCheck = !isVouchedFor && disk.reads - readsBefore > readsWorthRestamping(record);
  if (reason === undefined && isSlowToCheck && access.lock.isHeld) saveTimestamps(session, node, record);
  return { ...facts, reason, changes: record.status === "raced" ? undefined : changes };
}
