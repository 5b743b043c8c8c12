// What an application is and needs, as erlang.mk's .app file tells it.
import type { App, Build } from "../../../core/api/index.js";
import { isWithin, joinPath, redact } from "../../../core/kit.js";
import { DEPENDENCY_SETTINGS } from "../../shared/settings.js";
import { CODE } from "../../shared/test-names.js";
import { commonFolder, isDeclaration, survey, type Unit } from "../compile/exports.js";
import { posix } from "node:path";

async function modulesOf(
  build: Build,
  app: App,
  units: readonly Unit[],
  generated: readonly string[],
): Promise<string[]> {
  const own = units.filter((unit) => unit.app === app);
  const src = joinPath(app.dir, "src");
  const listed =
    own.length > 0
      ? own.flatMap(({ roots }) => [...roots.list(), ...generated.filter((path) => roots.matches(path))])
      : await build.project.glob(["**", "!**/*.{test,spec}.*"], src);
  const files = listed.filter((path) => CODE.test(path) && !isDeclaration(path));
  const base = files.every((path) => isWithin(src, path)) ? src : commonFolder(files);
  return [...new Set(files.map((path) => posix.relative(base, path).replace(CODE, "")))].sort();
}

/** Those that it needs when it runs. */
function dependenciesOf({ project, declared }: Build, app: App): object[] {
  const tables =
    declared
      .setting(DEPENDENCY_SETTINGS.deps)
      ?.inConfigs()
      .filter(({ source }) => source.dir === app.dir) ?? [];
  const local = project.localDeps(app).filter(({ field }) => field !== "devDependencies");
  const entries = [
    ...Object.entries({ ...app.manifest.dependencies, ...app.manifest.optionalDependencies }).map(
      ([name, spec]) => ({ name, from: "npm", spec: redact(spec) }),
    ),
    ...local.map(({ name, app: { dir } }) => ({ name, from: "local", spec: dir })),
    ...tables
      .flatMap(({ value }) => Object.entries(value as object))
      .map(([name, spec]) => ({ name, from: "source", spec: redact(String(spec)) })),
  ];
  return [...new Map(entries.map((entry) => [entry.name, entry])).values()].sort((a, b) =>
    a.name < b.name ? -1 : 1,
  );
}

export async function describe(build: Build): Promise<void> {
  const { project } = build;
  const generated = [...build.describeTasks().keys()].filter((name) => !name.includes("%"));
  const { units } = await survey(build, generated);
  const described = await build
    .exec("git", ["describe", "--dirty", "--tags", "--always", "--first-parent"], { capture: true })
    .catch(() => undefined);
  const selected = project.selectedApps();
  const infos: object[] = [];
  for (const app of selected ?? project.apps) {
    const { description = "", version = "" } = app.manifest;
    const modules = await modulesOf(build, app, units, generated);
    const isMereRoot =
      app.dir === "." && selected === undefined && project.apps.length > 1 && modules.length === 0;
    if (!isMereRoot)
      infos.push({
        name: app.name,
        description,
        version,
        id: described?.stdout.trim() ?? "",
        modules,
        dependencies: dependenciesOf(build, app),
      });
  }
  const result = (selected ?? project.apps).length === 1 ? infos[0] : infos;
  build.result(result, JSON.stringify(result, undefined, 2));
}
