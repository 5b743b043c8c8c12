// The environment variables that a traced command depends on.
import { readFileSync } from "node:fs";
import type { FileTrace, Observation, TracedPath } from "../../../../core/api/trace.js";
import { describesThePlace, otherVariables, statIfPresent } from "../../../../core/kit.js";
import type { Role } from "./roles.js";

/** The C library, compilers and Node read these without any code that could report it. */
const READ_NATIVELY = ["LANG", "LC_ALL", "SOURCE_DATE_EPOCH", "TZ"];
const READ_BY_NODE = ["NODE_OPTIONS", "NODE_PATH"];

/**
 * These do not count even if they are read by name. The first lead to files, which the trace shows. The others are set
 * by tsmk or the package manager, from what the task depends on anyway.
 */
const NEVER_COUNTED =
  /^(PATH|PWD|OLDPWD|HOME|TMPDIR|TMP|TEMP|XDG_\w+|_|SHLVL|INIT_CWD|NODE|SINCE|SKIP_DEPS|TSMK_\w+|npm_(?!config_)\w+|npm_config_(user_agent|(global_|local_)?prefix|cache|(user|global)config|node_gyp|update_notifier))$/;

const NAMED_IN_SHELL = /\$\{?[#!]?([A-Za-z_]\w*)|\$\(\(([^)]*)/g;
/** It prints all variables, or works out a name as it runs. */
const USES_ANY_VARIABLE =
  /\$\{!|\beval\b.*\\\$|(^|[;&|(]|\$\()\s*(set|export( -p)?|declare -[px])\s*($|[|>)])/m;
const MAX_SCRIPT_BYTES = 1024 * 1024;

/** A shell may read any file as a script. */
function textOf({ path, before }: TracedPath): string[] {
  try {
    const isSmall = before === "file" && statIfPresent(path)!.size <= MAX_SCRIPT_BYTES;
    return isSmall ? [readFileSync(path, "latin1")] : [];
  } catch {
    return [];
  }
}

const namesIn = (text: string): string[] =>
  Array.from(
    text.matchAll(NAMED_IN_SHELL),
    ([, name, sum]) => name ?? sum!.match(/[A-Za-z_]\w*/g) ?? [],
  ).flat();

/** `paths` are those that matter, and `counts` tells the actors that do. */
export function variablesIn(
  { actors, notes }: FileTrace,
  paths: readonly TracedPath[],
  roles: readonly Role[],
  counts: (actor: number) => boolean,
  hidden: readonly string[] | undefined,
): Pick<Observation, "variables" | "listsVariables"> {
  const isShell = (actor: number): boolean => counts(actor) && roles[actor]!.isShell;
  const commands = actors.flatMap(({ args }, actor) => (isShell(actor) ? args.join("\n") : []));
  const scripts = paths.filter(({ uses }) => uses.read?.some(isShell)).flatMap(textOf);
  const texts = [...new Set([...commands, ...scripts])];

  // A package manager goes through the environment only to hand it on.
  const own = notes.filter(({ actor }) => counts(actor) && !roles[actor]!.isLauncher);
  const textsOf = (wanted: string): string[] =>
    own.flatMap(({ kind, text }) => (kind === wanted ? text : []));
  const usesAny =
    roles.some(({ hidesVariables }, actor) => hidesVariables && counts(actor)) ||
    texts.some((text) => USES_ANY_VARIABLE.test(text));
  const names = [
    ...READ_NATIVELY,
    ...(textsOf("preloaded").length > 0 || usesAny ? READ_BY_NODE : []),
    ...texts.flatMap(namesIn),
    ...textsOf("variable"),
    ...textsOf("copied variable").filter((name) => !describesThePlace(name)),
    ...(usesAny ? otherVariables().filter((name) => !hidden?.includes(name)) : []),
  ];
  return {
    variables: [...new Set(names)].filter((name) => !NEVER_COUNTED.test(name)).sort(),
    // In strict mode the config says which variables there are.
    listsVariables: hidden === undefined && (usesAny || textsOf("variable names").length > 0),
  };
}
