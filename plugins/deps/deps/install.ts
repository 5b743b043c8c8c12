// Installing what package.json asks for, with the project's own package manager.
import type { ExecResult } from "../../../core/api/command.js";
import type { App, Build, Job, Project, Task } from "../../../core/api/index.js";
import {
  DEPENDENCY_FIELDS,
  PNPM_WORKSPACE,
  UsageError,
  findPackage,
  isFile,
  isRecord,
  joinPath,
  packageFinder,
  relativeTo,
} from "../../../core/kit.js";
import { LOCK_FILES, packageManagerOf, type PackageManager } from "../../shared/tools/package-manager.js";

const INSTALL_FIELDS = [
  ...DEPENDENCY_FIELDS,
  "bin",
  "packageManager",
  "workspaces",
  "overrides",
  "resolutions",
  "pnpm",
];
const INSTALL_SCRIPTS = ["preinstall", "install", "postinstall", "prepare"];

const declaredBy = ({ manifest }: App): [name: string, range: string][] =>
  DEPENDENCY_FIELDS.flatMap((field) => Object.entries(manifest[field] ?? {}));

/** What only the package manager can supply, or an error if it would also ask a registry for a local name. */
function externalDeps(project: Project, apps: readonly App[]): string[] {
  const external: string[] = [];
  let unknown: string | undefined;
  for (const app of apps) {
    for (const [name, range] of declaredBy(app)) {
      const local = project.localDeps(app).find((dep) => dep.name === name && dep.field !== "localDeps")?.app;
      if (local === undefined || /^(file|link|portal):/.test(range)) external.push(name);
      else if (!apps.includes(local))
        unknown = `${joinPath(app.dir, "package.json")} depends on ${local.dir}`;
    }
  }
  if (unknown === undefined || external.length === 0) return external;
  throw new UsageError(
    `${unknown}, which the package manager would look for in a registry. ` +
      'List "apps/*" among the workspaces of the root, or move that dependency to localDeps.',
  );
}

/** What the settings and the source dependencies mean for an install. */
interface Terms {
  isFrozen(): boolean;
  isOffline(): boolean;
  /** The packages whose places the links of source dependencies take. */
  readonly names: readonly string[];
  makeWay(): void;
}

async function install(
  job: Job,
  project: Project,
  apps: readonly App[],
  manager: PackageManager,
  terms: Terms,
): Promise<void> {
  terms.makeWay();
  const { dir } = apps[0]!;
  const at = (name: string): string => joinPath(dir, name);
  const hasLock = manager.lockFiles.map(at).some(isFile);
  const run = (args: readonly string[], capture = false): Promise<ExecResult> =>
    job.exec(manager.program, [...args, ...(terms.isOffline() ? manager.offline : [])], {
      cwd: dir,
      capture,
      env: {
        // An install script that calls tsmk must not install again.
        SKIP_DEPS: "1",
        ...(terms.isOffline() && manager.kind === "yarn" && { YARN_ENABLE_NETWORK: "0" }),
      },
    });
  // These rewrite a lock file that another version or another machine made, even if it asks for the same. A checkout's
  // first install leaves one alone that serves.
  const installsAsLocked = async (): Promise<boolean> => {
    // In a workspace, Yarn 1 takes an outdated lock file for a frozen one.
    if (manager.kind === "bun" || (manager.kind === "classicYarn" && apps.length === 1))
      return (await run(manager.frozen, true)).status === 0;
    if (manager.kind !== "npm" || !(await import("./npm-state.js")).lockServes(project, dir, apps))
      return false;
    await run([...manager.install, "--no-save"]);
    return true;
  };
  if (hasLock && terms.isFrozen()) await run(manager.frozen);
  else if (!hasLock || !job.isFirstRun || !(await installsAsLocked())) await run(manager.install);
  const installed = apps.flatMap((app) =>
    declaredBy(app).flatMap(([name]) => {
      const folder = findPackage(app.dir, name);
      if (folder === undefined || terms.names.includes(name)) return [];
      const isLocal = project.localDeps(app).some((dep) => dep.name === name);
      return relativeTo(project.root, isLocal ? folder : `${folder}/package.json`);
    }),
  );
  job.left([...manager.lockFiles.map(at), ...manager.stateFiles.map(at), ...installed]);
  if (isFile(at(".pnp.cjs"))) {
    job.warn(
      "the compiler cannot read Plug'n'Play installs. Add \"nodeLinker: node-modules\" to .yarnrc.yml.",
    );
  }
}

