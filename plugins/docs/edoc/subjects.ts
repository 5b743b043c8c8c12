// The applications to document, as the compiler sees them.
import { posix } from "node:path";
import type { App, Build, Setting } from "../../../core/api/index.js";
import { isWithin, joinPath } from "../../../core/kit.js";
import { allUnits, isDeclaration, outputNamer, type Unit } from "../../build/compile/exports.js";
import { namedBy } from "../../shared/named-paths.js";
import { isTestFile } from "../../shared/test-names.js";
import type { Subject } from "./order.js";
import { overviewOf } from "./overview.js";

const isAmongTests = (path: string): boolean => isTestFile(path) || /^tests?\//.test(path);

/** The sources of what the package's `exports` names. */
function exportedBy(app: App, units: readonly Unit[]): Set<string> {
  const isNamed = namedBy(app.dir, app.manifest["exports"]);
  return new Set(
    units.flatMap((unit) => {
      const roots = unit.roots.list();
      const outputsOf = outputNamer(unit, roots);
      return roots.filter((source) => [source, ...outputsOf(source)].some(isNamed));
    }),
  );
}

function subjectOf(app: App, units: readonly Unit[], flags: readonly string[]): Subject | undefined {
  const files = [...new Set(units.flatMap(({ roots }) => roots.list()))]
    .filter((file) => !isWithin(joinPath(app.dir, "doc"), file))
    .sort();
  const modules = files.filter(
    (file) => !isDeclaration(file) && !file.endsWith(".json") && !isAmongTests(posix.relative(app.dir, file)),
  );
  const exported = exportedBy(app, units);
  const entries = [
    modules.filter((file) => exported.has(file)),
    modules.filter((file) => isWithin(joinPath(app.dir, "src"), file)),
    modules,
  ].find((choice) => choice.length > 0);
  if (entries === undefined) return undefined;
  const { config, compiler } = units.find(({ roots }) => roots.list().includes(entries[0]!))!;
  // Version 6 changed these defaults.
  const defaults = compiler.isAtLeast(6) ? { strict: true } : { strict: false, types: ["*"] };
  return {
    name: app.name,
    dir: app.dir,
    files,
    entries,
    compilerOptions: { target: "esnext", ...defaults, ...config.options },
    pathsDir: config.pathsDir ?? config.dir,
    configs: config.chain,
    overview: overviewOf(app),
    flags,
  };
}

/** Each after the applications that it needs, so that its pages can link to theirs. */
export async function findSubjects(build: Build, options: Setting<readonly string[]>): Promise<Subject[]> {
  const { project } = build;
  const [units, selected] = [await allUnits(build), project.selectedApps()];
  const [met, ordered] = [new Set<App>(), [] as App[]];
  const visit = (app: App): void => {
    if (met.has(app)) return;
    met.add(app);
    for (const dependency of project.localDeps(app)) visit(dependency.app);
    ordered.push(app);
  };
  project.apps.forEach(visit);
  return ordered
    .filter((app) => selected?.includes(app) !== false)
    .flatMap((app) => {
      const own = units.filter((unit) => unit.app === app && !unit.isSolution);
      return subjectOf(app, own, options.get(app)) ?? [];
    });
}
