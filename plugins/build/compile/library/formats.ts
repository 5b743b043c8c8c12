// Makes the twin that FORMATS asks for: a unit that compiles the same sources to the other module format.
import { posix } from "node:path";
import { STATE_FOLDER, UsageError, joinPath } from "../../../../core/kit.js";
import { withNullsUnset } from "../adjustments.js";
import { outputFoldersOf } from "../output-names.js";
import { excludeOf } from "../roots.js";
import type { Unit } from "../units.js";

export type Format = "esm" | "cjs";

/** The `target` that each of these values of `module` implies. The twin has another `module`, and so has to state it. */
const NODE_TARGETS: Readonly<Record<string, string>> = {
  node16: "es2022",
  node18: "es2022",
  node20: "es2023",
  nodenext: "esnext",
};

const moduleOf = ({ config }: Unit): string => String(config.options["module"] ?? "").toLowerCase();

function ownFormat(unit: Unit): Format {
  const module = moduleOf(unit);
  if (module in NODE_TARGETS) return unit.app.manifest["type"] === "module" ? "esm" : "cjs";
  if (module !== "") return module === "commonjs" ? "cjs" : "esm";
  const target = String(unit.config.options["target"] ?? "es5");
  return !unit.compiler.isAtLeast(6) && /^es[35]$/i.test(target) ? "cjs" : "esm";
}

/** Returns the output folder, and refuses the setting if the unit has none apart from its sources. */
export function requireOutDir(unit: Unit, setting: string): string {
  const { outDir } = unit.config.options;
  if (outDir !== undefined && outputFoldersOf(unit, unit.roots.bases).includes(outDir)) return outDir;
  throw new UsageError(
    `${setting} needs an output folder apart from the sources, and ${unit.file} has none. Set its outDir.`,
  );
}

/** A null takes back what the tsconfig sets. */
function overridesFor(unit: Unit, format: Format): Record<string, unknown> {
  const { options } = unit.config;
  const isBeforeSix = !unit.compiler.isAtLeast(6);
  // Before version 6 only the old resolution goes with CommonJS, and it knows nothing of `exports`.
  const needsOldResolution = format === "cjs" && isBeforeSix;
  const overrides: Record<string, unknown> = {
    module: format === "cjs" ? "commonjs" : "esnext",
    moduleResolution: needsOldResolution ? "node10" : "bundler",
    moduleDetection: "force",
    verbatimModuleSyntax: false,
    noEmitOnError: false,
    incremental: true,
    target: options["target"] ?? NODE_TARGETS[moduleOf(unit)] ?? "es2022",
  };
  if (isBeforeSix) {
    overrides["esModuleInterop"] = options["esModuleInterop"] ?? true;
    overrides["resolveJsonModule"] = true;
  }
  const unset = ["declarationDir"];
  if (needsOldResolution)
    unset.push("customConditions", "resolvePackageJsonExports", "resolvePackageJsonImports");
  for (const name of unset) if (options[name] !== undefined) overrides[name] = null;
  return overrides;
}

/** Returns undefined if the unit's own format is all that is wanted. */
export function twinOf(unit: Unit, formats: readonly string[]): Unit | undefined {
  const odd = formats.find((format) => format !== "esm" && format !== "cjs");
  if (odd !== undefined) throw new UsageError(`FORMATS: there is no format "${odd}". Use esm, cjs or both.`);
  const format = ownFormat(unit) === "esm" ? "cjs" : "esm";
  if (!formats.includes(format)) return undefined;
  const file = unit.file.replace(/\.json$/, `.tsmk-${format}.json`);
  const overrides = {
    ...unit.overrides,
    ...overridesFor(unit, format),
    outDir: joinPath(requireOutDir(unit, "FORMATS"), format),
    tsBuildInfoFile: posix.join(
      unit.config.dir,
      STATE_FOLDER,
      `${posix.basename(file, ".json")}.tsbuildinfo`,
    ),
  };
  const options = { ...unit.config.options, ...withNullsUnset(overrides) };
  const config = { ...unit.config, options, exclude: excludeOf(unit.config) };
  return {
    ...unit,
    file,
    config,
    overrides,
    isWrapped: true,
    completesImports: format === "esm",
    twinOf: { unit, format },
  };
}
