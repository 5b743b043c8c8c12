// Running a rule's `run`.
import { realpathSync } from "node:fs";
import { dirname, join, posix, resolve } from "node:path";
import type { Build, Job, RuleContext, Task } from "../../../core/api/index.js";
import type { Service } from "../../../core/api/task.js";
import { ancestors, isFile, isWithin } from "../../../core/base/paths.js";
import { shellCall } from "../../../core/os/system.js";
import { installFingerprint } from "../../deps/deps/exports.js";
import { withAutomatic } from "../../shared/commands/automatic-variables.js";
import type { ShellCommand } from "../../shared/commands/command.js";
import { isLitter, listTree } from "../../shared/tree.js";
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
      await (await import("../../shared/builds/programs.js")).programsOf(build.project, command, dir),
    ],
  };
}

/** An installed tool that the command names is an input: upgrading it remakes what it made. */
function noteInstalledTools(job: Job, command: string, dir: string): void {
  const folders = ancestors(resolve(dir)).map((folder) => join(folder, "node_modules", ".bin"));
  for (const word of new Set(command.match(/[\w@][\w.-]*/g))) {
    const tool = folders.map((folder) => join(folder, word)).find(isFile);
    if (tool === undefined) continue;
    const manifests = ancestors(dirname(realpathSync(tool))).map((folder) => join(folder, "package.json"));
    const manifest = manifests.find(isFile);
    job.discovered({ files: manifest === undefined ? [tool] : [tool, manifest] });
    // A linked package changes without a new version.
    const home = manifest && dirname(manifest);
    if (home === undefined || home.includes("node_modules") || isWithin(home, resolve(dir))) continue;
    job.discovered({
      files: listTree(home, isLitter)
        .map((path) => join(home, path))
        .filter(isFile),
    });
  }
}

export async function runCommand(definition: Definition, instance: Instance, job: Job): Promise<void> {
  const { rule, dir } = definition;
  if (typeof rule.run === "function") {
    await rule.run({ ...instance, exec: job.exec, log: job.log, onInterrupt: job.onInterrupt });
    return;
  }
  const command = callFor(definition, instance)!;
  const { program, args } = shellCall(command);
  noteInstalledTools(job, rule.run!, dir);
  await job.exec(program, args, command);
}
