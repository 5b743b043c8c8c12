// Where each thing that a fetched package asks for comes from: a link, or npm.
import { posix } from "node:path";
import satisfies from "semver/functions/satisfies.js";
import validRange from "semver/ranges/valid.js";
import {
  UsageError,
  isFile,
  isFolder,
  isRecord,
  isStringList,
  joinPath,
  readManifest,
  relativeTo,
  statIfPresent,
} from "../../../../core/kit.js";
import { catalogRange } from "../../../shared/builds/catalogs.js";
import { moduleEntries } from "../../../shared/builds/entries.js";
import type { Choice } from "./choice.js";
import type { NpmPins } from "./lock-file.js";
import type { Package } from "./packages.js";
import type { Pass } from "./resolution.js";

export interface Needs {
  readonly npm: NpmPins["wants"];
  /** Tarballs among its files that it installs from, by the name that npm is given. */
  readonly tarballs: ReadonlyMap<string, string>;
  readonly sources: readonly Choice[];
  /** The folders of local applications, by name. */
  readonly apps: ReadonlyMap<string, string>;
  /** Other links: for each name, the folders that may hold it, the best first. */
  readonly links: ReadonlyMap<string, readonly string[]>;
}

/** Where the project's own copy of an npm package is, if the project declares one. */
export function projectCopies({ request: { apps } }: Pass, name: string): string[] {
  const dirs = apps.filter(([, , declares]) => declares.includes(name)).map(([dir]) => dir);
  return dirs.length === 0
    ? []
    : [...new Set([...dirs, "."])].map((dir) => joinPath(dir, `node_modules/${name}`));
}

/** Another source dependency that is there whenever this one is, whatever the target. */
export function companion(
  choices: ReadonlyMap<string, Choice>,
  choice: Choice,
  name: string,
): Choice | undefined {
  const other = choices.get(name);
  if (other === undefined || other === choice || other.contents === undefined) return undefined;
  return other.kinds.has("deps") || [...choice.kinds].every((kind) => other.kinds.has(kind))
    ? other
    : undefined;
}

export async function needsOf(
  pass: Pass,
  choices: ReadonlyMap<string, Choice>,
  choice: Choice,
  found: Pick<Package, "path" | "manifest" | "isBuilt">,
): Promise<Needs> {
  const { path, manifest, isBuilt } = found;
  const { tree, home, copiedFrom } = choice.checkout!;
  const { members = new Map<string, string>(), requests = [] } = choice.contents ?? {};
  const npm = {
    dependencies: {} as Record<string, string>,
    optionalDependencies: {} as Record<string, string>,
  };
  const [sources, tarballs, apps, links] = [
    new Set<Choice>(),
    new Map<string, string>(),
    new Map<string, string>(),
    new Map<string, string[]>(),
  ];
  const localApp = (name: string): string | undefined =>
    pass.request.apps.find(([, own]) => own === name)?.[0];
  for (const { name } of requests) {
    const [app, other] = [localApp(name), choices.get(name)];
    if (app !== undefined) apps.set(name, app);
    else if (other?.contents !== undefined) sources.add(other);
  }

  const {
    dependencies = {},
    optionalDependencies = {},
    peerDependencies = {},
    peerDependenciesMeta: meta,
  } = manifest;
  const bundled = manifest["bundleDependencies"] ?? manifest["bundledDependencies"];
  const ranges = {
    ...peerDependencies,
    ...(isBuilt && manifest.devDependencies),
    ...dependencies,
    ...optionalDependencies,
  };
  for (const [name, given] of Object.entries(ranges)) {
    const place = `${posix.join(home, path, "package.json")}: "${name}": "${given}"`;
    if (!/^(@[^./][^/]*\/)?[^./][^/]*$/.test(name)) throw new UsageError(`${place} names no package.`);
    const [isPeer, isRuntime] = [
      name in peerDependencies,
      name in dependencies || name in optionalDependencies,
    ];
    const isBundled =
      (bundled === true || (isStringList(bundled) && bundled.includes(name))) &&
      choice.checkout!.state?.isPublished;
    if (name === "tsmk" || isBundled || apps.has(name) || requests.some((request) => request.name === name))
      continue;
    const range = given.startsWith("catalog:") ? await catalogRange(name, given, tree) : given;
    const other =
      isPeer || isRuntime || members.has(name) || given.startsWith("file:")
        ? companion(choices, choice, name)
        : undefined;
    const version = other?.contents!.packages[0]!.manifest.version;
    const fits =
      isPeer ||
      members.has(name) ||
      !version ||
      !validRange(range) ||
      satisfies(version, range!, { includePrerelease: true });
    const [, local] = /^(?:file:|link:|portal:|(?=\.\.?\/))(.*)$/.exec(range ?? "") ?? [];
    const target =
      local === undefined
        ? undefined
        : posix.join(local.startsWith("/") ? "" : posix.join(copiedFrom ?? tree, path), local);
    if (other !== undefined && fits) sources.add(other);
    else if ((isPeer || isRuntime || members.has(name)) && localApp(name) !== undefined)
      apps.set(name, localApp(name)!);
    else if (members.has(name) && !/^(npm|git|git\+\w+|github|https?):/.test(given))
      links.set(name, [posix.join(home, members.get(name)!)]);
    else if (isPeer && projectCopies(pass, name).length > 0) links.set(name, projectCopies(pass, name));
    else if (target !== undefined && isFolder(target)) {
      links.set(name, [target.replace(tree, () => home)]);
      const [main = ["."]] = moduleEntries(
        await readManifest(pass.build.project.root, relativeTo(pass.build.project.root, target)),
      );
      if (!main.some((file) => statIfPresent(`${target}/${file}`)))
        pass.warn(`${place} names a folder that is not built. Add "${name}" to deps, and tsmk builds it.`);
    } else if (
      range === undefined ||
      range.startsWith("workspace:") ||
      (target !== undefined && !isFile(target))
    ) {
      if (name in dependencies)
        throw new UsageError(
          `${place} means a package that was not fetched with it. Use git-subfolder, or add "${name}" to deps.`,
        );
    } else if (
      isRuntime ||
      !(isRecord(meta) && isRecord(meta[name]) && meta[name]["optional"]) ||
      (isBuilt && name in (manifest.devDependencies ?? {}))
    ) {
      if (target !== undefined) tarballs.set(`local-${tarballs.size}.tgz`, target);
      npm[name in optionalDependencies ? "optionalDependencies" : "dependencies"][name] =
        target === undefined ? range : `file:local-${tarballs.size - 1}.tgz`;
    }
  }
  return { npm, tarballs, sources: [...sources], apps, links };
}
