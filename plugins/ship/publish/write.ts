// One run of `pack`: the tarball is made in memory, checked, and only then written.
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import type { Job } from "../../../core/api/index.js";
import type { Manifest } from "../../../core/api/project.js";
import { UsageError, isFile, isStringList } from "../../../core/kit.js";
import { importsIn } from "../../build/compile/exports.js";
import { binsOf } from "../../shared/builds/entries.js";
import type { Contents } from "./contents.js";
import { rangeOrRefusal, withDependencies, type Draft } from "./manifest.js";
import { manifestFileOf, type Package } from "./packages.js";
import { lintTarball } from "./publint.js";
import { tarballOf, type Member } from "./tarball.js";

export interface Order {
  readonly pack: Package;
  readonly draft: Draft;
  readonly contents: Contents;
  /** publint's folder, unless it is switched off. */
  readonly publint: string | undefined;
  readonly skippedRules: readonly string[];
  readonly scriptWarnings: readonly string[];
}

/** A package manager sends the tarball as one string. */
const MAX_MEGABYTES = 256;
const SHIPPED_CODE = /^(?!tsmk\.config\.).*\.([cm]?js|d\.[cm]?ts)$/;

function readMembers({ pack, draft, contents: { files } }: Order): Member[] {
  const stats = files.map(([, path]) => statSync(path));
  if (stats.reduce((sum, { size }) => sum + size, 0) > MAX_MEGABYTES * 1024 * 1024)
    throw new UsageError(
      `${manifestFileOf(pack.app)}: its files are larger than ${MAX_MEGABYTES} MB, the limit for a package. Name fewer in "files".`,
    );
  const { executableFiles } = pack.publishConfig;
  const programs = [
    ...binsOf(draft.manifest).map(([, path]) => path),
    ...(isStringList(executableFiles) ? executableFiles.map((path) => posix.normalize(path)) : []),
  ];
  return files.map(([name, path], index) => ({
    name,
    bytes: readFileSync(path),
    isExecutable: programs.includes(name) || (stats[index]!.mode & 0o100) !== 0,
  }));
}

/** All applications share one deps/, so code can import what only another config declares. */
async function importedRanges({ pack, draft }: Order, members: Member[]): Promise<Record<string, string>> {
  const ranges: Record<string, string> = {};
  for (const [name, outcome] of draft.undeclared) {
    for (const { bytes } of members.filter((each) => SHIPPED_CODE.test(each.name))) {
      const imports = bytes.includes(name) ? await importsIn(bytes.toString()) : [];
      if (!imports.some((each) => each === name || each.startsWith(`${name}/`))) continue;
      ranges[name] = rangeOrRefusal(pack, name, outcome);
      break;
    }
  }
  return ranges;
}

async function check(job: Job, order: Order, tarball: Buffer, manifest: Manifest): Promise<string[]> {
  const { pack, publint, skippedRules } = order;
  const errors: string[] = [];
  for (const { code, type, text, missing } of publint ? await lintTarball(publint, tarball, manifest) : []) {
    if (skippedRules.includes(code)) continue;
    const isLeftOut = missing !== undefined && isFile(posix.join(pack.app.dir, missing));
    const line = `${text}${isLeftOut ? ' It is there, but not packed: add it to "files".' : ""} (${code})`;
    if (type === "error") errors.push(line);
    else if (type === "warning") job.warn(`${manifestFileOf(pack.app)}: ${line}`);
    else job.note(line);
  }
  return errors;
}

export async function writeTarball(job: Job, order: Order): Promise<void> {
  const { pack, draft, contents } = order;
  const place = manifestFileOf(pack.app);
  for (const warning of [...contents.warnings, ...order.scriptWarnings]) job.warn(warning);
  const members = readMembers(order);
  const manifest = withDependencies(draft.manifest, await importedRanges(order, members));
  const bytes = Buffer.from(`${JSON.stringify(manifest, undefined, 2)}\n`);
  const tarball = tarballOf(
    members.map((each) => (each.name === "package.json" ? { ...each, bytes } : each)),
  );
  job.note(members.map(({ name }) => name).join("\n"));
  const errors = await check(job, order, tarball, manifest);
  if (errors.length === 0) return writeFileSync(pack.tarball, tarball);
  job.fail(
    `${place}: publint finds fault with the package. Mend it, or name the rule in publintIgnore.\n  ${errors.join("\n  ")}`,
  );
}
