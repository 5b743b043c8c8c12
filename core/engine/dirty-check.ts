// A task held against its record, once everything that it needs is done.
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
import { originOf, upstreamOf, type MadeTarget, type Node } from "./graph.js";
import type { Session } from "./session.js";

async function outputsOf({ nodes, fingerprints }: MadeTarget): Promise<unknown[]> {
  const tables = [...nodes].flatMap(({ record, set }) =>
    record === undefined || set.fingerprint !== undefined ? [] : [record.outputs, record.left],
  );
  const files = tables.flatMap(({ keys, digests }) => keys.map((path, row) => `${path}\0${digests[row]}`));
  const parts: unknown[] = [files.sort().join("\0")];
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
  for (const [name, made] of neededTargets) parts.push([`what ${name} made`, await outputsOf(made)]);
  return Object.fromEntries(parts.map(([part, value]) => [part, digestOf(JSON.stringify(value ?? null))]));
}

/** A reason to run that lies outside the record. */
function forcedReason({ task, needs, neededTargets }: Node): string | undefined {
  if (task.phony) return "it is phony";
  const [unrecorded] = [...neededTargets].find(([, made]) => made.unrecorded) ?? [];
  const phony = needs.find((need) => need.task.phony)?.task.name ?? unrecorded;
  return phony === undefined ? undefined : `it needs ${phony}, which always runs`;
}

/** Of all that a service is started from. */
function fingerprintOf(
  { disk }: Session,
  node: Node,
  { signature, declared }: Pick<DirtyCheck, "signature" | "declared">,
): string {
  const made = upstreamOf(node).flatMap(({ record }) =>
    record === undefined ? [] : [record.outputs, record.left],
  );
  const outputs = made.flatMap(({ keys, digests }) =>
    keys.flatMap((path, row) => (node.task.service!.ignores?.(path) ? [] : `${path}\0${digests[row]}`)),
  );
  return digestOf(
    JSON.stringify([signature, declared.map((path) => [path, disk.observe(path).digest]), outputs.sort()]),
  );
}

export async function checkDirty(session: Session, node: Node): Promise<DirtyCheck> {
  const { disk, host, lock, statCache } = session;
  const { task, slot } = node;
  const upstream = [...node.needs, ...[...node.neededTargets.values()].flatMap((made) => [...made.nodes])];
  const pending = upstream.find((need) => need.state === "pending");
  const vouched = task.phony ? undefined : statCache?.vouch(slot);
  const record = task.phony ? undefined : (vouched?.record ?? slot.read());
  if (record !== undefined) statCache?.noteChecked(slot, vouched ? undefined : record);
  if (record !== undefined) host.onRecord?.(record, false);
  const claimed = slot.isClaimed() ? new Set(slot.readClaim()?.paths) : undefined;
  const isOwn = (path: string): boolean =>
    record?.outputs.has(path) === true || record?.left.has(path) === true || claimed?.has(path) === true;
  const named = new Set((task.inputs ?? []).concat((await task.findInputs?.(isOwn)) ?? []));
  for (const output of task.outputs ?? []) named.delete(output);
  const declared = Array.from(named);
  const areFilesFresh = vouched?.declares(declared) === true;
  for (const input of pending === undefined && !areFilesFresh ? (task.inputs ?? []) : []) {
    if (disk.observe(input, record?.inputs.get(input)).digest !== ABSENT) continue;
    throw new UsageError(`${originOf(task)} needs "${input}", which does not exist and which no rule makes.`);
  }
  const signature = await signatureOf(session, node);
  const check = { record, signature, declared, changes: undefined };
  if (task.service !== undefined) {
    session.reporter.didUnrecordedWork = true;
    const fingerprint = fingerprintOf(session, node, check);
    return { ...check, fingerprint, reason: session.services.reasonToStart(task.name, fingerprint) };
  }
  // No record holds these, and a watch has to know them.
  if (task.phony && disk.journal !== undefined) for (const input of declared) disk.observe(input);
  const forced = forcedReason(node);
  if (forced !== undefined) return { ...check, reason: forced, isForced: true };
  if (session.flags.alwaysMake) return { ...check, reason: "-B was given" };
  if (claimed !== undefined) return { ...check, reason: "its last run was cut short" };
  if (record === undefined) return { ...check, reason: "it has no record of a run" };

  const readsBefore = disk.reads;
  const isFresh = areFilesFresh && signatureChanges(record, signature).length === 0;
  const changes = isFresh ? [] : findChanges(disk, record, signature, declared);
  const reason = staleReason(record, changes) ?? (pending && `${pending.task.name} would run first`);
  if (
    reason === undefined &&
    !isFresh &&
    lock.isHeld &&
    disk.reads - readsBefore > readsWorthRestamping(record)
  ) {
    try {
      slot.write(restamp(disk, record));
    } catch {
      // The old record is still right, only slower to check.
    }
  }
  return { ...check, reason, changes: record.status === "raced" ? undefined : changes };
}
