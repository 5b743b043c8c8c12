// Which package manager a folder's own files name.
import type { Manifest } from "../api/project.js";
import { isFile } from "../base/paths.js";
import { isRecord } from "../base/text.js";

export const PNPM_WORKSPACE = "pnpm-workspace.yaml";

export type ManagerKind = "npm" | "pnpm" | "classicYarn" | "yarn" | "bun";

/** Each sign with the manager that it stands for. The first that is there counts. */
const SIGNS = [
  ["pnpm-lock.yaml", "pnpm"],
  [PNPM_WORKSPACE, "pnpm"],
  ["package-lock.json", "npm"],
  ["bun.lock", "bun"],
  ["bun.lockb", "bun"],
  ["yarn.lock", "yarn"],
  [".yarnrc.yml", "yarn"],
] as const;

export interface NamedManager {
  readonly name: string;
  /** A version or a range; empty if none is given. */
  readonly version: string;
}

/** Those that `packageManager` or else `devEngines` allows. */
export function namedManagers({ packageManager, devEngines }: Manifest): NamedManager[] {
  if (packageManager) {
    const [name = "", version = ""] = packageManager.split("@");
    return [{ name, version }];
  }
  const allowed = isRecord(devEngines) ? [devEngines["packageManager"]].flat().filter(isRecord) : [];
  return allowed.flatMap(({ name, version }) =>
    typeof name === "string" ? [{ name, version: typeof version === "string" ? version : "" }] : [],
  );
}

/** Undefined if the manifest names one that tsmk does not know. */
export function managerKindOf(dir: string, manifest: Manifest): ManagerKind | undefined {
  const has = (file: string): boolean => isFile(`${dir}/${file}`);
  const named = namedManagers(manifest);
  const signed = named.length === 1 ? undefined : SIGNS.find(([file]) => has(file))?.[1];
  const { name, version } = named.find((each) => each.name === signed) ??
    named[0] ?? { name: signed ?? "npm", version: "" };
  if (name !== "yarn") return name === "npm" || name === "pnpm" || name === "bun" ? name : undefined;
  const major = /^[~^]?(\d+)/.exec(version)?.[1];
  return (major === undefined ? has(".yarnrc.yml") : Number(major) > 1) ? "yarn" : "classicYarn";
}
