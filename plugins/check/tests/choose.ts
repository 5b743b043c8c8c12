// From a target and its arguments to the files to run, and the selection within them.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import { UsageError, nearest, redact, shellQuote } from "../../../core/kit.js";
import { stemOf } from "./file-filter.js";
import type { Kind, TestFile } from "./files.js";
import { spell, type Selection } from "./selection.js";
import type { TestSettings } from "./settings.js";

export interface Chosen extends TestFile {
  readonly app: App;
  readonly selection?: Selection;
  /** It stands for a runner's whole command, which failed outside any file. */
  readonly isCommand?: boolean;
}

/** What a target and its arguments ask for. */
export interface Request {
  readonly goal: string;
  readonly kinds: readonly Kind[];
  /** The files, by name, if not all. */
  readonly names?: readonly string[];
  readonly selection?: Selection;
}

const NOUNS = { ct: "suite", eunit: "module of unit tests", prop: "module of properties" };
/** These choose what runs, so a command that reruns one case has its own. */
const CHOOSING = [
  "t",
  "c",
  "in",
  "filter",
  "SHARD",
  "SINCE",
  "CT_SUITES",
  "SEED",
  "COVER",
  "CI_NODE",
  "CT_LOGS_DIR",
];

export function noMatch(what: string, wanted: string, candidates: readonly string[]): UsageError {
  const list = nearest(wanted, [...new Set(candidates)], 5)
    .map((name) => `\n  ${name}`)
    .join("");
  return new UsageError(`${what}.${list && ` The nearest names are:${list}`}`);
}

/** By its whole name if any file has that, else by the last part. */
export function named(files: readonly Chosen[], given: string): Chosen[] {
  const name = stemOf(given);
  const tests: ((file: Chosen) => boolean)[] = [
    (file) => file.name === given,
    (file) => file.name === name || file.source === given,
    (file) => posix.basename(file.name) === name,
    (file) => file.kind === "prop" && file.name === `prop_${name}`,
  ];
  return tests.map((test) => files.filter(test)).find((some) => some.length > 0) ?? [];
}

export const noSuchFile = (
  { goal, kinds }: Request,
  name: string,
  candidates: readonly string[],
): UsageError =>
  noMatch(`no ${NOUNS[goal.startsWith("ct") ? "ct" : kinds[0]!]} "${name}"`, stemOf(name), candidates);

/** `suite` is what stood for NAME in `ct-NAME`. `all` holds the files that the conventions know. */
export function requestFor(
  { project }: Build,
  settings: TestSettings,
  all: readonly Chosen[],
  kind: Kind,
  suite?: string,
): Request {
  const t = project.argument("t") || undefined;
  const c = project.argument("c") || undefined;
  const goal = suite === undefined ? kind : `ct-${suite}`;
  if (kind !== "ct") {
    const [, module, rest] = /^([^:]*)(?::(.*))?$/s.exec(t ?? "")!;
    const selection = (rest ?? c) === undefined ? undefined : { t: rest, c, isLoose: true };
    return { goal, kinds: [kind], names: t === undefined ? undefined : [module!], selection };
  }
  const selection = (t ?? c) === undefined ? undefined : { t, c };
  const suites = all.filter((file) => file.kind === "ct");
  // erlang.mk's manual writes "suite" for any suite's name.
  if (suite === undefined || (suite === "suite" && !all.some(({ name }) => name === suite))) {
    const names = settings.suites.get();
    const hasOthers = suite !== undefined && suites.length === 0;
    return {
      goal,
      kinds: [hasOthers ? "eunit" : "ct"],
      names: names.length > 0 ? names : undefined,
      selection,
    };
  }
  // Where no suite has that name, any test file may.
  return { goal, kinds: [named(suites, suite).length > 0 ? "ct" : "eunit"], names: [suite], selection };
}

export function chooseFiles(all: readonly Chosen[], { kinds, names, selection }: Request): Chosen[] {
  const files = kinds.flatMap((kind) => all.filter((file) => file.kind === kind));
  const chosen = names === undefined ? files : [...new Set(names.flatMap((name) => named(files, name)))];
  return chosen.map((file) => ({ ...file, selection }));
}

/** The words after `tsmk` that run one case or group, or with an empty path the whole file. */
export function wordsFor(
  { project }: Build,
  { kind, name, app, isCommand }: Chosen,
  path: readonly string[],
  more: readonly string[] = [],
): string {
  const within = path.length === 0 ? [] : [spell(path)];
  const target = isCommand
    ? ["tests"]
    : kind === "ct"
      ? [`ct-${name}`, ...within.map((t) => `t=${t}`)]
      : [kind, `t=${[name, ...within].join(":")}`];
  const settings = [...project.argumentsFrom("")]
    .filter(([key]) => !CHOOSING.includes(key))
    .map((pair) => redact(pair.join("=")));
  const where = project.apps.length > 1 ? [`in=${app.dir === "." ? "." : app.name}`] : [];
  return [...target, ...where, ...more, ...settings]
    .map((word) =>
      word.replace(
        /^(\w+=)?(.*)$/s,
        (_, key: string | undefined, value: string) => (key ?? "") + shellQuote(value),
      ),
    )
    .join(" ");
}