/** `apps` are installed together, in the folder of the first. */
async function installTask({ project }: Build, apps: readonly App[], terms: Terms): Promise<Task[]> {
  const owner = apps[0]!;
  const at = (name: string): string => joinPath(owner.dir, name);
  const external = externalDeps(project, apps);
  const needsUnknown = apps.some((app) =>
    project.localDeps(app).some((dep) => dep.field !== "localDeps" && !apps.includes(dep.app)),
  );
  const [find, usesPnpm] = [packageFinder(), isFile(PNPM_WORKSPACE)];
  const isLinked = (): boolean =>
    apps.every((app) =>
      // Only pnpm links into a package's own folder. Any other link there is tsmk's, and about to go.
      declaredBy(app).every(([name]) => find(usesPnpm || !app.managed ? app.dir : ".", name) !== undefined),
    );
  const wasInstalled = ["package-lock.json", "pnpm-lock.yaml", "yarn.lock", "bun.lock", "bun.lockb"]
    .map(at)
    .some(isFile);
  if (external.length === 0 && (needsUnknown || (!wasInstalled && isLinked()) || !isFile(at("package.json"))))
    return [];

  const manager = packageManagerOf(owner);
  // Yarn sorts these fields as it installs.
  const sorted = (value: unknown): unknown => (isRecord(value) ? Object.entries(value).sort() : value);
  const wanted = apps.map(({ dir, name, manifest }) => [
    dir,
    dir !== "." && name,
    ...INSTALL_FIELDS.map((field) => sorted(manifest[field])),
  ]);
  if (manager.program === "npm") {
    const isCurrent = await project.remember(
      `npm ${owner.dir}`,
      async (watch) => (await import("./npm-state.js")).npmIsCurrent(owner.dir, apps, terms.names, watch),
      [wanted, terms.names],
    );
    if (isCurrent) return [];
  }
  return [
    {
      name: `install:${owner.dir}`,
      label: manager.program.toUpperCase(),
      subject: owner.dir === "." ? "install" : `install in ${owner.dir}`,
      origin: at("package.json"),
      signature: {
        "what package.json asks for": wanted,
        "the package manager": [manager.program, terms.isFrozen()],
        "what source dependencies replace": external.filter((name) => terms.names.includes(name)),
      },
      env: ["NODE_ENV"],
      command: [manager.program, ...manager.install].join(" "),
      run: (job) => install(job, project, apps, manager, terms),
    },
  ];
}

/** What is installed, whoever installed it. */
export function installFingerprint({ project }: Build): Promise<string[]> {
  const dirs = project.apps.filter(({ dir, managed }) => dir === "." || !managed).map(({ dir }) => dir);
  return project.remember(
    "installed",
    (watch) => dirs.flatMap((dir) => LOCK_FILES.map((name) => watch.file(joinPath(dir, name)))),
    dirs,
  );
}

export async function installTasks(build: Build, terms: Terms): Promise<Task[]> {
  // As one of its own scripts, tsmk runs inside an install.
  if (INSTALL_SCRIPTS.includes(process.env["npm_lifecycle_event"] ?? "")) return [];
  const { apps } = build.project;
  const groups = [
    apps.filter((app) => app.managed),
    ...apps.filter((app) => !app.managed).map((app) => [app]),
  ];
  const tasks: Task[] = [];
  for (const group of groups) tasks.push(...(await installTask(build, group, terms)));
  return tasks;
}
