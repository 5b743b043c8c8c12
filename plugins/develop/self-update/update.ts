// Has the project's package manager resolve tsmk anew, and nothing else.
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { applyEdits, modify } from "jsonc-parser";
import type { Tools } from "../../../core/api/command.js";
import type { App, Build } from "../../../core/api/index.js";
import { UsageError, isFile, joinPath, readText, redact } from "../../../core/kit.js";
import { isOffline } from "../../shared/http/network.js";
import { ownFile } from "../../shared/own-files.js";
import { rewriteText } from "../../shared/rewrite-text.js";
import { packageManagerOf, type PackageManager } from "../../shared/tools/package-manager.js";
import { runManager } from "../../shared/tools/run-manager.js";
import { describe, findInstalled } from "./installed.js";
import { NAME, findPin, hintFor, movedSpec, type Pin } from "./pin.js";

/** As a development dependency, tsmk would be removed under NODE_ENV=production. */
const ENV = { SKIP_DEPS: "1", NODE_ENV: undefined };

type Run = (args: readonly string[], cwd: string, env?: Readonly<Record<string, string>>) => Promise<void>;

function runnerOf(tools: Tools, { kind, program, offline }: PackageManager, staysOffline: boolean): Run {
  const flags = staysOffline ? offline : kind === "npm" ? ["--prefer-online"] : [];
  const own = { ...ENV, ...(staysOffline && kind === "yarn" && { YARN_ENABLE_NETWORK: "0" }) };
  return async (args, cwd, env) =>
    void (await runManager(tools, program, [...args, ...flags], { cwd, env: { ...own, ...env } }));
}

/** Its `upgrade` passes over the packages of a workspace, so tsmk's entry is taken out of the lock file instead. */
async function resolveWithYarn1(run: Run, manager: PackageManager, pin: Pin, owner: App): Promise<void> {
  const lockFile = joinPath(owner.dir, "yarn.lock");
  if (isFile(lockFile)) rewriteText(lockFile, readText(lockFile).replaceAll(/^"?tsmk@.*(\r?\n .*)*/gm, ""));
  // It would answer from its old copy of an archive, or of a repository on this machine.
  const isCopied = pin.kind === "file" || pin.spec.startsWith("git+file:");
  const cache = isCopied ? mkdtempSync(join(tmpdir(), "tsmk-yarn-")) : undefined;
  try {
    await run(manager.install, owner.dir, cache === undefined ? {} : { YARN_CACHE_FOLDER: cache });
  } finally {
    if (cache !== undefined) rmSync(cache, { recursive: true, force: true });
  }
}

/** `mustInstall`: the lock file does not hold what package.json asks for, which an update may not put up with. */
async function resolveAnew(
  run: Run,
  manager: PackageManager,
  pin: Pin,
  owner: App,
  mustInstall: boolean,
): Promise<void> {
  const { kind } = manager;
  if (kind === "npm") return run(["update", NAME, "--include=dev", "--no-audit"], owner.dir);
  if (kind === "classicYarn") return resolveWithYarn1(run, manager, pin, owner);
  if (mustInstall) await run(manager.install, owner.dir);
  return kind === "pnpm" || kind === "bun"
    ? run(["update", NAME, "--no-save"], pin.app.dir)
    : run(["up", "-R", NAME], owner.dir);
}

/** If the work fails, the files are put back as they were. */
async function guarding(files: readonly string[], work: () => Promise<void>): Promise<void> {
  const textOf = (file: string): string | undefined => (isFile(file) ? readText(file) : undefined);
  const saved = files.map((file) => [file, textOf(file)] as const);
  try {
    await work();
  } catch (error) {
    for (const [file, text] of saved) {
      if (text === undefined) rmSync(file, { force: true });
      else if (text !== textOf(file)) rewriteText(file, text);
    }
    throw error;
  }
}

export async function updateSelf(build: Build): Promise<void> {
  const { project, goals } = build;
  const pin = await findPin(project);
  const to = project.argument("to");
  const spec = to === undefined ? pin.spec : movedSpec(pin, to);
  const owner = pin.app.managed ? project.apps[0]! : pin.app;
  const manager = packageManagerOf(owner, "Update tsmk with your own package manager.");
  const lockFiles = manager.lockFiles.map((name) => joinPath(owner.dir, name));
  if (isOffline(build) && pin.kind !== "file")
    throw new UsageError(`self-update has to ask ${redact(spec)} for news. Run it with OFFLINE=0.`);
  await build.lock();
  const before = await findInstalled(pin, lockFiles);
  if (pin.kind === "file" && before !== undefined && !before.folder.includes("/node_modules/"))
    return build.result(
      { source: spec, from: describe(before), to: describe(before) },
      `tsmk stays at ${describe(before)}. It is a link to ${before.folder}, so update and build it there.`,
    );
  // The rest of this run would load parts of the new tsmk into the old.
  if (before?.folder === realpathSync(ownFile(".")) && goals.at(-1) !== "self-update")
    throw new UsageError(
      "self-update replaces the tsmk that is running. Make the other targets in a second run.",
    );

  await build.act("UPDATE", `tsmk from ${redact(spec)}`, (tools) =>
    guarding([pin.file, ...lockFiles], async () => {
      if (spec !== pin.spec) {
        const text = readText(pin.file);
        rewriteText(pin.file, applyEdits(text, modify(text, [pin.field, NAME], spec, {})));
      }
      const mustInstall =
        spec !== pin.spec || before === undefined || !lockFiles.some((file) => isFile(file));
      await resolveAnew(runnerOf(tools, manager, isOffline(build)), manager, pin, owner, mustInstall);
    }),
  );
  if (build.dryRun) return;
  const [from, now] = [describe(before), describe(await findInstalled(pin, lockFiles))];
  if (now === describe(undefined))
    throw new Error(
      `${manager.program} left no tsmk in node_modules. For Yarn, set nodeLinker: node-modules.`,
    );
  build.result(
    { source: redact(spec), from, to: now },
    from === now
      ? `tsmk stays at ${now}, the newest that its source gives.${hintFor({ ...pin, spec })}`
      : `tsmk moved from ${from} to ${now}.`,
  );
}
