// A command that starts a test runner, and the words that tsmk adds to follow and narrow its run.
import { readFileSync, realpathSync } from "node:fs";
import { pathToFileURL } from "node:url";
import type { App } from "../../../core/api/index.js";
import { findPackage, shellQuote } from "../../../core/kit.js";
import { ownFile } from "../../shared/own-files.js";
import { textOf, type Word } from "../../shared/scripts/chain.js";
import type { Program } from "../../shared/scripts/program.js";
import type { Part } from "../../shared/scripts/reader.js";
import type { Runner } from "./files.js";
import type { Plan } from "./protocol.js";
import { findJest } from "./runtime/jest-config.js";

export interface RunnerCall extends Pick<Program, "head" | "uncoveredHead" | "args"> {
  /** The package in whose folder it starts. */
  readonly app: App;
  readonly runner: Runner;
  /** The script that it stands in; empty for a call of tsmk's own making. */
  readonly script: string;
}

/** What a run of a call is to do, beyond what its plan says. */
export interface CallTerms {
  readonly plan: Plan;
  /** It takes only some of the files or cases, so no threshold of coverage can hold. */
  readonly isPartial: boolean;
  /** Absolute: where Jest writes its results. */
  readonly reportFile: string;
}

const OLDEST_MAJOR: Readonly<Record<Runner, number>> = { node: 0, vitest: 3, jest: 27, mocha: 8 };
/** With one of these it does something else than run the tests, or runs them where tsmk cannot follow. */
const UNFOLLOWED: Readonly<Record<Runner, RegExp>> = {
  node: /^--(experimental-)?test-isolation/,
  vitest: /^(--|bench|list|init|related|typecheck|--merge-?[rR]eports.*|--help|--version)$/,
  jest: /^(--|--listTests|--showConfig|--clearCache|--outputFile.*|--filter.*|--testRunner.*|--help|--version)$/,
  mocha: /^(--|init|--help|--version)$/,
};
/** These would keep it from ever ending. */
const WATCHING: Readonly<Record<Runner, RegExp>> = {
  node: /^--watch$/,
  vitest: /^(--watch|-w|--ui|--run)$/,
  jest: /^--watch(All)?$/,
  mocha: /^(--watch|-w)$/,
};

const bundled = (name: string): string => ownFile(`dist/bundle/test-${name}`);

/** Undefined if it is not installed. */
function majorOf(runner: Runner, dir: string): number | undefined {
  const folder = runner === "node" ? undefined : findPackage(dir, runner);
  if (folder === undefined) return runner === "node" ? 0 : undefined;
  return Number.parseInt(
    (JSON.parse(readFileSync(`${folder}/package.json`, "utf8")) as { version: string }).version,
  );
}

export const canFollow = (runner: Runner, dir: string): boolean =>
  (majorOf(runner, dir) ?? -1) >= OLDEST_MAJOR[runner];

function runnerOf({ name, args }: Program): Runner | undefined {
  if (name === "node" || name === "tsx")
    return args.some(({ value }) => value === "--test") ? "node" : undefined;
  return name === "vitest" || name === "jest" ? name : /^_?mocha$/.test(name) ? "mocha" : undefined;
}

/** Undefined unless the command starts a runner that tsmk can follow. */
export function runnerCallOf(app: App, { program, script }: Part): RunnerCall | undefined {
  const runner = program && runnerOf(program);
  if (program === undefined || runner === undefined || !canFollow(runner, app.dir)) return undefined;
  return program.args.some(({ value }) => UNFOLLOWED[runner].test(value))
    ? undefined
    : { ...program, app, runner, script };
}

export const wordsOf = (values: readonly string[]): Word[] =>
  values.map((value) => ({ raw: shellQuote(value), value }));

