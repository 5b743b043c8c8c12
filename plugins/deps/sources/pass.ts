// One pass: choose, fetch and install into drafts; then, if all went well, move them in and write the lock file.
import { chmodSync, realpathSync, renameSync } from "node:fs";
import { posix } from "node:path";
import type { Dependency } from "../../../core/api/dependencies.js";
import type { Build } from "../../../core/api/index.js";
import { UsageError } from "../../../core/errors.js";
import { isOutside, isWithin, statIfPresent } from "../../../core/paths.js";
import { redact } from "../../../core/secrets.js";
import { readState, replaceFile, writeState } from "../../../core/store.js";
import { stepsOf } from "../../recipes/choice.js";
import { binsOf } from "../../recipes/entries.js";
import { keptError, patchesOf } from "./checkout.js";
import { Chooser, allInOrder, type Choice } from "./choose.js";
import { discard } from "./discard.js";
import { planLinks, planWaves, type Settled } from "./layout.js";
import { canonical, lockText, outdatedLock, readLock, type LockEntry, type LockFile } from "./lock-file.js";
import { needsOf } from "./needs.js";
import { install } from "./npm.js";
import { LOCK_FILE } from "./requests.js";
import type { Pass, PassInput, Resolution } from "./resolution.js";
import { Store } from "./store.js";

/** Fetches wait for the network, not for a core. */
const MIN_PARALLEL_FETCHES = 8;

/** Holds a lock file that a run under CI wrote itself, and that later steps of that run may therefore extend. */
const provisionalFile = (store: Store): string => `${store.state}/.provisional`;

function sideBySide(build: Build, onWork: () => void): Build["act"] {
  let free = build.jobLimit === 1 ? 1 : Math.max(build.jobLimit, MIN_PARALLEL_FETCHES);
  const waiting: (() => void)[] = [];
  let last: Promise<unknown> = Promise.resolve();
  return (label, subject, work, options) => {
    const previous = last;
    onWork();
    const done = build.act(
      label,
      subject,
      async (tools) => {
        if (--free < 0) await new Promise<void>((resolve) => waiting.push(resolve));
        try {
          await work(tools);
        } finally {
          free++;
          waiting.shift()?.();
          await previous;
        }
      },
      { ...options, parallel: true },
    );
    last = done.catch(() => {});
    return done;
  };
}

