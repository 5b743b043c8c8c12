// `tsmk dev`: each application to run, as a service.
import { readFileSync } from "node:fs";
import { posix, resolve } from "node:path";
import { parseEnv } from "node:util";
import type { App, Build, Setting, Task } from "../../../core/api/index.js";
import { UsageError, isFile, joinPath, readText, shellCall, shellQuote } from "../../../core/kit.js";
import { survey, taskNamesOf, type Survey } from "../../build/compile/exports.js";
import { exportsTypeScript, isTypeScript } from "../../shared/builds/entries.js";
import { withNeeded } from "../../shared/closure.js";
import { hasDevServer } from "../../shared/dev-server.js";
import { importsTypeScript, withLoader } from "../../shared/from-source.js";
import { leadingApps } from "../../shared/leading-apps.js";
import { placeNeeds } from "../../shared/needs.js";
import { ownFile } from "../../shared/own-files.js";
import { stepsOf } from "../../shared/scripts/steps.js";
import { isLitter, listTree } from "../../shared/tree.js";
import { findMain, scanText, topApps } from "../../ship/release/exports.js";

type Words = Setting<readonly string[]>;

export interface DevSettings {
  readonly main: Setting<string>;
  readonly args: Words;
  readonly nodeOptions: Words;
  readonly needs: Words;
}

const IS_NOT_RUN = /\.(d\.[cm]?ts|map)$/;

const devTask = (
  build: Build,
  settings: DevSettings,
  found: Survey,
  app: App,
  built: readonly App[],
): Task => ({
  name: `dev:${app.dir}`,
  label: "DEV",
  subject: app.name,
  origin: `dev for ${app.name}`,
  app: app.dir,
  phony: true,
  needs: [
    "deps",
    ...built.flatMap((each) => taskNamesOf(found, each)),
    ...placeNeeds(build, settings.needs, app),
  ],
});

/** It follows the files by itself, so only another command restarts it. */
function devServerOf(build: Build, settings: DevSettings, found: Survey, app: App): Task {
  const command = stepsOf(app.manifest, "dev")
    .map(
      ([script, text]) =>
        `(${[text, ...(script === "dev" ? settings.args.get(app).map(shellQuote) : [])].join(" ")}\n)`,
    )
    .join(" && ");
  return {
    ...devTask(build, settings, found, app, withNeeded(build.project, [app]).slice(1)),
    signature: { command },
    command,
    service: { ignores: () => true, find: () => ({ ...shellCall({ shell: command }), cwd: app.dir }) },
  };
}

function serviceOf(build: Build, settings: DevSettings, found: Survey, app: App, main: string): Task {
  const { project } = build;
  const reached = withNeeded(project, [app]);
  const [options, args] = [settings.nodeOptions.get(app), settings.args.get(app)];
  const envFile = joinPath(app.dir, ".env");
  // What nothing builds is run as it stands.
  const readAsTheyAre = ({ dir }: App, hasOutput: boolean): string[] =>
    (hasOutput ? ["priv"] : dir === "." ? ["priv", "src", "lib"] : ["."]).map((name) =>
      posix.join(dir, name),
    );
  const isBuilt = (each: App): boolean =>
    taskNamesOf(found, each).length > 0 &&
    !(each === app ? isTypeScript(main) : exportsTypeScript(each.manifest));
  const folders = reached.flatMap((each) => readAsTheyAre(each, isBuilt(each)));
  const needsLoader = isTypeScript(main) || importsTypeScript(project, app);
  return {
    ...devTask(build, settings, found, app, reached),
    findInputs: async () => [
      main,
      envFile,
      ...reached.map(({ dir }) => joinPath(dir, "package.json")),
      ...(await project.remember(
        `dev ${app.dir}`,
        (watch) =>
          folders.flatMap((dir) => listTree(dir, isLitter, watch).map((path) => joinPath(dir, path))),
        folders,
      )),
    ],
    signature: { options, args },
    command: ["node", ...options, posix.relative(app.dir, main), ...args].map(shellQuote).join(" "),
    service: {
      ignores: (output) => IS_NOT_RUN.test(output),
      async find() {
        const exportsStart = (await scanText(readFileSync(main, "utf8"))).exports.includes("start");
        const given = isFile(envFile) ? parseEnv(readText(envFile)) : {};
        return {
          program: await build.node(),
          args: [
            "--enable-source-maps",
            ...(needsLoader ? await withLoader(build, app, options) : options),
            ...(exportsStart ? [ownFile("dist/bundle/dev.cjs")] : []),
            resolve(main),
            ...args,
          ],
          cwd: app.dir,
          env: { ...given, ...process.env },
        };
      },
    },
  };
}

export async function devTasks(build: Build, settings: DevSettings): Promise<Task[]> {
  const { project } = build;
  const found = await survey(build, []);
  const mainOf = (app: App): string | undefined => {
    const given = settings.main.get(app) && posix.join(app.dir, settings.main.get(app));
    return findMain({ ...app, units: found.units, given: given || undefined });
  };
  const isRunnable = (app: App): boolean => hasDevServer(build, app) || mainOf(app) !== undefined;
  const asked = leadingApps(project);
  const isBareRoot = asked.length === 1 && asked[0]!.dir === "." && !isRunnable(asked[0]!);
  // A filter may take in libraries too.
  const apps = isBareRoot ? topApps(project, isRunnable) : asked.filter(isRunnable);
  return (apps.length > 0 ? apps : asked).flatMap((app) => {
    if (hasDevServer(build, app)) return devServerOf(build, settings, found, app);
    const main = mainOf(app);
    if (main !== undefined) return serviceOf(build, settings, found, app, main);
    if (build.dryRun) return [];
    throw new UsageError(
      settings.main.get(app)
        ? `DEV_MAIN: ${app.name} has no "${settings.main.get(app)}". Mend the path.`
        : `${app.name} has no main module for dev to run. Name one as "main" in package.json, or as DEV_MAIN.`,
    );
  });
}
