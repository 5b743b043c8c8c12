// Asks knip, and tells it what tsmk knows of the project.
import { readdirSync } from "node:fs";
import { posix } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { Build } from "../../../core/api/index.js";
import { STATE_FOLDER, isFile, isRecord, isWithin, joinPath, replaceFile } from "../../../core/kit.js";
import { outputNamer, type Survey } from "../../build/compile/exports.js";
import { namedBy } from "../../shared/named-paths.js";
import { globFor } from "../../shared/patterns.js";
import { scriptOf } from "../../shared/tools/provide.js";
import type { Subject } from "./subjects.js";

export interface Finding {
  readonly check: string;
  readonly file: string;
  readonly line?: number;
  /** The import, package or export; for a cycle, its path. */
  readonly name: string;
}

/** tsmk's checks by knip's kinds of issue. */
const CHECKS = {
  unresolved: "unresolved",
  unlisted: "undeclared",
  exports: "exports",
  types: "exports",
  files: "files",
  dependencies: "dependencies",
  devDependencies: "dependencies",
};
const CODE = "*.{ts,tsx,mts,cts,js,jsx,mjs,cjs}";

/** The sources of what package.json names, the usual entry points, the tests and the config. */
function entriesOf({ project }: Build, { units }: Survey, { app, files }: Subject): string[] {
  const isNamed = namedBy(
    app.dir,
    ["main", "module", "bin", "exports", "imports"].map((field) => app.manifest[field]),
  );
  const sources = units
    .filter((unit) => unit.app === app)
    .flatMap((unit) => {
      const roots = unit.roots.list();
      const outputsOf = outputNamer(unit, roots);
      return roots.filter((source) => outputsOf(source).some(isNamed));
    });
  const configs = project.configFiles.filter((file) => posix.dirname(file) === app.dir);
  const own = [...sources, ...files.map(({ source }) => source), ...configs].map((path) =>
    globFor(posix.relative(app.dir, path)),
  );
  return [...own, `{,src/}{index,main,cli}${CODE.slice(1)}`];
}

function writeConfig(build: Build, found: Survey, subjects: readonly Subject[]): string {
  const workspaces: Record<string, { entry: string[]; project: string[] }> = {};
  for (const subject of subjects) {
    const {
      app: { dir },
      unit,
      folder,
    } = subject;
    // To knip, an application without a package.json is a part of the root.
    const home = isFile(joinPath(dir, "package.json")) ? dir : ".";
    const inner = posix.relative(home, dir) || ".";
    const workspace = (workspaces[home] ??= {
      entry: [],
      project: ["!**/{fixtures,__fixtures__,*_SUITE_data}/**"],
    });
    const local = (path: string): string => globFor(posix.relative(home, path)) || ".";
    const foreign = [
      build.depsFolder() ?? [],
      unit.config.exclude?.filter((path) => !path.includes("*")) ?? [],
    ].flat();
    workspace.entry.push(...entriesOf(build, found, subject).map((entry) => joinPath(inner, entry)));
    workspace.project.push(
      ...[...unit.roots.bases, folder].map((base) => joinPath(local(base), `**/${CODE}`)),
    );
    workspace.project.push(
      ...foreign.filter((path) => isWithin(dir, path) && path !== folder).map((path) => `!${local(path)}/**`),
    );
  }
  const file = `${STATE_FOLDER}/knip.json`;
  replaceFile(file, JSON.stringify({ workspaces, ignoreExportsUsedInFile: { interface: true, type: true } }));
  return file;
}

export async function askKnip(
  build: Build,
  { exec }: Tools,
  knip: string,
  found: Survey,
  subjects: readonly Subject[],
): Promise<Finding[]> {
  const hasOwnConfig =
    build.project.apps[0]!.manifest["knip"] !== undefined ||
    readdirSync(".").some((name) => /^\.?knip\.(config\.)?(jsonc?|[cm]?[tj]s)$/.test(name));
  const args = [
    "--reporter=json",
    "--no-progress",
    "--no-exit-code",
    `--include=${Object.keys(CHECKS).filter((kind) => kind !== "devDependencies")}`,
  ];
  if (!hasOwnConfig) args.push(`--config=${writeConfig(build, found, subjects)}`);
  const { status, stdout, stderr } = await exec(process.execPath, [await scriptOf(knip, "knip"), ...args], {
    capture: true,
  });
  const text = /^\{.*\}$/m.exec(stdout)?.[0];
  if (status !== 0 || text === undefined)
    throw new Error(
      `knip ended with status ${status}:\n${(stderr || stdout).replaceAll(/\n\s+at .*/g, "").trim()}`,
    );
  const { issues = [], files = [] } = JSON.parse(text) as {
    issues?: Record<string, unknown>[];
    files?: string[];
  };
  const findings = issues.flatMap((issue) =>
    Object.entries(CHECKS).flatMap(([kind, check]) =>
      [issue[kind]]
        .flat()
        .filter(isRecord)
        .map(({ name, line }): Finding => ({
          check,
          file: String(issue["file"]),
          line: line as number | undefined,
          name: check === "files" ? "" : String(name),
        })),
    ),
  );
  return [...files.map((file) => ({ check: "files", file, name: "" })), ...findings];
}
