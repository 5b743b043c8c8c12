// A spec, "METHOD ARGUMENTS", taken apart and checked.
import { resolve } from "node:path";
import type { FetchMethod, FetchRequest, Source } from "../../../../core/api/dependencies.js";
import type { Build } from "../../../../core/api/index.js";
import {
  CommandFailed,
  UsageError,
  describeError,
  digestOf,
  redact,
  relativeTo,
  splitWords,
  suggest,
} from "../../../../core/kit.js";
import { withAutomatic } from "../../../shared/commands/automatic-variables.js";
import { runCommand } from "../../../shared/commands/command.js";
import { joinWords } from "../../../shared/join-words.js";
import type { DepsSettings } from "../settings.js";
import { readMethods, type Request } from "./requests.js";

export interface Spec extends Source {
  readonly method: FetchMethod;
  /** Equal for two specs that mean the same, wherever they stand. It holds no credentials. */
  readonly identity: string;
}

function customMethod(name: string, given: unknown): FetchMethod {
  if (typeof given === "function") return { name, fetch: given as FetchMethod["fetch"] };
  return {
    name,
    async fetch({ name: stem, args: inputs, destination: target, base, exec, log }: FetchRequest) {
      const command = withAutomatic(String(given), { target, inputs, stem }, true);
      // What it prints may repeat a URL with its token.
      const { status, stdout, stderr } = await runCommand({ exec }, { ...command, cwd: base, capture: true });
      if (stdout + stderr !== "") log(redact(stdout + stderr));
      if (status !== 0) throw new CommandFailed("its command", status);
    },
  };
}

export function parseSpec(
  { project, declared }: Build,
  settings: DepsSettings,
  { name, spec, origin, base: dir, finalBase = dir, wishes }: Request,
): Spec {
  const [methodName = "", ...args] = splitWords(spec);
  const custom = new Map(
    Object.entries({ ...wishes?.methods, ...readMethods(settings.methods.inConfigs()) }),
  );
  const method = custom.has(methodName)
    ? customMethod(methodName, custom.get(methodName))
    : declared.fetchMethods.get(methodName);
  if (method === undefined) {
    const known = [...declared.fetchMethods.keys(), ...custom.keys()];
    const hint = suggest(methodName, known, `Start with one of ${known.join(", ")}.`);
    throw new UsageError(`${origin}: no fetch method "${methodName}".${hint}`);
  }
  const words = method.usage?.split(" ").filter(Boolean);
  if (
    words &&
    (args.length > words.length || args.length < words.filter((word) => !word.startsWith("[")).length)
  )
    throw new UsageError(
      `${origin}: write "${methodName} ${method.usage}", with quotes around a word that holds spaces.`,
    );
  const source = { name, args, base: resolve(project.root, dir) };
  try {
    method.check?.(source);
  } catch (error) {
    throw new UsageError(`${origin}: ${describeError(error)}`);
  }
  const startsWithPath = /^\.\.?(\/|$)/.test(args[0] ?? "") || words?.[0] === "PATH";
  const placed = args.map((word, index) =>
    index === 0 && startsWithPath
      ? relativeTo(project.root, resolve(project.root, finalBase, word))
      : redact(word),
  );
  const code = custom.has(methodName) ? [digestOf(String(custom.get(methodName)))] : [];
  return { ...source, method, identity: JSON.stringify([methodName, ...placed, ...code]) };
}

/** `dep_NAME_commit`: the spec with another ref, revision or version, in the place that the method's usage gives it. */
export function withRef({ declared }: Build, spec: string, ref: string, origin: string): string {
  const [methodName = "", ...args] = splitWords(spec);
  const usage = declared.fetchMethods.get(methodName)?.usage?.split(" ") ?? [];
  const at = usage.findIndex((word) => /REF|REV|RANGE|VERSION/.test(word));
  if (at < 0 || at > args.length)
    throw new UsageError(`${origin}: "${spec}" has no ref to replace. Give the whole spec as dep_NAME=.`);
  args[at] = usage[at]!.includes("@") ? `${args[at]?.replace(/@[^/@]*$/, "")}@${ref}` : ref;
  return joinWords([methodName, ...args]);
}
