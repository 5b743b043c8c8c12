// Adding to a package.json that is the user's: what it says, its layout and its encoding stay.
import type { App, Build } from "../../../core/api/index.js";
import {
  DEPENDENCY_FIELDS,
  UsageError,
  isFile,
  isRecord,
  joinPath,
  readJson,
  readText,
} from "../../../core/kit.js";
import { rewriteText } from "../../shared/rewrite-text.js";
import { DEPENDENCY_SETTINGS } from "../../shared/settings.js";
import type { Packages } from "./catalog.js";
import { applyEdits, modify } from "jsonc-parser";

export interface Addition {
  /** The keys that lead to it. */
  readonly keys: readonly string[];
  readonly value: string;
}

const FIELDS = ["dependencies", "devDependencies"] as const;

export const additionsOf = (packages: Packages): Addition[] =>
  FIELDS.flatMap((field) =>
    Object.entries(packages[field] ?? {}).map(([name, value]) => ({ keys: [field, name], value })),
  );

export function withAdditions(text: string, additions: readonly Addition[]): string {
  const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
  const formattingOptions = { insertSpaces: !indent.includes("\t"), tabSize: indent.length };
  return additions.reduce((edited, { keys, value }) => {
    const hasTable = keys.length > 1 && keys[0]! in (JSON.parse(edited) as object);
    // Package managers keep packages sorted, and would move one that is out of place.
    const getInsertionIndex = (names: string[]): number =>
      hasTable ? names.filter((name) => name < keys[1]!).length : names.length;
    return applyEdits(edited, modify(edited, [...keys], value, { formattingOptions, getInsertionIndex }));
  }, text);
}

/** Those of the packages that the application in `dir` does not declare yet, in whichever version. */
export async function missingPackages(build: Build, dir: string, packages: Packages): Promise<Addition[]> {
  const file = joinPath(dir, "package.json");
  const manifest: App["manifest"] = isFile(file) ? await readJson(file, file) : {};
  const namesIn = (tables: readonly unknown[]): string[] => tables.filter(isRecord).flatMap(Object.keys);
  const fromSource = build.declared.setting(DEPENDENCY_SETTINGS.deps)?.inConfigs() ?? [];
  const own = namesIn([
    ...DEPENDENCY_FIELDS.map((field) => manifest[field]),
    ...fromSource.filter(({ source }) => [".", dir].includes(source.dir)).map(({ value }) => value),
  ]);
  // A workspace keeps its tools and types in the root.
  const root = build.project.apps[0]!.manifest;
  const shared = namesIn(DEPENDENCY_FIELDS.map((field) => root[field]));
  const missing = additionsOf(packages).filter(
    ({ keys: [field, name = ""] }) =>
      !own.includes(name) && !(field === "devDependencies" && shared.includes(name)),
  );
  const odd = FIELDS.find((field) => field in manifest && !isRecord(manifest[field]));
  if (odd !== undefined && missing.length > 0)
    throw new UsageError(
      `${file}: "${odd}" is no object, so nothing was written. Make it one, or remove it.`,
    );
  return missing;
}

export async function addToManifest(
  build: Build,
  dir: string,
  additions: readonly Addition[],
): Promise<void> {
  if (additions.length === 0) return;
  const file = joinPath(dir, "package.json");
  const names = additions.map(({ keys, value }) => keys[1] ?? `"${keys[0]}": "${value}"`);
  await build.act("ADD", `${names.join(", ")} to ${file}`, () =>
    rewriteText(file, withAdditions(isFile(file) ? readText(file) : "{}\n", additions)),
  );
}
