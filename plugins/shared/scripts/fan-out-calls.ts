// The commands that run a script in several packages: what each asks for, in its own tool's words.
import { isLiteral } from "./chain.js";
import { readOptions, type Options } from "./options.js";
import type { Program } from "./program.js";

export type FanOutTool = "npm" | "pnpm" | "yarn" | "bun" | "turbo" | "nx" | "lerna";

export interface FanOutCall {
  readonly tool: FanOutTool;
  readonly script: string;
  /** In pnpm's notation, which can say all that the others can. A folder starts with "./". Empty for all packages. */
  readonly filters: readonly string[];
  /** It fails where a package lacks the script. */
  readonly requiresScript?: boolean;
  /** It takes one package after the other. */
  readonly isSerial?: boolean;
  /** The root counts among its packages. */
  readonly hasRoot?: boolean;
  readonly skipsPrivate?: boolean;
  /** It runs nothing that the script depends on. */
  readonly isAlone?: boolean;
}

type Parser = (args: readonly string[]) => FanOutCall | undefined;

/** The script in `run NAME`, if those are all the words. Without `needsVerb`, `run` may be left out. */
function scriptIn(words: readonly string[], needsVerb = false): string | undefined {
  const [first = "", ...rest] = words;
  if (/^(run|run-script)$/.test(first)) return rest.length === 1 ? rest[0] : undefined;
  return rest.length === 0 && (!needsVerb || first === "test") ? first : undefined;
}

const asFolder = (path: string): string => (path.startsWith(".") ? path : `./${path}`);
const foldersOf = (options: Options, name: string): string[] => options.valuesOf(name).map(asFolder);
const negated = (patterns: readonly string[]): string[] => patterns.map((pattern) => `!${pattern}`);

const npm: Parser = (args) => {
  const options = readOptions(args, {
    switches: ["--workspaces|--ws|-ws", "--if-present", "--silent|-s"],
    valued: ["--workspace|-w", "--prefix|-C"],
  });
  const script = options && scriptIn(options.words, true);
  if (options === undefined || !script) return undefined;
  const filters = [...options.valuesOf("--workspace"), ...foldersOf(options, "--prefix")];
  if (filters.length === 0 && !options.has("--workspaces")) return undefined;
  return { tool: "npm", script, filters, requiresScript: !options.has("--if-present"), isSerial: true };
};

const pnpm: Parser = (args) => {
  const options = readOptions(args, {
    switches: [
      "--recursive|-r",
      "--parallel",
      "--sequential",
      "--stream",
      "--aggregate-output",
      "--if-present",
      "--silent|-s",
      "--color",
      "--no-bail",
      "--reporter-hide-prefix",
    ],
    valued: ["--filter|-F", "--dir|-C", "--workspace-concurrency", "--reporter"],
  });
  const script =
    options && scriptIn(options.words[0] === "recursive" ? options.words.slice(1) : options.words);
  if (options === undefined || !script) return undefined;
  const filters = [...options.valuesOf("--filter"), ...foldersOf(options, "--dir")];
  const isRecursive =
    options.has("--recursive") || options.has("--parallel") || options.words[0] === "recursive";
  if (options.has("--dir") ? isRecursive || filters.length > 1 : filters.length === 0 && !isRecursive)
    return undefined;
  const isSerial = options.has("--sequential") || options.valuesOf("--workspace-concurrency").includes("1");
  return { tool: "pnpm", script, filters, isSerial, hasRoot: filters.length > 0 };
};

const yarnForeach: Parser = (args) => {
  const options = readOptions(args, {
    switches: [
      "--all|-A",
      "--worktree|-W",
      "--parallel|-p",
      "--topological|-t",
      "--topological-dev",
      "--interlaced|-i",
      "--verbose|-v",
      "--no-private",
    ],
    valued: ["--include", "--exclude", "--jobs|-j"],
  });
  const script = options && scriptIn(options.words, true);
  if (options === undefined || !script) return undefined;
  const filters = [...options.valuesOf("--include"), ...negated(options.valuesOf("--exclude"))];
  const skipsPrivate = options.has("--no-private");
  return { tool: "yarn", script, filters, hasRoot: true, isSerial: !options.has("--parallel"), skipsPrivate };
};

const yarn: Parser = (args) => {
  const [first, second = "", ...rest] = args;
  if (first === "workspaces" && second === "foreach") return yarnForeach(rest);
  const script = first === "workspaces" ? scriptIn(args.slice(1), true) : scriptIn(rest);
  const filters =
    first === "workspaces"
      ? []
      : first === "workspace"
        ? [second]
        : first === "--cwd"
          ? [asFolder(second)]
          : undefined;
  return script && filters
    ? { tool: "yarn", script, filters, requiresScript: true, isSerial: true }
    : undefined;
};

