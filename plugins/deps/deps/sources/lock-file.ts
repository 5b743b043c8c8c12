// tsmk.lock: what each spec stood for when it was first fetched.
import type { Pin } from "../../../../core/api/dependencies.js";
import type { Watcher } from "../../../../core/api/project.js";
import { UsageError, isFile, isRecord, isStringList, readJson, readText } from "../../../../core/kit.js";
import { LOCK_FILE, checkName } from "./requests.js";

const VERSION = 1;

type Ranges = Readonly<Record<string, string>>;

/** The npm packages of one folder of a dependency. */
export interface NpmPins {
  readonly wants: { readonly dependencies?: Ranges; readonly optionalDependencies?: Ranges };
  /** By path, as in npm's own lock file. */
  readonly packages: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
}

export interface LockEntry {
  readonly source: string;
  readonly resolved?: string;
  readonly pin?: Pin;
  /** Its own source dependencies, in the order that it lists them. */
  readonly needs?: readonly (readonly [name: string, spec: string])[];
  /** By folder in what was fetched. */
  readonly npm?: Readonly<Record<string, NpmPins>>;
}

export interface LockFile {
  readonly entries: ReadonlyMap<string, LockEntry>;
  readonly isFrozen: boolean;
}

const FIX = `Restore it from version control, or delete it to choose every version again.`;

function isEntry(value: unknown): value is LockEntry {
  if (!isRecord(value)) return false;
  const { source, resolved = "", pin = {}, needs = [], npm = {} } = value;
  const isPins = (pins: unknown): boolean =>
    isRecord(pins) &&
    isRecord(pins["wants"]) &&
    isRecord(pins["packages"]) &&
    Object.entries(pins["packages"]).every(
      ([path, entry]) =>
        path.startsWith("node_modules/") && !path.split("/").includes("..") && isRecord(entry),
    );
  return (
    isStringList([source, resolved]) &&
    isRecord(pin) &&
    isStringList(Object.values(pin)) &&
    Array.isArray(needs) &&
    needs.every((need) => isStringList(need) && need.length === 2) &&
    isRecord(npm) &&
    Object.values(npm).every(isPins)
  );
}

export async function readLock(watch?: Watcher): Promise<Map<string, LockEntry> | undefined> {
  watch?.file(LOCK_FILE);
  if (!isFile(LOCK_FILE)) return undefined;
  const conflict = readText(LOCK_FILE)
    .split("\n")
    .findIndex((line) => line.startsWith("<<<<<<<"));
  if (conflict >= 0)
    throw new UsageError(
      `${LOCK_FILE}:${conflict + 1}: a merge conflict. Keep either side, and run tsmk deps to mend the rest.`,
    );
  const { lockVersion, deps } = await readJson(LOCK_FILE, LOCK_FILE);
  if (typeof lockVersion === "number" && lockVersion > VERSION)
    throw new UsageError(
      `${LOCK_FILE} has format ${lockVersion}, and this tsmk reads format ${VERSION}. Upgrade tsmk.`,
    );
  if (lockVersion !== VERSION || !isRecord(deps))
    throw new UsageError(`${LOCK_FILE} lacks "lockVersion": ${VERSION} or "deps". ${FIX}`);
  const entries = new Map<string, LockEntry>();
  for (const [name, entry] of Object.entries(deps)) {
    if (!isEntry(entry)) throw new UsageError(`${LOCK_FILE}: the entry of "${name}" is damaged. ${FIX}`);
    for (const each of [name, ...(entry.needs ?? []).map(([need]) => need)]) checkName(each, LOCK_FILE);
    entries.set(name, entry);
  }
  return entries;
}

/** With sorted keys and without empty parts, so that equal contents give equal text. */
export function canonical(value: unknown, indent = 0): string {
  const tidy = (each: unknown): unknown => {
    if (!isRecord(each)) return each;
    const fields = Object.keys(each)
      .sort()
      .map((key) => [key, tidy(each[key])] as const);
    return Object.fromEntries(
      fields.filter(([key, field]) => key === "deps" || !/^(\{\}|\[\])$/.test(JSON.stringify(field) ?? "{}")),
    );
  };
  return JSON.stringify(tidy(value ?? {}), undefined, indent);
}

export const lockText = (entries: ReadonlyMap<string, LockEntry>): string =>
  `${canonical({ lockVersion: VERSION, deps: Object.fromEntries(entries) }, 2)}\n`;

export const outdatedLock = (cause: string): UsageError =>
  new UsageError(
    `${LOCK_FILE} is out of date and frozen: ${cause}. Run the same command with FROZEN=0, and commit ${LOCK_FILE}.`,
  );
