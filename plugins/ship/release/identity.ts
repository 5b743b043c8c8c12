// What a release is built from beside its files: the commit, the version, the runtime and the time.
import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import type { Build } from "../../../core/api/index.js";
import { UsageError, ancestors, isFile, statIfPresent } from "../../../core/kit.js";
import type { Definition } from "./definition.js";
import { isVersion } from "./runtime/layout.js";

/** 2000-01-01: some tools take a time near 0 for an error. */
const FIXED_TIME = 946_684_800;
/** What a tar header can hold. */
const LATEST_TIME = 8 ** 11 - 1;

async function describe(build: Build, ...flags: string[]): Promise<string | undefined> {
  if (!ancestors(build.project.root).some((dir) => statIfPresent(`${dir}/.git`))) return undefined;
  const result = await build
    .exec("git", ["describe", "--always", "--dirty", ...flags], { capture: true })
    .catch(() => undefined);
  return result?.status === 0 ? result.stdout.trim() : undefined;
}

/** The whole hash and no tag, so that a shallow clone gives the same. */
export const commitOf = async (build: Build): Promise<string | null> =>
  (await describe(build, "--abbrev=64", "--exclude=*")) ?? null;

export async function versionOf(build: Build, { version, home, origin }: Definition): Promise<string> {
  const described =
    version === "git" ? await describe(build, "--tags", "--first-parent", "--abbrev=10") : version;
  if (version === "git" && described === undefined)
    throw new UsageError(
      `${origin}: version is "git", but git finds no commit here. Commit, or give the version.`,
    );
  const found =
    version === "git"
      ? described!.replace(/^.*[@/]/, "").replace(/^v(?=\d)/, "")
      : String(version ?? home.manifest.version ?? "0.0.0");
  if (isVersion(found)) return found;
  throw new UsageError(
    `${origin}: "${found}" cannot be a release's version. Set one of letters, digits, ".", "-" and "+".`,
  );
}

/** Absolute: the Node to include, if any. */
export async function runtimeOf(
  build: Build,
  { runtime = true, home, origin }: Definition,
): Promise<string | undefined> {
  if (runtime === false) return undefined;
  const binary = runtime === true ? await build.node() : resolve(home.dir, runtime);
  if (isFile(binary)) return realpathSync.native(binary);
  throw new UsageError(
    `${origin}: runtime names "${runtime}", which does not exist. Give the path of a node binary.`,
  );
}

/** In seconds. */
export function archiveTime(): number {
  const given = process.env["SOURCE_DATE_EPOCH"];
  if (!given) return FIXED_TIME;
  if (/^\d+$/.test(given) && Number(given) <= LATEST_TIME) return Number(given);
  throw new UsageError(`SOURCE_DATE_EPOCH must be the seconds since 1970, not "${given}".`);
}