const bun: Parser = (args) => {
  const options = readOptions(args, {
    switches: ["--workspaces", "--if-present", "--silent"],
    valued: ["--filter|-F", "--cwd", "--elide-lines"],
  });
  const script = options && scriptIn(options.words);
  if (options === undefined || !script) return undefined;
  const filters = [...options.valuesOf("--filter"), ...foldersOf(options, "--cwd")];
  if (filters.length === 0 && !options.has("--workspaces")) return undefined;
  return {
    tool: "bun",
    script,
    filters,
    requiresScript: filters.length === 0 && !options.has("--if-present"),
  };
};

const turbo: Parser = (args) => {
  const options = readOptions(args, {
    switches: [
      "--only",
      "--parallel",
      "--continue",
      "--force",
      "--no-cache",
      "--no-daemon",
      "--daemon",
      "--color",
      "--no-color",
      "--no-update-notifier",
    ],
    valued: [
      "--filter|-F",
      "--concurrency",
      "--continue",
      "--cache",
      "--cache-dir",
      "--ui",
      "--output-logs",
      "--log-order",
      "--log-prefix",
      "--env-mode",
    ],
  });
  const script = options && scriptIn(options.words);
  if (options === undefined || !script || script.includes("#")) return undefined;
  const isSerial = options.valuesOf("--concurrency").includes("1");
  return {
    tool: "turbo",
    script,
    filters: options.valuesOf("--filter"),
    isSerial,
    isAlone: options.has("--only"),
  };
};

const nx: Parser = (args) => {
  const options = readOptions(args, {
    switches: [
      "--all",
      "--parallel",
      "--skip-nx-cache|--skipNxCache",
      "--nx-bail|--nxBail",
      "--no-cloud",
      "--verbose",
    ],
    valued: [
      "--targets|--target|-t",
      "--projects|-p",
      "--exclude",
      "--parallel",
      "--output-style|--outputStyle",
    ],
  });
  if (options === undefined) return undefined;
  const listed = (name: string): string[] => options.valuesOf(name).flatMap((value) => value.split(","));
  const [verb = "", subject, ...rest] = options.words;
  const [script, ...others] = listed("--targets");
  if (verb === "run-many" && subject === undefined && script && others.length === 0) {
    const filters = [...listed("--projects"), ...negated(listed("--exclude"))];
    return {
      tool: "nx",
      script,
      filters,
      isSerial: options.valuesOf("--parallel").some((value) => /^(1|false)$/.test(value)),
    };
  }
  if (subject === undefined || rest.length > 0 || script !== undefined) return undefined;
  const [, name, target] = verb === "run" ? (/^([^:]+):([^:]+)$/.exec(subject) ?? []) : ["", subject, verb];
  return name && target ? { tool: "nx", script: target, filters: [name], requiresScript: true } : undefined;
};

const lerna: Parser = (args) => {
  const options = readOptions(args, {
    switches: [
      "--stream",
      "--parallel",
      "--sort",
      "--no-sort",
      "--no-prefix",
      "--no-bail",
      "--no-private",
      "--include-dependencies",
      "--include-dependents",
      "--skip-nx-cache",
      "--verbose",
    ],
    valued: ["--scope", "--ignore", "--concurrency", "--loglevel"],
  });
  const script = options?.words[0] === "run" ? scriptIn(options.words) : undefined;
  if (options === undefined || !script || script.includes(",")) return undefined;
  const [before, after] = ["--include-dependents", "--include-dependencies"].map((name) =>
    options.has(name) ? "..." : "",
  );
  // Lerna widens the choice after it has taken away, and a filter does so before.
  if (before! + after! !== "" && (options.has("--ignore") || options.has("--no-private"))) return undefined;
  return {
    tool: "lerna",
    script,
    filters: [
      ...options.valuesOf("--scope").map((scope) => before + scope + after),
      ...negated(options.valuesOf("--ignore")),
    ],
    isSerial: options.valuesOf("--concurrency").includes("1"),
    skipsPrivate: options.has("--no-private"),
  };
};

const PARSERS = new Map(Object.entries({ npm, pnpm, yarn, bun, turbo, nx, lerna }));

/** Undefined for any other command, and for one with an option whose effect tsmk cannot match. */
export function fanOutCallOf({ name, args, isBare }: Program): FanOutCall | undefined {
  // A glob that matches no file reaches the tool as it is, and package names seldom match one.
  const isSafe = (word: Program["args"][number]): boolean =>
    isLiteral(word) || /^(--?[\w-]+=|@)[^$]*$/.test(word.raw);
  return isBare && args.every(isSafe) ? PARSERS.get(name)?.(args.map(({ value }) => value)) : undefined;
}
