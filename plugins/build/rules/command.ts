// Running a rule's `run`.
import { posix } from "node:path";
import type { Build, Job, RuleContext, Task } from "../../../core/api/index.js";
import type { Service } from "../../../core/api/task.js";
import { isWithin, shellCall } from "../../../core/kit.js";
import { installFingerprint } from "../../deps/deps/exports.js";
import { withAutomatic } from "../../shared/commands/automatic-variables.js";
import type { ShellCommand } from "../../shared/commands/command.js";
import type { Findings, PlacedFile } from "../../shared/commands/effects.js";
import type { Ownership } from "../../shared/commands/outcome.js";
import { isLitter } from "../../shared/tree.js";
import type { Definition } from "./definitions.js";

export type Instance = Pick<RuleContext, "target" | "outputs" | "inputs" | "stem">;

/** Undefined for a rule that runs a function, or nothing. */
export function callFor(
  { rule, dir }: Definition,
  { target, inputs, stem }: Instance,
): ShellCommand | undefined {
  if (typeof rule.run !== "string") return undefined;
  const local = (path: string): string => (dir === "." ? path : posix.relative(dir, path));
  return { ...withAutomatic(rule.run, { target: local(target), inputs: inputs.map(local), stem }), cwd: dir };
}

export function serviceOf(definition: Definition, instance: Instance): Service {
  const command = callFor(definition, instance)!;
  const { service } = definition.rule;
  const ready = typeof service === "object" ? service : undefined;
  return { ...shellCall(command), cwd: command.cwd, env: command.env, ready };
}

export function commandSignature({ rule, fingerprint }: Definition): Record<string, unknown> {
  // A function can reach anything in its config, so all of that counts as its code.
  if (typeof rule.run === "function") return { "its function or config": [String(rule.run), fingerprint] };
  return { "its command": rule.run };
}

/** `outputs` is for a task that cannot declare them. */
export function cachingOf(
  build: Build,
  { rule, dir }: Definition,
  outputs?: () => readonly string[],
): Task["cache"] {
  if (!rule.cache) return undefined;
  const command = typeof rule.run === "string" ? rule.run : "";
  let known: ReadonlySet<string> | undefined;
  return {
    mayWrite: outputs && ((path) => (known ??= new Set(outputs())).has(path)),
    // An installed tool's own dependencies decide its result too.
    findTools: async () => [
      await installFingerprint(build),
      await (await import("../../shared/commands/guess/programs.js")).programsOf(build.project, command, dir),
    ],
  };
}

/** The engine sees to the outputs that a rule declares. A trace tells which other files it created. */
function ownershipOf(
  job: Job,
  { outputs }: Instance,
  { consumed }: Findings,
  { path, change }: PlacedFile,
): Ownership | undefined {
  const isDeclared = outputs.some((output) => isWithin(output, path));
  const isStray = isLitter(path) || `/${path}`.includes("/node_modules/") || job.isRivalsOutput(path);
  return change === "created" && consumed === undefined && !isDeclared && !isStray ? "output" : undefined;
}

export async function runCommand(
  build: Build,
  definition: Definition,
  instance: Instance,
  job: Job,
): Promise<void> {
  const { rule, dir } = definition;
  if (typeof rule.run === "function") {
    await rule.run({ ...instance, exec: job.exec, log: job.log, onInterrupt: job.onInterrupt });
    return;
  }
  const { execute } = await import("../../shared/commands/execute.js");
  const text = rule.run!;
  const isResultPlace = (path: string): boolean => instance.outputs.some((output) => isWithin(output, path));
  const tracing = rule.phony ? undefined : { build, text, isResultPlace };
  const outcome = await execute(job, callFor(definition, instance)!, { namesTools: { text, dir }, tracing });
  outcome.recordIn(job, { ownershipOf: (file) => ownershipOf(job, instance, outcome.findings!, file) });
  const [rewritten] = outcome.findings?.rewritten.filter((path) => !isResultPlace(path)) ?? [];
  if (rewritten !== undefined) job.keepFromCache(`it changed ${rewritten}, which it read`);
  outcome.throwIfFailed();
}