/** Node takes every word after a file's name for another file, so tsmk's go first. */
function forNode(args: readonly Word[], { plan, isPartial }: CallTerms): Word[] {
  const count = (option: string): number => args.filter(({ value }) => value.split("=")[0] === option).length;
  const lacksDestination = count("--test-reporter") > count("--test-reporter-destination");
  const added = [
    `--test-reporter=${pathToFileURL(bundled("node-cli-reporter.cjs")).href}`,
    "--test-reporter-destination=stdout",
    ...(lacksDestination ? ["--test-reporter-destination=stdout"] : []),
    ...((plan.filter ?? plan.selection ?? plan.isTraced)
      ? [`--require=${bundled("node-cli-child.cjs")}`]
      : []),
  ];
  const own = args.filter(
    ({ value }) => !(isPartial && /^--test-coverage-(lines|branches|functions)=/.test(value)),
  );
  return [...wordsOf([...added, ...plan.options]), ...own];
}

function forVitest(args: readonly Word[], { plan, isPartial }: CallTerms): Word[] {
  const isVerb = /^(run|watch|dev)$/.test(args[0]?.value ?? "");
  const own = args
    .slice(Number(isVerb))
    .filter(({ value }) => !(isPartial && /^--coverage(\.enabled)?(=|$)/.test(value)));
  const added = [
    `--reporter=${bundled("vitest-reporter.mjs")}`,
    ...(isPartial ? ["--coverage.enabled=false"] : []),
  ];
  return [...wordsOf(["run"]), ...own, ...wordsOf([...added, ...plan.options])];
}

/** Only a runner of tsmk's own can skip exactly the cases that are not selected, or measure for `COVER`. */
export const wrapsJest = ({ selection, coverage }: Plan): boolean => (selection ?? coverage) !== undefined;

function forJest(args: readonly Word[], { plan, isPartial, reportFile }: CallTerms): Word[] {
  const own = args.filter(({ value }) => !(isPartial && /^--(coverage|collectCoverage)(=|$)/.test(value)));
  const added = [
    ...(wrapsJest(plan)
      ? [`--testRunner=${bundled("jest-runner.cjs")}`]
      : ["--json", `--outputFile=${reportFile}`]),
    ...(isPartial ? ["--coverage=false"] : []),
    ...((plan.filter ?? plan.isTraced) ? [`--filter=${bundled("jest-filter.cjs")}`] : []),
    ...((plan.filter ?? plan.cached) ? ["--passWithNoTests"] : []),
    // Watchman reads where no trace sees it.
    ...(plan.isTraced && !own.some(({ value }) => /^--(no-)?watchman/.test(value))
      ? ["--watchman=false"]
      : []),
  ];
  return [...own, ...wordsOf([...added, ...plan.options])];
}

function forMocha(args: readonly Word[], { plan }: CallTerms): Word[] {
  const own = args.filter(({ value }) => !(plan.selection && /^(--parallel|-p)$/.test(value)));
  return [
    ...own,
    ...wordsOf([
      `--require=${bundled("mocha-hook.cjs")}`,
      ...(plan.selection ? ["--no-parallel"] : []),
      ...plan.options,
    ]),
  ];
}

const ADAPTERS = { node: forNode, vitest: forVitest, jest: forJest, mocha: forMocha };

/** The shell command, and the variables that tsmk's code inside the runner needs. */
export function commandFor(
  call: RunnerCall,
  terms: CallTerms,
): { text: string; env: Record<string, string> } {
  const { runner, app } = call;
  const args = ADAPTERS[runner](
    call.args.filter(({ value }) => !WATCHING[runner].test(value)),
    terms,
  );
  const { coverage } = terms.plan;
  return {
    text: textOf([...(terms.isPartial || coverage ? call.uncoveredHead : call.head), ...args]),
    env: {
      ...(runner === "vitest" && { TSMK_VITEST: realpathSync(findPackage(app.dir, runner)!) }),
      ...(runner === "jest" && wrapsJest(terms.plan) && { TSMK_CIRCUS: findJest(app.dir).circus }),
      ...((runner === "node" || runner === "mocha") && coverage && { NODE_V8_COVERAGE: coverage }),
    },
  };
}
