// The tsconfigs of a package that its own commands build. tsmk cannot keep their compiler from taking a config of
// tsmk's for a source, which can move every output.
import { posix } from "node:path";
import type { App, Build, Job } from "../../../core/api/index.js";
import { UsageError } from "../../../core/base/errors.js";
import { isFile, isWithin, joinPath } from "../../../core/base/paths.js";
import type { CommandMethod } from "../../shared/builds/choice.js";
import { findReleaseFiles } from "../../shared/release-files.js";
import { commonFolder, isDeclaration } from "./output-names.js";
import { planBuild } from "./plan/methods.js";
import { Roots } from "./roots.js";
import { TsconfigReader, type Tsconfig } from "./tsconfig.js";

const EMITS = /(^|\s)(tsc|tsgo)(?!.*--noEmit)(\s|$)/;

const namedIn = ({ dir }: App, command: string): string[] =>
  (command.match(/[\w./-]*tsconfig[\w.-]*\.json/g) ?? []).map((name) => posix.join(dir, name));

/** Those that the commands may give the compiler. */
export async function readConfigs(
  reader: TsconfigReader,
  app: App,
  buildMethod: CommandMethod,
): Promise<Tsconfig[]> {
  const usual = ["tsconfig.json", "tsconfig.build.json"].map((name) => joinPath(app.dir, name));
  const files = new Set([...usual, ...buildMethod.steps.flatMap(([, command]) => namedIn(app, command))]);
  const present = buildMethod.by === "commands" ? [...files].filter(isFile) : [];
  // A config that tsmk cannot read is for the script's own tools to complain of.
  return (await Promise.all(present.map((file) => reader.read(file).catch(() => [])))).flat();
}

const takesUnasked = (config: Tsconfig, file: string): boolean =>
  !config.options["noEmit"] &&
  new Roots(config).matches(file) &&
  ![config.files, config.include].flat().includes(file);

/** Whether a new file at this path would be a source for the compiler of the application's build script. */
export async function wouldScriptCompile(build: Build, app: App, file: string): Promise<boolean> {
  const buildMethod = (await planBuild(build)).choices.get(app)?.buildMethod;
  if (buildMethod === undefined || !("steps" in buildMethod)) return false;
  return (await readConfigs(new TsconfigReader(build.project), app, buildMethod)).some((config) =>
    takesUnasked(config, file),
  );
}

/** Whether the commands are seen to compile by this config, and the file lies outside what the outputs repeat. */
function isSureToHarm(app: App, { steps }: CommandMethod, config: Tsconfig, file: string): boolean {
  const givenTo = (command: string): string[] =>
    / (-p|--project|-b|--build) +[^-. ]|\.json/.test(command)
      ? namedIn(app, command)
      : [joinPath(app.dir, "tsconfig.json")];
  if (!steps.some(([, command]) => EMITS.test(command) && givenTo(command).includes(config.chain[0]!)))
    return false;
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
