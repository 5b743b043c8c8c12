// The package.json that goes into a tarball. The user's own is only read.
import type { App, Build } from "../../../core/api/index.js";
import type { Manifest } from "../../../core/api/project.js";
import {
  DEPENDENCY_FIELDS,
  UsageError,
  isRecord,
  isStringList,
  redact,
  refuseUndecoded,
} from "../../../core/kit.js";
import { manifestFileOf, type Package } from "./packages.js";
import { localRange, publicRange, type Outcome } from "./ranges.js";
import { sourceRange } from "./source-ranges.js";

/** The fields that `publishConfig` replaces for pnpm and Yarn. */
const REPLACEABLE = new Set(
  "bin browser cpu engines es2015 esnext exports imports libc main module os type types typesVersions typings umd:main unpkg".split(
    " ",
  ),
);
/** They belong to the making of a tarball, and Yarn 1 would run them again on the finished one. */
const PACKING_SCRIPT = /^((pre|post)?publish|prepublishOnly|(pre|post)pack|prepare)$/;
const CREDENTIAL = /(^|:)_(auth|authToken|password)$/;

export interface LocalNeed {
  readonly app: App;
  readonly range: string;
}

export interface Draft {
  readonly manifest: Manifest;
  /** The applications that a consumer gets with it. */
  readonly needs: readonly LocalNeed[];
  /** Source dependencies that it does not declare for run time, and that count only if its code imports them. */
  readonly undeclared: readonly (readonly [name: string, Outcome])[];
}

const without = (value: object, isDropped: (key: string) => boolean): Record<string, unknown> =>
  Object.fromEntries(Object.entries(value).filter(([key]) => !isDropped(key)));

/** With `publishConfig` applied, and the ranges still as written. */
export function shapedManifest({ app, version, publishConfig }: Package): Manifest {
  const refuse = (fault: string): never => {
    throw new UsageError(`${manifestFileOf(app)}: ${fault}.`);
  };
  refuseUndecoded(JSON.stringify(app.manifest), manifestFileOf(app));
  const { scripts, files, bundleDependencies, bundledDependencies, dependencies = {} } = app.manifest;
  if (files !== undefined && !isStringList(files)) refuse('"files" must be a list of paths and globs');
  const bundled = bundleDependencies ?? bundledDependencies;
  if (Object.keys(bundled === true ? dependencies : bundled || {}).length > 0)
    refuse("tsmk does not pack bundleDependencies. Remove the field, or pack with your package manager");
  if (publishConfig["directory"] !== undefined)
    refuse('tsmk packs the folder of this file. Use "files" in place of publishConfig.directory');
  for (const [key, value] of Object.entries(publishConfig))
    if (CREDENTIAL.test(key) || (typeof value === "string" && redact(value) !== value))
      refuse("publishConfig holds credentials, which would be published. Move them to .npmrc");
  return {
    ...without(app.manifest, (key) => key === "packageManager" || key === "workspaces"),
    ...without(publishConfig, (key) => !REPLACEABLE.has(key)),
    version,
    ...(isRecord(scripts) && { scripts: without(scripts, (name) => PACKING_SCRIPT.test(name)) }),
    ...(app.manifest["publishConfig"] !== undefined && {
      publishConfig: without(publishConfig, (key) => REPLACEABLE.has(key)),
    }),
  };
}

export function rangeOrRefusal({ app }: Package, name: string, outcome: Outcome): string {
  if (outcome.fault === undefined) return outcome.range;
  throw new UsageError(`${manifestFileOf(app)}: ${app.name} needs ${name}, which ${outcome.fault}.`);
}

export const withDependencies = (manifest: Manifest, added: Readonly<Record<string, string>>): Manifest =>
  Object.keys(added).length === 0
    ? manifest
    : { ...manifest, dependencies: { ...manifest.dependencies, ...added } };

export async function draftManifest(build: Build, pack: Package): Promise<Draft> {
  const { project, declared } = build;
  const { app } = pack;
  const manifest: Record<string, unknown> = { ...shapedManifest(pack) };
  const needs: LocalNeed[] = [];
  const named = new Set([pack.name]);
  const accept = (name: string, outcome: Outcome): string => {
    const range = rangeOrRefusal(pack, name, outcome);
    if ("local" in outcome && outcome.local !== undefined)
      needs.push({ app: outcome.local, range: range.replace(/^npm:.+@/, "") });
    named.add(name);
    return range;
  };
  for (const field of DEPENDENCY_FIELDS.filter((each) => app.manifest[each])) {
    const ranges: [string, string][] = [];
    for (const [name, given] of Object.entries(app.manifest[field]!)) {
      const outcome = await publicRange(project, app, name, given);
      if (field !== "devDependencies") ranges.push([name, accept(name, outcome)]);
      // No consumer installs these, so one that cannot be named is left out.
      else if (outcome.fault === undefined) ranges.push([name, outcome.range]);
    }
    manifest[field] = Object.fromEntries(ranges);
  }

  const added: Record<string, string> = {};
  for (const { name, app: local, field } of project.localDeps(app))
    if (field === "localDeps" && !named.has(name))
      added[name] = accept(name, localRange(project, name, local, "^"));
  const undeclared: [string, Outcome][] = [];
  for (const dep of (await declared.dependencySource?.declared(build)) ?? []) {
    if (named.has(dep.name) || dep.requests.every(({ kind }) => kind === "testDeps")) continue;
    const outcome = await sourceRange(build, dep);
    if (dep.requests.some(({ by, kind }) => by === app.name && kind === "deps"))
      added[dep.name] = accept(dep.name, outcome);
    else undeclared.push([dep.name, outcome]);
  }
  return { manifest: withDependencies(manifest, added), needs, undeclared };
}