async function openLock(
  { request: { frozen, update, overrides }, watch }: PassInput,
  store: Store,
): Promise<LockFile> {
  const entries = await readLock(watch);
  if (frozen === true && update !== undefined)
    throw new UsageError(`update changes ${LOCK_FILE}, which FROZEN forbids. Add FROZEN=0.`);
  const isCommitted = entries !== undefined && readState(provisionalFile(store)) !== lockText(entries);
  const isFrozen =
    (frozen === true || (frozen === "if-locked" && isCommitted)) &&
    update === undefined &&
    Object.keys(overrides).length === 0;
  return { exists: entries !== undefined, entries: entries ?? new Map(), isFrozen };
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
function nextLock(
  pass: Pass,
  choices: ReadonlyMap<string, Choice>,
  all: readonly Settled[],
): string | undefined {
  const { lock, request } = pass;
  if (request.isPartial || Object.keys(request.overrides).length > 0) return undefined;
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

function moveIn({ store, request, warn }: Pass, choices: readonly Choice[], all: readonly Settled[]): void {
  const fresh = choices.filter(({ checkout }) => checkout?.isNew);
  // As late as can be, since the user may have gone on editing during the fetch.
  for (const {
    request: { name, spec },
    checkout,
  } of request.mayReplaceEdits ? [] : fresh) {
    const isInPlace = checkout!.state!.linked !== undefined && checkout!.home === store.placeOf(name);
    const loss = isInPlace ? undefined : store.loss(name);
    if (loss !== undefined) throw keptError(store.placeOf(name), loss, `"${redact(spec)}"`);
  }
  for (const choice of fresh) {
    const { tree, state } = choice.checkout!;
    for (const { found, dir, installation } of all.filter((each) => each.choice === choice)) {
      if (installation.carriesOver)
        renameSync(`${dir}/node_modules`, posix.join(tree, found.path, "node_modules"));
      const script = ["preinstall", "install", "postinstall"].find(
        (each) => stepsOf(found.manifest, each).length > 0,
      );
      if (script !== undefined && !found.isBuilt && !found.isOptedOut)
        warn(
          `${found.name} is prebuilt, so its ${script} script is not run. If it needs that, give the command in depBuilds.`,
        );
    }
    store.install(choice.request.name, state!, state!.linked === undefined ? tree : undefined);
  }
}

function makeBinsExecutable({ found, dir }: Settled): void {
  for (const [, path] of binsOf(found.manifest)) {
    const stats = isOutside(path) ? undefined : statIfPresent(`${dir}/${path}`);
    if (
      stats?.isFile() &&
      !(stats.mode & 0o100) &&
      isWithin(realpathSync(dir), realpathSync(`${dir}/${path}`))
    )
      chmodSync(`${dir}/${path}`, stats.mode | 0o111);
  }
}

function describe(pass: Pass, { request, requests, checkout, contents }: Choice): Dependency {
  const source = redact(request.spec);
  const locked = pass.lock.entries.get(request.name);
  const { resolved, pin } = checkout?.state ?? (locked?.source === source ? locked : {});
  return {
    name: request.name,
    source,
    resolved,
    pin,
    dir: pass.store.placeOf(request.name),
    version: contents && String(contents.packages[0]!.manifest.version ?? ""),
    isPatched: patchesOf(pass, request).length > 0,
    needs: contents?.requests.map(({ name }) => name) ?? locked?.needs?.map(([name]) => name) ?? [],
    needsBuild: contents?.packages[0]!.isBuilt === true,
    requests: requests.map(({ name, spec, kind, by, isDirect }) => ({
      name,
      spec: redact(spec),
      kind,
      by,
      isDirect,
    })),
  };
}

export async function runPass(input: PassInput): Promise<Resolution> {
  const { build, request, watch, warn } = input;
  const store = new Store(build.project.root, request.folder);
  let didWork = false;
  const noteWork = (): void => {
    didWork = true;
    watch.forget();
  };
  if (request.update !== undefined) noteWork();
  if (!build.dryRun) store.recover();
  try {
    const pass: Pass = {
      ...input,
      store,
      lock: await openLock(input, store),
      act: sideBySide(build, noteWork),
    };
    const chooser = new Chooser(pass);
    await chooser.run();
    const { choices } = chooser;
    const all: Settled[] = [];
    for (const choice of choices.values()) {
      for (const found of choice.contents?.packages ?? [])
        all.push({
          choice,
          found,
          dir: posix.join(choice.checkout!.home, found.path),
          needs: await needsOf(pass, choices, choice, found),
          installation: {},
        });
    }
    await allInOrder(
      all.map(
        async (each) => (each.installation = await install(pass, each.choice, each.found.path, each.needs)),
      ),
    );
    const text = build.dryRun && didWork ? undefined : nextLock(pass, choices, all);

    if (!build.dryRun) {
      moveIn(pass, [...choices.values()], all);
      for (const settled of all) makeBinsExecutable(settled);
    }
    if (text !== undefined) {
      noteWork();
      await build.act(
        "LOCK",
        LOCK_FILE,
        () => {
          if (request.frozen === "if-locked" && request.update === undefined)
            writeState(provisionalFile(store), text);
          replaceFile(LOCK_FILE, text);
        },
        { reason: "it differs from the dependencies" },
      );
    }
    const knowsAll = request.knowsAll && !request.isPartial;
    for (const name of store.names(watch).filter((each) => knowsAll && !choices.has(each))) {
      if (await discard(build, store, name, request.mayReplaceEdits, warn, "nothing needs it any more"))
        noteWork();
    }
    return {
      didWork,
      dependencies: [...choices.values()].map((choice) => describe(pass, choice)),
      links: planLinks(pass, choices, all),
      waves: planWaves(pass, all),
      folders: all
        .filter(({ found, choice }) => found.path !== "." || found === choice.contents!.packages[0])
        .map(({ dir }) => dir),
    };
  } finally {
    if (!build.dryRun) store.tidy();
  }
}
