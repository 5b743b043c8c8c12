// `tsmk lint`: the project's script; else the linter that the project has chosen, on the files that are its own.
import { readdirSync } from "node:fs";
import { posix } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { App, Build } from "../../../core/api/index.js";
import { ReportedFailure, UsageError } from "../../../core/base/errors.js";
import { STATE_FOLDER, findPackage, isWithin, joinPath } from "../../../core/base/paths.js";
import { survey } from "../../build/compile/exports.js";
import { provideTool, scriptOf } from "../../shared/tools/provide.js";
import { appsSince } from "../affected/exports.js";
import { LINT_JOB, planReached, runJob } from "./scripts.js";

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
  const hasPassed = await runJob(build, "LINT", plan, options);
  if (apps.length > 0 && (hasPassed || build.keepGoing)) await lintByConvention(build, apps, options);
  if (!hasPassed) throw new ReportedFailure();
}

async function lintByConvention(
  build: Build,
  apps: readonly App[],
  options: readonly string[],
): Promise<void> {
  const { project, declared } = build;
  const root = project.apps[0]!;
  const { units } = await survey(build, []);
  const outputs = units.flatMap(
    ({
      config: {
        dir,
        options: { outDir, declarationDir },
      },
    }) => [outDir, declarationDir].filter((path) => path !== dir),
  );
  const made = [
    ...outputs,
    ...project.apps.map(({ dir }) => joinPath(dir, "dist")),
    declared.dependencySource?.folder(build),
    "cover",
    "logs",
    "_rel",
  ];
  // An application with a config of its own is linted from its own folder.
  const apart = project.apps.filter((app) => app !== root && linterOf(app) !== undefined);
  const reached = (await appsSince(build)).filter((app) => apps.includes(app));
  const spared = project.apps.filter(
    (app) => app !== root && !reached.some(({ dir }) => isWithin(app.dir, dir)),
  );
  let hasFailed = false;
  for (const app of apps.includes(root) ? [root, ...apart] : apps) {
    if (reached.length === 0 || spared.includes(app)) continue;
    const home = apart.includes(app) ? app : root;
    const linter = linterOf(home) ?? "oxlint";
    const foreign = [...made, ...[...apart, ...spared].map(({ dir }) => dir)].filter(
      (path): path is string => path !== undefined && path !== app.dir && isWithin(app.dir, path),
    );
    const local = (path: string): string => posix.relative(home.dir, path) || ".";
    const folder =
      linter === "oxlint"
        ? await provideTool(build, linter, home.dir)
        : findPackage(home.dir, LINTERS[linter].name);
    if (folder === undefined)
      throw new UsageError(
        `${home.name} has a config for ${linter}, which is not installed. Add ${LINTERS[linter].name} to devDependencies.`,
      );
    const ignores = [
      `**/${STATE_FOLDER}/**`,
      "**/node_modules/**",
      ...new Set(foreign.map((path) => `${local(path)}/**`)),
    ].map((pattern) => `--ignore-pattern=${pattern}`);
    const args = {
      eslint: [...ignores, "--no-error-on-unmatched-pattern", local(app.dir)],
      // Without a config, all that oxlint finds is a warning.
      oxlint: [
        ...ignores,
        "--no-error-on-unmatched-pattern",
        ...(hasConfig(linter, home.dir) ? [] : ["--deny-warnings"]),
        local(app.dir),
      ],
      biome: [
        "lint",
        "--no-errors-on-unmatched",
        ...pathsAround(app.dir, foreign).map((path) => `./${local(path)}`),
      ],
    }[linter];
    const run = build.act("LINT", `${app.name} (${linter})`, async (tools) => {
      const env = build.colour ? { FORCE_COLOR: "1" } : {};
      const command = [await build.node(), await scriptOf(folder, linter)] as const;
      await tools.exec(command[0], [command[1], ...(await knownTo(tools, command, args)), ...options], {
        cwd: home.dir,
        env,
      });
    });
    await run.catch((error: unknown) => {
      // The linter has said what is wrong.
      if (!(error instanceof Error) || !error.message.includes("exited with status")) throw error;
      hasFailed = true;
    });
    if (hasFailed && !build.keepGoing) break;
  }
  if (hasFailed) throw new ReportedFailure();
}
