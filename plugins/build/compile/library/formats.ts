// FORMATS: a twin of a unit, which compiles the same sources to the other module format.
import { posix } from "node:path";
import { UsageError } from "../../../../core/base/errors.js";
import { STATE_FOLDER, joinPath } from "../../../../core/base/paths.js";
import { outputFoldersOf } from "../output-names.js";
import { excludeOf } from "../roots.js";
import type { CompilerOptions } from "../tsconfig.js";
import type { Unit } from "../units.js";

export type Format = "esm" | "cjs";

/** What `module` implies for `target`, which another `module` would not. */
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

/** The output folder, which a setting that adds to it must have. */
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
  // Before version 6 only the old resolution goes with CommonJS, and it knows nothing of `exports`.
  const isOld = format === "cjs" && !unit.compiler.isAtLeast(6);
  const unset = [
    "declarationDir",
    ...(isOld ? ["customConditions", "resolvePackageJsonExports", "resolvePackageJsonImports"] : []),
  ];
  return {
    module: format === "cjs" ? "commonjs" : "esnext",
    moduleResolution: isOld ? "node10" : "bundler",
    moduleDetection: "force",
    verbatimModuleSyntax: false,
    noEmitOnError: false,
    incremental: true,
    target: options["target"] ?? NODE_TARGETS[moduleOf(unit)] ?? "es2022",
    ...(!unit.compiler.isAtLeast(6) && {
      esModuleInterop: options["esModuleInterop"] ?? true,
      resolveJsonModule: true,
    }),
    ...Object.fromEntries(unset.filter((name) => options[name] !== undefined).map((name) => [name, null])),
  };
}

/** Undefined if the unit's own format is all that is wanted. */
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
  const applied = Object.entries(overrides).map(([name, value]) => [name, value ?? undefined]);
  const options = { ...unit.config.options, ...Object.fromEntries(applied) } as CompilerOptions;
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
