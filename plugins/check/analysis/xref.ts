// `tsmk xref`.
import type { Build } from "../../../core/api/index.js";
import {
  ReportedFailure,
  UsageError,
  findPackage,
  globMatcher,
  isFile,
  isWithin,
  packageNameOf,
  relativeTo,
  suggest,
} from "../../../core/kit.js";
import { importsOf, type Import } from "../../build/compile/exports.js";
import { appAt, askedApps } from "../../shared/apps.js";
import { DEPENDENCY_SETTINGS } from "../../shared/settings.js";
import { provideTool } from "../../shared/tools/provide.js";
import { appsSince } from "../affected/exports.js";
import { findCycles, importersOf, isMeant, stemOf } from "./imports.js";
import { askKnip, type Finding } from "./knip.js";
import { findSubjects, type Subject } from "./subjects.js";
import { resolve } from "node:path";

const MESSAGES: Readonly<Record<string, (name: string) => string>> = {
  unresolved: (name) => `the import "${name}" leads nowhere`,
  undeclared: (name) => `"${name}" is not declared; add it to package.json`,
  exports: (name) => `nothing imports the export "${name}"`,
  files: () => "nothing imports this file",
  cycles: (name) => `an import cycle: ${name}`,
  dependencies: (name) => `nothing imports the dependency "${name}"`,
};

async function allImports(build: Build, subjects: readonly Subject[]): Promise<Import[]> {
  const imports: Import[] = [];
  for (const { unit } of subjects) imports.push(...(await importsOf(build, unit)));
  return imports;
}

async function query(build: Build, subjects: readonly Subject[], given: string): Promise<void> {
  const { root, startDir } = build.project;
  const wanted = isFile(resolve(startDir, given)) ? relativeTo(root, resolve(startDir, given)) : given;
  const importers = importersOf(await allImports(build, subjects), wanted).map((file) =>
    relativeTo(startDir, resolve(file)),
  );
  const modules = subjects.flatMap(({ unit }) => unit.roots.list());
  if (
    importers.length === 0 &&
    !modules.some((path) => isMeant(wanted, path)) &&
    findPackage(".", wanted) === undefined
  ) {
    const names = modules.flatMap((path) => [path, stemOf(path).split("/").at(-1)!]);
    throw new UsageError(`q=${given}: no such module or package.${suggest(wanted, names)}`);
  }
  build.result(importers, importers.join("\n"));
}

/** knip does not know of what the config declares. */
function isSupplied({ project, declared }: Build, { file, name }: Finding): boolean {
  const sources = Object.values(DEPENDENCY_SETTINGS)
    .flatMap((key) => declared.setting(key)?.inConfigs() ?? [])
    .flatMap(({ value }) => Object.keys(value));
  const app = appAt(project.apps, file) ?? project.apps[0]!;
  const own = packageNameOf(name);
  return ["tsmk", "fast-check", ...sources, ...project.localDeps(app).map((dep) => dep.name)].includes(own);
}

async function ignorer(
  { project }: Build,
  entries: readonly string[],
): Promise<(finding: Finding) => boolean> {
  const tests = await Promise.all(
    entries.map(async (entry) => {
      const [, place = "", symbol] = /^([^:]+)(?::(.*))?$/s.exec(entry) ?? [];
      const matches = await globMatcher(project, `{${place || entry},${place || entry}/**}`, true);
      return ({ check, file, name }: Finding): boolean =>
        name === entry ||
        ((symbol === undefined || symbol === name) &&
          (check === "cycles" ? name.split(" -> ") : [file]).some(matches));
    }),
  );
  return (finding) => tests.some((test) => test(finding));
}

export async function xref(
  build: Build,
  asked: readonly string[],
  ignored: readonly string[],
): Promise<void> {
  const checks = asked.length > 0 ? asked : Object.keys(MESSAGES).filter((check) => check !== "dependencies");
  const { project } = build;
  const unknown = checks.find((check) => !Object.hasOwn(MESSAGES, check));
  if (unknown !== undefined)
    throw new UsageError(
      `XREF_CHECKS: no check "${unknown}".${suggest(unknown, Object.keys(MESSAGES), `They are ${Object.keys(MESSAGES).join(", ")}.`)}`,
    );
  // Not `app`: an unresolved import, which is for xref to find, would stop that.
  await build.make(["generate", "test-deps"]);
  const { found, subjects } = await findSubjects(build);
  const wanted = project.argument("q");
  if (wanted && !build.dryRun) return query(build, subjects, wanted);
  // A change can leave an export unused anywhere, so any change has it look at everything.
  if ((await appsSince(build)).length === 0) return;
  const needsKnip = checks.some((check) => check !== "cycles");
  if (needsKnip && !isFile("package.json"))
    throw new UsageError(
      "xref needs a package.json at the project's root. Add one, or set XREF_CHECKS=cycles.",
    );
  const knip = needsKnip ? await provideTool(build, "knip") : undefined;

  await build.act(
    "XREF",
    (project.selectedApps() ?? project.apps.slice(0, 1)).map(({ name }) => name).join(", "),
    async (tools) => {
      const cycles = checks.includes("cycles") ? findCycles(await allImports(build, subjects)) : [];
      const all: Finding[] = [
        ...(knip === undefined ? [] : await askKnip(build, tools, knip, found, subjects)),
        ...cycles.map((cycle) => ({ check: "cycles", file: cycle[0]!, name: cycle.join(" -> ") })),
      ];
      const isIgnored = await ignorer(build, ignored);
      const depsFolder = build.depsFolder();
      const isOwn = ({ file }: Finding): boolean =>
        askedApps(project).some(({ dir }) => isWithin(dir, file)) &&
        !(depsFolder !== undefined && isWithin(depsFolder, file));
      const findings = all
        .filter(
          (finding) =>
            checks.includes(finding.check) &&
            isOwn(finding) &&
            !isIgnored(finding) &&
            !(finding.check.startsWith("un") && isSupplied(build, finding)),
        )
        .sort((a, b) => (a.file === b.file ? (a.line ?? 0) - (b.line ?? 0) : a.file < b.file ? -1 : 1));
      const lines = findings.map(
        ({ check, file, line, name }) =>
          `${relativeTo(project.startDir, resolve(file))}${line ? `:${line}` : ""}: ${MESSAGES[check]!(name)} (${check})`,
      );
      build.result(findings, lines.join("\n"));
      if (findings.length > 0) throw new ReportedFailure();
    },
  );
}
