// Without a test script: the runners that a project has set up, each started to find its own files.
import { readdirSync } from "node:fs";
import type { App, Build, Project } from "../../../core/api/index.js";
import { findPackage, isWithin } from "../../../core/kit.js";
import { scriptOf } from "../../shared/tools/provide.js";
import type { AppTests, Runner } from "./files.js";
import { canFollow, wordsOf, type RunnerCall } from "./runner-call.js";
import type { TestSettings } from "./settings.js";

type Installed = Exclude<Runner, "node">;

const CONFIGS: Readonly<Record<Installed, RegExp>> = {
  vitest: /^vite(st)?\.config\.|^vitest\.(workspace|projects)\./,
  jest: /^jest\.config\./,
  mocha: /^\.mocharc\./,
};

const isConfigured = ({ dir, manifest }: App, runner: Installed): boolean =>
  manifest[runner] !== undefined || readdirSync(dir).some((name) => CONFIGS[runner].test(name));

const declares = ({ manifest }: App, runner: Installed): boolean =>
  Object.hasOwn({ ...manifest.devDependencies, ...manifest.dependencies }, runner);

/** The application itself, unless only the root has a config for the runner. */
export const homeOf = ({ apps }: Project, app: App, runner: Runner): App =>
  runner !== "node" && !isConfigured(app, runner) && isConfigured(apps[0]!, runner) ? apps[0]! : app;

export function nodeFlagsFor({ apps }: Project, app: App, runner: Runner): string[] {
  const isModule = (app.manifest["type"] ?? apps[0]!.manifest["type"]) === "module";
  return runner === "jest" && isModule
    ? ["--experimental-vm-modules", "--disable-warning=ExperimentalWarning"]
    : [];
}

/** A call of tsmk's own making. */
export async function plainCall(
  build: Build,
  settings: TestSettings,
  app: App,
  runner: Installed,
  args: readonly string[] = [],
): Promise<RunnerCall> {
  const program = await scriptOf(findPackage(app.dir, runner)!, runner);
  const head = wordsOf([
    await build.node(),
    ...settings.nodeOptions.get(app),
    ...nodeFlagsFor(build.project, app, runner),
    program,
  ]);
  // Jest would wait for whatever a test has left open.
  const own = runner === "jest" ? ["--watchman=false", "--forceExit"] : [];
  const serial = build.jobLimit === 1 && runner !== "mocha" ? ["--maxWorkers=1"] : [];
  return { app, runner, script: "", head, uncoveredHead: head, args: wordsOf([...own, ...serial, ...args]) };
}

export interface Discovery {
  readonly call: RunnerCall;
  /** The applications whose files it may run. */
  readonly apps: readonly App[];
  /** Those among them that have a config of their own. */
  readonly configuredApart: readonly App[];
}

/** The root's come first, since its projects may take in the members. */
export async function discoveriesFor(
  build: Build,
  settings: TestSettings,
  all: readonly AppTests[],
): Promise<Discovery[]> {
  const { project } = build;
  const root = project.apps[0]!;
  const discoveries: Discovery[] = [];
  for (const runner of Object.keys(CONFIGS) as Installed[]) {
    const uses = ({ app, files }: AppTests): boolean => {
      const chosen = settings.runner.get(app);
      if (files.some((file) => file.runner === runner && file.kind === "eunit")) return true;
      return (declares(app, runner) || declares(root, runner)) && (chosen === "auto" || chosen === runner);
    };
    // Mocha fails where it finds nothing, and by itself finds only JavaScript.
    const mayFind = ({ app, files }: AppTests): boolean =>
      runner !== "mocha" ||
      isConfigured(homeOf(project, app, runner), runner) ||
      files.some(({ source }) => /(^|\/)test\/[^/]*js$/.test(source));
    const apps = all.filter((tests) => uses(tests) && mayFind(tests)).map(({ app }) => app);
    const homes = new Set(apps.map((app) => homeOf(project, app, runner)));
    if (apps.length > 0 && runner === "vitest" && isConfigured(root, runner)) homes.add(root);
    for (const home of project.apps.filter((app) => homes.has(app) && canFollow(runner, app.dir))) {
      const isShared = home === root && isConfigured(root, runner);
      const own = isShared ? apps.filter((app) => isWithin(home.dir, app.dir)) : [home];
      const configuredApart = own.filter((app) => app !== home && isConfigured(app, runner));
      discoveries.push({
        call: await plainCall(build, settings, home, runner),
        apps: runner === "vitest" ? own : own.filter((app) => !configuredApart.includes(app)),
        configuredApart,
      });
    }
  }
  return discoveries;
}
