// The package.json entries that let plain npm supply the local and the source dependencies.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import {
  DEPENDENCY_FIELDS,
  PNPM_WORKSPACE,
  findConfigFile,
  isFile,
  isRecord,
  joinPath,
  readManifest,
  redact,
} from "../../../core/kit.js";
import { rangeFor } from "../../shared/builds/npm-range.js";
import { stepsOf } from "../../shared/scripts/steps.js";
import type { Edits } from "./edits.js";

function declare(edits: Edits, app: App, field: string, name: string, range: string): void {
  const file = joinPath(app.dir, "package.json");
  const existing = DEPENDENCY_FIELDS.find(
    (each) => each !== "peerDependencies" && edits.get(file, [each, name]) !== undefined,
  );
  edits.set(file, [existing ?? field, name], range);
}

function addWorkspaces({ project }: Build, edits: Edits, cannot: (what: string) => void): void {
  const unmanaged = project.apps.filter(({ managed }) => !managed);
  for (const { dir, name } of unmanaged) {
    const [file, { type }] = [joinPath(dir, "package.json"), project.apps[0]!.manifest];
    edits.set(file, ["name"], name);
    // Until now the root's package.json gave its module format.
    if (!isFile(file) && type !== undefined) edits.set(file, ["type"], type);
    if (!isFile(file) && isFile(`${dir}/src/index.ts`) && !isFile(`${dir}/tsconfig.json`))
      edits.set(file, ["main"], "dist/index.js");
  }
  const usesNpm =
    !project.apps[0]!.manifest.packageManager?.match(/^(pnpm|yarn)/) &&
    ![PNPM_WORKSPACE, "yarn.lock"].some(isFile);
  if (unmanaged.length > 0 && isFile(PNPM_WORKSPACE))
    cannot(`the applications that ${PNPM_WORKSPACE} does not list; add "apps/*" to it`);
  else if (unmanaged.length > 0)
    edits.append(
      "package.json",
      isRecord(edits.get("package.json", ["workspaces"])) ? ["workspaces", "packages"] : ["workspaces"],
      "apps/*",
    );
  for (const app of project.apps) {
    const needed = project.localDeps(app);
    for (const { name, app: other, field } of needed) {
      if (field !== "localDeps" && usesNpm && app.manifest[field]![name]!.startsWith("workspace:"))
        edits.set(
          joinPath(app.dir, "package.json"),
          [field, name],
          name === other.name && other.dir !== "." ? "*" : `file:${posix.relative(app.dir, other.dir)}`,
        );
      if (field !== "localDeps" || needed.some((each) => each.name === name && each.field !== field))
        continue;
      const range = isFile(PNPM_WORKSPACE)
        ? "workspace:*"
        : other.dir === "."
          ? `file:${posix.relative(app.dir, ".")}`
          : "*";
      declare(edits, app, "dependencies", name, range);
    }
  }
}

export async function addDependencies(
  build: Build,
  edits: Edits,
  cannot: (what: string) => void,
): Promise<void> {
  const { project, declared } = build;
  addWorkspaces(build, edits, cannot);
  for (const {
    name,
    source,
    resolved,
    dir,
    needsBuild,
    requests,
  } of (await declared.dependencySource?.declared(build)) ?? []) {
    const range = rangeFor(name, resolved ?? source);
    if (range === undefined || range.includes("=***")) {
      cannot(`the dependency ${name}, "${redact(source)}"`);
      continue;
    }
    for (const { by, kind } of requests.filter(({ isDirect }) => isDirect)) {
      const [app, winner] = [by, requests[0]!.by].map((each) =>
        project.apps.find((other) => other.name === each)!,
      ) as [App, App];
      const base = resolved === undefined ? winner.dir : ".";
      const placed = range.replace(
        /^file:(?!\/)(.*)/s,
        (_, path: string) => `file:${posix.relative(app.dir, posix.join(base, path))}`,
      );
      declare(
        edits,
        app,
        kind === "deps" || kind === "relDeps" ? "dependencies" : "devDependencies",
        name,
        placed,
      );
    }
    const isPrepared = stepsOf(await readManifest(project.root, dir), "prepare").length > 0;
    if (needsBuild && !isPrepared) cannot(`the build of ${name}, which has no prepare script`);
    else if (findConfigFile(dir) !== undefined) cannot(`what the tsmk config of ${name} asks for`);
  }
}
