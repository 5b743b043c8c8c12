// Whether a package is built by the compiler or by its own commands. Applications and dependencies share this.
import type { BuildCommand, BuildMethod } from "../../../core/api/dependencies.js";
import type { Manifest } from "../../../core/api/project.js";
import { UsageError, isRecord, isStringList, suggest } from "../../../core/kit.js";
import { stepsOf } from "../scripts/steps.js";

export type CommandMethod = Extract<BuildMethod, { readonly steps: unknown }>;

export const [NOTHING, COMPILER] = [{ by: "nothing" }, { by: "compiler" }] as const;

const CONFIG = String.raw`(\.\/?|(\.\/)?tsconfig(\.build)?\.json)`;
const HARMLESS = String.raw`-b|--build|-p|--project|-v|--verbose|--pretty|-f|--force|-i|--incremental|${CONFIG}`;
const PLAIN_CALL = new RegExp(
  String.raw`^\s*(npx\s+)?((tsc|tsgo)(\s+(${HARMLESS}))*|tsmk(\s+(all|deps|app))*)\s*$`,
);

export const commands = (steps: CommandMethod["steps"], label = "BUILD"): CommandMethod => ({
  by: "commands",
  label,
  steps,
});

/** For a source dependency. Undefined without such a script. tsmk's compiler stands in for a plain call of tsc or tsmk. */
export function scriptMethod(manifest: Manifest, name: string): BuildMethod | undefined {
  const steps = stepsOf(manifest, name);
  if (steps.length === 0) return undefined;
  return steps.length === 1 && PLAIN_CALL.test(steps[0]![1]) ? COMPILER : commands(steps);
}

/** A value of `builds` or `depBuilds`. */
export function checkBuild(given: unknown, origin: string): BuildCommand | false {
  if (given === false) return false;
  if (typeof given === "string") return { run: given };
  if (!isRecord(given)) {
    throw new UsageError(`${origin} must be a command, false, or an object such as { outputs: ["dist"] }.`);
  }
  const fields = ["run", "inputs", "outputs", "env", "cache"];
  for (const [field, value] of Object.entries(given)) {
    if (!fields.includes(field)) {
      const hint = suggest(field, fields, `The fields are ${fields.join(", ")}.`);
      throw new UsageError(`${origin} has no field "${field}".${hint}`);
    }
    const [expected, holds] =
      field === "run"
        ? ["a shell command", typeof value === "string"]
        : field === "cache"
          ? ["true or false", typeof value === "boolean"]
          : ["a list of strings", isStringList(value)];
    if (value !== undefined && !holds) throw new UsageError(`${origin}.${field} must be ${expected}.`);
  }
  const outside = (given as BuildCommand).outputs?.find((path) =>
    /^!?(\/|\.\/?$)|(^|\/)\.\.(\/|$)/.test(path),
  );
  if (outside !== undefined)
    throw new UsageError(`${origin}.outputs names "${outside}". Name a file or folder inside the package.`);
  return given;
}

/** `usual` is the method that holds without the override. Details without `run` ask for the package's script. */
export function withOverride(
  usual: BuildMethod,
  manifest: Manifest,
  { run, ...details }: BuildCommand,
  origin: string,
): BuildMethod {
  if (run !== undefined) return { ...commands([["", run.replaceAll("\r\n", "\n")]]), ...details };
  if ("steps" in usual) return { ...usual, ...details };
  const steps = stepsOf(manifest, "build");
  if (steps.length > 0) return { ...commands(steps), scripts: ["build"], ...details };
  throw new UsageError(`${origin} has no run, and the package has no build script. Add one of them.`);
}
