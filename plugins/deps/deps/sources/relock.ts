// Holding a pass against tsmk.lock, and writing what it chose there.
import { UsageError, readState, redact, replaceFile, writeState } from "../../../../core/kit.js";
import type { Choice } from "./choice.js";
import type { Settled } from "./layout.js";
import { canonical, lockText, outdatedLock, readLock, type LockEntry, type LockFile } from "./lock-file.js";
import { LOCK_FILE } from "./requests.js";
import type { Pass, PassInput } from "./resolution.js";
import type { Store } from "./store.js";

/** Holds a lock file that a run under CI wrote itself, and that later steps of that run may therefore extend. */
const provisionalFile = (store: Store): string => `${store.state}/.provisional`;

export async function openLock(
  { request: { frozen, update, overrides, tested }, watch }: PassInput,
  store: Store,
): Promise<LockFile> {
  const entries = await readLock(watch);
  if (frozen === true && update !== undefined)
    throw new UsageError(`update changes ${LOCK_FILE}, which FROZEN forbids. Add FROZEN=0.`);
  const isCommitted = entries !== undefined && readState(provisionalFile(store)) !== lockText(entries);
  const isFrozen =
    (frozen === true || (frozen === "if-locked" && isCommitted)) &&
    update === undefined &&
    tested === undefined &&
    Object.keys(overrides).length === 0;
  return { entries: entries ?? new Map(), isFrozen };
}

function entryOf({ lock }: Pass, choice: Choice, all: readonly Settled[]): LockEntry | undefined {
  const { request, checkout, contents } = choice;
  const [source, known] = [redact(request.spec), lock.entries.get(request.name)];
  // The user's own folder says nothing of what the spec stands for.
  if (checkout?.state === undefined || contents === undefined) return known;
  const npm = all.flatMap(({ choice: owner, found, installation: { pins } }) =>
    owner === choice && pins ? [[found.path, pins] as const] : [],
  );
  const needs = contents.requests.map(({ name, spec }) => [name, redact(spec)] as const);
  return {
    source,
    resolved: checkout.state.resolved,
    pin: checkout.state.pin,
    needs,
    npm: Object.fromEntries(npm),
  };
}

/** The text to write; undefined if the lock file stays as it is. */
export function nextLock(
  pass: Pass,
  choices: ReadonlyMap<string, Choice>,
  all: readonly Settled[],
): string | undefined {
  const { lock, request } = pass;
  if (request.isPartial || request.tested !== undefined || Object.keys(request.overrides).length > 0)
    return undefined;
  // IGNORE_DEPS is often given for one run.
  const entries = new Map(
    [...lock.entries].filter(([name]) => !request.knowsAll || request.ignored.includes(name)),
  );
  for (const name of entries.keys())
    for (const [need] of lock.entries.get(name)!.needs ?? [])
      if (lock.entries.has(need)) entries.set(need, lock.entries.get(need)!);
  for (const [name, choice] of choices) {
    const entry = entryOf(pass, choice, all);
    if (entry !== undefined) entries.set(name, entry);
  }
  const changed = [...lock.entries.keys(), ...entries.keys()].find(
    (name) => canonical(entries.get(name)) !== canonical(lock.entries.get(name)),
  );
  if (changed === undefined) return undefined;
  if (lock.isFrozen)
    throw outdatedLock(
      entries.has(changed) ? `its entry of ${changed} would change` : `nothing needs ${changed} any more`,
    );
  return lockText(entries);
}

export function writeLock({ build, request, store }: Pass, text: string): Promise<void> {
  const write = (): void => {
    if (request.frozen === "if-locked" && request.update === undefined)
      writeState(provisionalFile(store), text);
    replaceFile(LOCK_FILE, text);
  };
  return build.act("LOCK", LOCK_FILE, write, { reason: "it differs from the dependencies" });
}
