// `tsmk lint`: the project's script; else the linter that the project has chosen, on the files that are its own.
import { readdirSync } from "node:fs";
import { posix } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { App, Build, Job } from "../../../core/api/index.js";
import {
  ReportedFailure,
  STATE_FOLDER,
  UsageError,
  findPackage,
  isWithin,
  joinPath,
} from "../../../core/kit.js";
import { survey } from "../../build/compile/exports.js";
import { nodeOf, withoutHome } from "../../shared/check-cache/terms.js";
import { runUnlessCached } from "../../shared/check-cache/whole.js";
import { Checks, type Check } from "../../shared/scripts/checks.js";
import { provideTool, scriptOf } from "../../shared/tools/provide.js";
import { appsSince } from "../affected/exports.js";
import { LINT_JOB, planReached, runLintScripts } from "./scripts.js";

const LINTERS = {
  eslint: { name: "eslint", config: /^(eslint\.config\.|\.eslintrc)/ },
  biome: { name: "@biomejs/biome", config: /^\.?biome\.jsonc?$/ },
  oxlint: { name: "oxlint", config: /^(\.oxlintrc\.json|oxlint\.config\.)/ },
};
type Linter = keyof typeof LINTERS;

const hasConfig = (linter: Linter, dir: string): boolean =>
  readdirSync(dir).some((name) => LINTERS[linter].config.test(name));

/** The one whose config is in the folder, else one that its package.json names and that needs no config. */
export function linterOf({ dir, manifest }: App): Linter | undefined {
  const configured = (Object.keys(LINTERS) as Linter[]).find((linter) => hasConfig(linter, dir));
  return (
    configured ??
    (LINTERS.biome.name in { ...manifest.devDependencies, ...manifest.dependencies } ? "biome" : undefined)
  );
}

/** The entries below `dir` that hold none of `foreign`. */
function pathsAround(dir: string, foreign: readonly string[]): string[] {
  return readdirSync(dir).flatMap((name) => {
    const path = joinPath(dir, name);
    if (name.startsWith(".") || name === "node_modules" || foreign.includes(path)) return [];
    return foreign.some((other) => isWithin(path, other)) ? pathsAround(path, foreign) : [path];
  });
}

/** Without those of tsmk's flags that this version of the linter does not list in its help. */
async function knownTo(
  { exec }: Tools,
  command: readonly [string, string],
  args: readonly string[],
): Promise<string[]> {
  const { stdout, stderr } = await exec(
    command[0],
    [command[1], ...args.slice(0, args[0] === "lint" ? 1 : 0), "--help"],
    { capture: true },
  );
  return args.filter((arg) => !/^--no-errors?-on-unmatched/.test(arg) || (stdout + stderr).includes(arg));
}

export async function lint(build: Build, options: readonly string[]): Promise<void> {
  const plan = await planReached(build, LINT_JOB);
  const root = build.project.apps[0]!;
  // What lies between packages that lint themselves is linted only if the root has chosen a linter.
  const apps = plan.unscripted.filter(
    (app) => app !== root || plan.stages.length === 0 || linterOf(root) !== undefined,
  );
  const hasPassed = await runLintScripts(build, plan, options);
  if (apps.length > 0 && (hasPassed || build.keepGoing)) await lintByConvention(build, apps, options);
  if (!hasPassed) throw new ReportedFailure();
}

/** The folders of results and of fetched dependencies. */
async function madeFolders(build: Build): Promise<string[]> {
  const { units } = await survey(build, []);
  const outputs = units.flatMap(({ config }) =>
    [config.options.outDir, config.options.declarationDir].filter((path) => path !== config.dir),
  );
  return [
    ...outputs,
    ...build.project.apps.map(({ dir }) => joinPath(dir, "dist")),
    build.depsFolder(),
    "cover",
    "logs",
    "_rel",
  ].filter((path) => path !== undefined);
}

interface Subject {
  readonly app: App;
  /** The application whose linter and config apply. The linter runs in its folder. */
  readonly home: App;
  /** The folders inside the application that are left out. */
  readonly foreign: readonly string[];
}

function argumentsFor(linter: Linter, { app, home, foreign }: Subject): string[] {
  const local = (path: string): string => posix.relative(home.dir, path) || ".";
  if (linter === "biome") {
    const paths = pathsAround(app.dir, foreign).map((path) => `./${local(path)}`);
    return ["lint", "--no-errors-on-unmatched", ...paths];
  }
  const ignores = [
    `**/${STATE_FOLDER}/**`,
    "**/node_modules/**",
    ...new Set(foreign.map((path) => `${local(path)}/**`)),
  ].map((pattern) => `--ignore-pattern=${pattern}`);
  // Without a config, all that oxlint finds is a warning.
  const strictness = linter === "oxlint" && !hasConfig(linter, home.dir) ? ["--deny-warnings"] : [];
  return [...ignores, "--no-error-on-unmatched-pattern", ...strictness, local(app.dir)];
}

async function checkFor(build: Build, subject: Subject, options: readonly string[]): Promise<Check> {
  const { app, home } = subject;
  const linter = linterOf(home) ?? "oxlint";
  const { name } = LINTERS[linter];
  const folder =
    linter === "oxlint" ? await provideTool(build, linter, home.dir) : findPackage(home.dir, name);
  if (folder === undefined)
    throw new UsageError(
      `${home.name} has a config for ${linter}, which is not installed. Add ${name} to devDependencies.`,
    );
  const start = async (tools: Tools): Promise<boolean> => {
    const node = await build.node();
    const program = await scriptOf(folder, linter);
    const args = await knownTo(tools, [node, program], argumentsFor(linter, subject));
    const { status } = await tools.exec(node, [program, ...args, ...options], {
      cwd: home.dir,
      env: build.colour ? { FORCE_COLOR: "1" } : {},
      // The linter says what is wrong.
      toleratesFailure: true,
    });
    return status === 0;
  };
  const run = async (job: Job): Promise<boolean> => {
    const key = [
      await nodeOf(build),
      withoutHome(build, folder),
      home.dir,
      argumentsFor(linter, subject),
      options,
    ];
    return runUnlessCached(job, { build, key, text: "", run: start });
  };
  return { label: "LINT", subject: `${app.name} (${linter})`, isCheck: true, isUnlocked: true, run };
}

async function lintByConvention(
  build: Build,
  apps: readonly App[],
  options: readonly string[],
): Promise<void> {
  const { project } = build;
  const root = project.apps[0]!;
  const made = await madeFolders(build);
  const reached = (await appsSince(build)).filter((app) => apps.includes(app));
  if (reached.length === 0) return;
  // An application with a config of its own is linted from its own folder.
  const apart = project.apps.filter((app) => app !== root && linterOf(app) !== undefined);
  const spared = project.apps.filter(
    (app) => app !== root && !reached.some(({ dir }) => isWithin(app.dir, dir)),
  );
  const leftOut = [...made, ...[...apart, ...spared].map(({ dir }) => dir)];
  const checks: Check[] = [];
  for (const app of apps.includes(root) ? [root, ...apart] : apps) {
    if (spared.includes(app)) continue;
    const home = apart.includes(app) ? app : root;
    const foreign = leftOut.filter((path) => path !== app.dir && isWithin(app.dir, path));
    checks.push(await checkFor(build, { app, home, foreign }, options));
  }
  const outcomes = await new Checks(build).run(checks);
  if (outcomes.some((outcome) => outcome !== "passed")) throw new ReportedFailure();
}
