// tsmk [flags] [NAME=value]... [target]... [-- word...]
import { UsageError } from "../base/errors.js";
import { suggest } from "../base/suggest.js";

export const FLAGS = [
  { short: "C", long: "directory", value: "DIR", help: "Start in DIR" },
  { short: "f", long: "file", value: "FILE", help: "Use FILE as the config" },
  { short: "j", long: "jobs", value: "N", help: "Run up to N tasks at once (default: the cores)" },
  { short: "k", long: "keep-going", help: "After a failure, make whatever does not need it" },
  { short: "n", long: "dry-run", help: "Show what would run, and change nothing" },
  { short: "B", long: "always-make", help: "Treat every task as stale" },
  { short: "q", long: "question", help: "Change nothing; exit 1 if there is work" },
  { short: "s", long: "silent", help: "Print no line for work done" },
  { short: "w", long: "watch", help: "Make the targets again whenever what they read changes" },
  { long: "explain", help: "Say why each task runs, and why the cache missed" },
  { long: "trace", value: "FILE", help: "Write a timeline of the run, for Perfetto" },
  { long: "json", help: "Print the result as one JSON document" },
  { short: "h", long: "help", help: "The same as the help target" },
  { long: "version", help: "Print tsmk's version" },
] as readonly { short?: string; long: string; value?: string; help: string }[];

export interface Flags {
  readonly directories: readonly string[];
  readonly file: string | undefined;
  readonly jobs: number | undefined;
  readonly keepGoing: boolean;
  readonly dryRun: boolean;
  readonly alwaysMake: boolean;
  readonly question: boolean;
  readonly silent: boolean;
  readonly watch: boolean;
  readonly explain: boolean;
  readonly trace: string | undefined;
  readonly json: boolean;
  readonly help: boolean;
  readonly version: boolean;
}

export interface CommandLine {
  readonly flags: Flags;
  /** The last value of each NAME=value. */
  readonly assignments: ReadonlyMap<string, string>;
  /** Every value of each, since some may be repeated. */
  readonly allValues: ReadonlyMap<string, readonly string[]>;
  readonly goals: readonly string[];
  /** The words after `--`. */
  readonly scriptArgs: readonly string[];
}

type Parsed = { readonly _: readonly (string | number)[] } & Readonly<Record<string, unknown>>;

const VALUE_LETTERS = FLAGS.flatMap((flag) => (flag.value ? (flag.short ?? []) : [])).join("");
const GLUED_VALUE = new RegExp(`^(-[^-${VALUE_LETTERS}]*[${VALUE_LETTERS}])(.+)$`, "s");

/** Make's spellings that the parser lacks: `-Cdir`, `-kj4`, and `-j` without a number. */
function spellOut(argv: readonly string[]): string[] {
  return argv.flatMap((word, index) => {
    if (/^-[a-zA-Z]*j$/.test(word) && !GLUED_VALUE.test(word) && !/^-?\d/.test(argv[index + 1] ?? "")) {
      return [word, String(Number.MAX_SAFE_INTEGER)];
    }
    return GLUED_VALUE.exec(word)?.slice(1) ?? [word];
  });
}

async function parseFlags(argv: readonly string[]): Promise<Parsed> {
  const { default: parse } = await import("yargs-parser");
  const parsed = parse(spellOut(argv), {
    alias: Object.fromEntries(FLAGS.flatMap((flag) => (flag.short ? [[flag.long, flag.short]] : []))),
    string: FLAGS.filter((flag) => flag.value).map((flag) => flag.long),
    boolean: FLAGS.filter((flag) => !flag.value).map((flag) => flag.long),
    configuration: {
      "boolean-negation": false,
      "camel-case-expansion": false,
      "dot-notation": false,
      "parse-positional-numbers": false,
    },
  });
  for (const name of Object.keys(parsed)) {
    if (name === "_" || FLAGS.some((flag) => flag.long === name || flag.short === name)) continue;
    const known = FLAGS.map((flag) => `--${flag.long}`);
    const hint = suggest(name, known, '"tsmk help" lists the flags.');
    throw new UsageError(`no flag "${name.length === 1 ? "-" : "--"}${name}".${hint}`);
  }
  return parsed;
}

export function flagsFrom(parsed: Readonly<Record<string, unknown>>): Flags {
  const values = (long: string): string[] => {
    const given = [parsed[long] ?? []].flat().map(String);
    if (!given.includes("")) return given;
    const flag = FLAGS.find((candidate) => candidate.long === long)!;
    const name = flag.short === undefined ? `--${long}` : `-${flag.short}`;
    throw new UsageError(`${name} needs a value. Write ${name} ${flag.value}.`);
  };
  const jobs = values("jobs").at(-1);
  if (jobs !== undefined && !/^[1-9]\d*$/.test(jobs)) {
    throw new UsageError(`-j needs a whole number of 1 or more, not "${jobs}".`);
  }
  if (parsed["watch"] && (parsed["dry-run"] || parsed["question"]))
    throw new UsageError("--watch builds, and -n and -q do not. Keep one.");
  return {
    directories: values("directory"),
    file: values("file").at(-1),
    jobs: jobs === undefined ? undefined : Number(jobs),
    keepGoing: Boolean(parsed["keep-going"]),
    dryRun: Boolean(parsed["dry-run"] || parsed["question"]),
    alwaysMake: Boolean(parsed["always-make"]),
    question: Boolean(parsed["question"]),
    silent: Boolean(parsed["silent"]),
    watch: Boolean(parsed["watch"]),
    explain: Boolean(parsed["explain"]),
    trace: values("trace").at(-1),
    json: Boolean(parsed["json"]),
    help: Boolean(parsed["help"]),
    version: Boolean(parsed["version"]),
  };
}

async function parseOwnWords(argv: readonly string[]): Promise<CommandLine> {
  const parsed = argv.some((word) => word.startsWith("-")) ? await parseFlags(argv) : { _: argv };
  const allValues = new Map<string, string[]>();
  const goals: string[] = [];
  for (const word of parsed._.map(String)) {
    const [, name, value] = /^([A-Za-z_][\w-]*|[a-z]+_[\w@./-]+)=(.*)$/s.exec(word) ?? [];
    if (name === undefined) goals.push(word);
    else allValues.set(name, [...(allValues.get(name) ?? []), value!]);
  }
  const assignments = new Map(Array.from(allValues, ([name, values]) => [name, values.at(-1)!]));
  return { flags: flagsFrom(parsed), assignments, allValues, goals, scriptArgs: [] };
}

export async function parseCommandLine(argv: readonly string[]): Promise<CommandLine> {
  const end = argv.indexOf("--");
  if (end < 0) return parseOwnWords(argv);
  const line = await parseOwnWords(argv.slice(0, end));
  // Before any target, `--` only ends the flags. pnpm puts it there in `pnpm run tsmk -- app`.
  if (line.goals.length > 0) return { ...line, scriptArgs: argv.slice(end + 1) };
  const next = argv.indexOf("--", end + 1);
  if (next < 0) return parseOwnWords(argv);
  return { ...(await parseOwnWords(argv.slice(0, next))), scriptArgs: argv.slice(next + 1) };
}
