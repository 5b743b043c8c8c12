// Reads the tsconfigs of a package that its own commands build. Their compiler may take one of tsmk's config files for
// a source, which can move every output. tsmk cannot prevent that, so it warns or refuses.
import { posix } from "node:path";
import type { App, Build, Job } from "../../../core/api/index.js";
import { UsageError, isFile, isWithin, joinPath } from "../../../core/kit.js";
import type { CommandMethod } from "../../shared/builds/choice.js";
import { findReleaseFiles } from "../../shared/release-files.js";
import { commonFolder, isDeclaration } from "./output-names.js";
import { planBuild } from "./plan/methods.js";
import { PlanningCache } from "./planning-cache.js";
import { Roots, namesFile } from "./roots.js";
import type { Tsconfig, TsconfigReader } from "./tsconfig.js";

const EMITS = /(^|\s)(tsc|tsgo)(?!.*--noEmit)(\s|$)/;

/** An option that may name a config other than tsconfig.json. */
const CHOOSES_CONFIG = / (-p|--project|-b|--build) +[^-. ]|\.json/;

function configsNamedIn({ dir }: App, command: string): string[] {
  const names = command.match(/[\w./-]*tsconfig[\w.-]*\.json/g) ?? [];
  return names.map((name) => posix.join(dir, name));
}

/** The configs that the commands may give the compiler. */
export async function readConfigs(
  reader: TsconfigReader,
  app: App,
  buildMethod: CommandMethod,
): Promise<Tsconfig[]> {
  if (buildMethod.by !== "commands") return [];
  const usual = ["tsconfig.json", "tsconfig.build.json"].map((name) => joinPath(app.dir, name));
  const named = buildMethod.steps.flatMap(([, command]) => configsNamedIn(app, command));
  const files = [...new Set([...usual, ...named])].filter(isFile);
  // A config that tsmk cannot read is for the script's own tools to complain of.
  const configs = await Promise.all(files.map((file) => reader.read(file).catch(() => undefined)));
  return configs.filter((config) => config !== undefined);
}

/** Whether the config would compile the file without naming it. */
const takesUnasked = (config: Tsconfig, file: string): boolean =>
  !config.options["noEmit"] && new Roots(config).matches(file) && !namesFile(config, file);

/** Whether a new file at this path would be a source for the compiler of the application's build script. */
export async function wouldScriptCompile(build: Build, app: App, file: string): Promise<boolean> {
  const cache = new PlanningCache(build.project);
  const { choices } = await planBuild(build, cache);
  const buildMethod = choices.get(app)?.buildMethod;
  if (buildMethod === undefined || !("steps" in buildMethod)) return false;
  const configs = await readConfigs(cache.configs, app, buildMethod);
  return configs.some((config) => takesUnasked(config, file));
}

function isSeenToCompile(app: App, command: string, config: Tsconfig): boolean {
  const given = CHOOSES_CONFIG.test(command)
    ? configsNamedIn(app, command)
    : [joinPath(app.dir, "tsconfig.json")];
  return EMITS.test(command) && given.includes(config.chain[0]!);
}

/** Whether the commands are seen to compile by this config, and the file lies outside the folder that the outputs mirror. */
function isSureToHarm(app: App, { steps }: CommandMethod, config: Tsconfig, file: string): boolean {
  if (!steps.some(([, command]) => isSeenToCompile(app, command, config))) return false;
  const others = new Roots(config).list().filter((path) => path !== file && !isDeclaration(path));
  return !isWithin(config.options.rootDir ?? commonFolder(others), file);
}

/** Refuses to run commands that a config of tsmk's would break, and warns where it may. */
export function checkForOwnConfigs(
  build: Build,
  job: Job,
  app: App,
  buildMethod: CommandMethod,
  configs: readonly Tsconfig[],
): void {
  const own = [...build.project.configFiles, ...findReleaseFiles(build).map(({ file }) => file)];
  for (const file of own.filter((each) => each.endsWith("ts"))) {
    const taking = configs.filter((config) => takesUnasked(config, file));
    const harmed = taking.find((config) => isSureToHarm(app, buildMethod, config, file));
    const config = harmed ?? taking[0];
    if (config === undefined) continue;
    const message =
      `${config.chain[0]} takes ${file} for a source, which ${harmed ? "would" : "can"} change what the build script makes. ` +
      `Add "${posix.relative(config.dir, file)}" to its "exclude", or write it as ${file.replace(/m?ts$/, "mjs")}.`;
    if (harmed) throw new UsageError(message);
    job.warn(message);
  }
}
