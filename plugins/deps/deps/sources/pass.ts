// One pass: choose, fetch and install into drafts; then, if all went well, move them in and write the lock file.
import { chmodSync, realpathSync, renameSync } from "node:fs";
import { posix } from "node:path";
import type { Dependency } from "../../../../core/api/dependencies.js";
import type { Build } from "../../../../core/api/index.js";
import { isOutside, isWithin, redact, statIfPresent, suggest } from "../../../../core/kit.js";
import { binsOf } from "../../../shared/builds/entries.js";
import { stepsOf } from "../../../shared/scripts/steps.js";
import { keptError, patchesOf } from "./checkout.js";
import type { Choice } from "./choice.js";
import { Chooser, allInOrder } from "./choose.js";
import { discard } from "./discard.js";
import { planLinks, planWaves, type Settled } from "./layout.js";
import { needsOf } from "./needs.js";
import { install } from "./npm.js";
import { nextLock, openLock, writeLock } from "./relock.js";
import type { Pass, PassInput, Resolution } from "./resolution.js";
import { Store } from "./store.js";

/** Fetches wait for the network, not for a core. */
const MIN_PARALLEL_FETCHES = 8;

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

/** Only a warning: the name may be that of a dependency's dependency whose kind has never been fetched. */
function warnOfStrangers({ request: { wishes }, warn }: Pass, known: readonly string[]): void {
  const named = {
    patches: Object.keys(wishes.patches),
    depBuilds: Object.keys(wishes.builds),
    noAutopatch: wishes.noAutopatch,
  };
  for (const [key, names] of Object.entries(named)) {
    for (const name of names.filter((each) => !known.includes(each)))
      warn(`${key} names "${name}", which is no source dependency.${suggest(name, known)}`);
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
      await writeLock(pass, text);
    }
    const knowsAll = request.knowsAll && !request.isPartial;
    if (knowsAll && !build.dryRun)
      warnOfStrangers(pass, [
        ...choices.keys(),
        ...all.map(({ found }) => found.name),
        ...request.ignored,
        "*",
      ]);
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
