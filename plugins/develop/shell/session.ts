// Starts the REPL, and starts it again after each reload.
import type { Build } from "../../../core/api/index.js";
import { ReportedFailure, STATE_FOLDER, hexDigestOf, replaceFile } from "../../../core/kit.js";
import { commonFolder, outputNamer, survey } from "../../build/compile/exports.js";
import { isTypeScript } from "../../shared/builds/entries.js";
import { importsTypeScript, withLoader } from "../../shared/from-source.js";
import { ownFile } from "../../shared/own-files.js";
import { DEPENDENCY_SETTINGS } from "../../shared/settings.js";
import { isTestFile } from "../../shared/test-names.js";
import { RELOAD_STATUS, type ShellPlan } from "./protocol.js";
import { mkdirSync } from "node:fs";
import { posix, resolve } from "node:path";

/** Those of the application in hand come first, and so get the short names. */
async function modulesOf(build: Build): Promise<ShellPlan["modules"]> {
  const { project, declared } = build;
  const home = project.selectedApp() ?? project.apps[0]!;
  const { units } = await survey(build, []);
  const modules = units
    .toSorted((a, b) => Number(b.app === home) - Number(a.app === home))
    .flatMap((unit) => {
      const roots = unit.roots.list();
      const [outputsOf, base] = [
        outputNamer(unit, roots),
        unit.config.options.rootDir ?? commonFolder(roots),
      ];
      return roots
        .filter((source) => !isTestFile(source))
        .flatMap((source) => {
          const built =
            outputsOf(source).find((path) => /\.[cm]?js$/.test(path)) ??
            (isTypeScript(source) ? source : undefined);
          const stem = posix.relative(base, source).replace(/^src\/|\.\w+$/g, "");
          return built === undefined
            ? []
            : [[unit.app === home ? stem : `${unit.app.name}/${stem}`, resolve(built)] as const];
        });
    });
  const tables = [DEPENDENCY_SETTINGS.deps, DEPENDENCY_SETTINGS.shellDeps].flatMap(
    (key) => declared.setting(key)?.inConfigs() ?? [],
  );
  const packages = [
    ...tables.flatMap(({ value }) => Object.keys(value as object)),
    ...Object.keys(home.manifest.dependencies ?? {}),
  ];
  return Object.fromEntries([
    ...modules,
    ...packages.filter((name) => !modules.some(([stem]) => stem === name)).map((name) => [name, name]),
  ]);
}

export async function openShell(
  build: Build,
  [program, ...words]: readonly string[],
  options: readonly string[],
): Promise<void> {
  const { project } = build;
  const app = project.selectedApp() ?? project.apps[0]!;
  const [node, planFile] = [await build.node(), resolve(STATE_FOLDER, "shell.json")];
  const settings = [...project.argumentsFrom("")].map((pair) => pair.join("="));
  const config = project.chosenConfig === undefined ? [] : ["-f", resolve(project.chosenConfig)];
  mkdirSync(`${project.home}/history`, { recursive: true, mode: 0o700 });
  for (let status = RELOAD_STATUS; status === RELOAD_STATUS;) {
    await build.lock();
    const plan: ShellPlan = {
      prompt: `${app.name}> `,
      history: `${project.home}/history/${hexDigestOf(project.root)}`,
      build: [
        process.execPath,
        ownFile("bin/tsmk.js"),
        "-C",
        project.startDir,
        ...config,
        "app",
        "shell-deps",
      ],
      modules: await modulesOf(build),
    };
    replaceFile(planFile, JSON.stringify(plan));
    // Other builds must not have to wait for a person.
    build.unlock();
    const needsLoader = importsTypeScript(project, app) || Object.values(plan.modules).some(isTypeScript);
    // The settings go by argument, since one may hold a token.
    const args =
      program === undefined
        ? [
            ...(needsLoader ? await withLoader(build, app, options) : options),
            ownFile("dist/bundle/shell.cjs"),
            planFile,
            ...settings,
          ]
        : [...words, ...options];
    ({ status } = await build.exec(program ?? node, args, { cwd: app.dir, interactive: true }));
    if (status !== 0 && (status !== RELOAD_STATUS || program !== undefined)) throw new ReportedFailure();
  }
}
