// From the chosen packages to their links, and to the order in which they are built.
import { posix } from "node:path";
import type { DependencyBuild } from "../../../../core/api/dependencies.js";
import { isFolder, joinPath } from "../../../../core/kit.js";
import { binsOf, moduleEntries, runnableEntries } from "../../../shared/builds/entries.js";
import { rulesOf } from "./build-method.js";
import { isLinked } from "./checkout.js";
import type { Choice } from "./choice.js";
import type { Link, LinkPlan } from "./linking.js";
import { companion, projectCopies, type Needs } from "./needs.js";
import { MARKER, type Installation } from "./npm.js";
import { listOf, type Package } from "./packages.js";
import type { Pass, Wave } from "./resolution.js";
import { recordsOf } from "./snapshot.js";

/** A package in its final place. */
export interface Settled {
  readonly choice: Choice;
  readonly found: Package;
  readonly dir: string;
  readonly needs: Needs;
  installation: Installation;
}

/** The keys of a dependency's config that bear on a build in this process. */
const JOINING_KEY = /^(rules|genDir|(tsc|dtl|gettext|cSrc)[A-Z]\w*|(c|cxx|ld)flags|ldlibs)$/;

function linksTo(
  name: string,
  dir: string,
  { manifest }: Pick<Package, "manifest">,
  owner: string,
  only?: Link["only"],
): Link[] {
  const bins = binsOf({ name, ...manifest }).filter(
    ([command, path]) => /^[^.]/.test(command) && !/^(\/|\.\.)/.test(path),
  );
  return [
    { name, owner, to: [dir], only },
    ...bins.map(([command, path]) => ({ name: `.bin/${command}`, owner, to: [`${dir}/${path}`], only })),
  ];
}

export function planLinks(
  pass: Pass,
  choices: ReadonlyMap<string, Choice>,
  all: readonly Settled[],
): LinkPlan[] {
  const { store, request } = pass;
  const linksOf = ({ request: { name }, contents }: Choice, only?: Link["only"]): Link[] =>
    linksTo(name, store.placeOf(name), contents!.packages[0]!, name, only);
  const present = [...choices.values()].filter(({ contents }) => contents !== undefined);
  const spared =
    request.isPartial || !request.knowsAll
      ? "all"
      : [...choices.values()]
          .filter(({ contents }) => contents === undefined)
          .map(({ request: { name } }) => name);
  const inRoot = present.flatMap((choice) =>
    choice.request.isDirect
      ? linksOf(choice)
      : projectCopies(pass, choice.request.name).length > 0
        ? []
        : linksOf(choice, "free"),
  );
  const inApps = request.apps.slice(1).map(([dir, , declares]): LinkPlan => {
    const rivals = present.filter(({ request: { name, isDirect } }) => isDirect && declares.includes(name));
    return {
      folder: `${dir}/node_modules`,
      isProjects: true,
      links: rivals.flatMap((choice) => linksOf(choice, "taken")),
      spared,
    };
  });

  const inPackages = all.map(({ choice, found, dir, needs, installation }): LinkPlan => {
    const owner = choice.request.name;
    const links = needs.sources.flatMap((other) => linksOf(other));
    for (const [name, app] of needs.apps)
      links.push(
        ...linksTo(
          name,
          app,
          pass.build.project.apps.find((each) => each.dir === app)!,
          owner,
        ),
      );
    const siblings = all.filter(
      (other) => other.choice === choice && found.siblings.includes(other.found.path),
    );
    for (const other of siblings)
      links.push(
        ...linksTo(
          other.found.name,
          other.dir,
          other.found,
          owner,
          isLinked(choice.checkout!) ? "free" : undefined,
        ),
      );
    for (const [name, to] of needs.links) links.push({ name, owner, to });
    // The peers of its npm dependencies, which npm installed beside them.
    for (const [path, entry] of Object.entries(installation.pins?.packages ?? {})) {
      const name = path.slice("node_modules/".length);
      const [other, copies] = [companion(choices, choice, name), projectCopies(pass, name)];
      if (entry["peer"])
        links.push(...(other ? linksOf(other) : copies.length > 0 ? [{ name, owner, to: copies }] : []));
    }
    // As in a workspace, the packages of a repository find each other's shared settings without declaring them.
    for (const [name, path] of found.path === "." ? choice.contents!.members : [])
      links.push({ name, owner, to: [joinPath(dir, path)], only: "free" });
    return {
      folder: `${dir}/node_modules`,
      isProjects: false,
      links,
      spared: request.isPartial ? "all" : [],
    };
  });
  const isBlank = ({ folder, links }: LinkPlan): boolean => {
    if (links.length > 0) return false;
    pass.watch.presence(`${folder}/.tsmk-links`);
    return !isFolder(folder);
  };
  return [
    { folder: "node_modules", isProjects: true, links: inRoot, spared },
    ...[...inApps, ...inPackages].filter((plan) => !isBlank(plan)),
  ];
}

function dependencyBuildOf(
  { store }: Pass,
  { choice, found, dir, needs }: Settled,
  upstream: readonly string[],
): DependencyBuild {
  const { name, manifest, buildMethod, config, path } = found;
  const { home } = choice.checkout!;
  const hasTests = Object.keys(choice.checkout!.state?.files ?? {}).some((file) =>
    /\.(test|spec)\.|__tests__\//.test(file),
  );
  const joins = buildMethod.by === "compiler" && (config !== undefined || hasTests);
  const values = Object.fromEntries(
    Object.entries(config?.values ?? {}).filter(([key]) => JOINING_KEY.test(key)),
  );
  // Its tests would need its test dependencies.
  if (hasTests) values["tscExclude"] = [...listOf(values["tscExclude"]), "*.test.*", "*.spec.*", "__tests__"];
  const peers = [...needs.links.values()].flat().map((folder) => `${folder}/package.json`);
  return {
    name,
    dir,
    manifest: Object.fromEntries(
      ["name", "version", "bin", "main", "exports", "types", "typings"].map((key) => [key, manifest[key]]),
    ),
    managed: false,
    buildMethod,
    upstream,
    top: home,
    installed: [...new Set([`${dir}/${MARKER}`, `${home}/${MARKER}`, ...peers])],
    isLinked: isLinked(choice.checkout!),
    stateFolder: recordsOf(store.recordsOf(choice.request.name), path),
    config: joins ? { source: config?.source ?? { file: dir, dir, fingerprint: "" }, values } : undefined,
  };
}

function entriesOf({
  choice,
  found: { name, manifest, buildMethod, isOptedOut },
  dir,
}: Settled): Wave["entries"] {
  const isBuilt = buildMethod.by !== "nothing";
  const entries = isOptedOut ? [] : isBuilt ? runnableEntries(manifest) : moduleEntries(manifest).slice(0, 1);
  const cause = isBuilt ? "its build did not make it" : "nothing there builds it";
  const fix = `Give it a command in depBuilds, or name it in noAutopatch${isLinked(choice.checkout!) ? "" : `; tsmk update n=${choice.request.name} FORCE=1 restores its files`}.`;
  return entries.map((entry) => ({
    paths: entry.map((path) => posix.join(dir, path)),
    error: `${name} lacks its entry point ${posix.join(dir, entry[0]!)}: ${cause}. ${fix}`,
  }));
}

export function planWaves(pass: Pass, all: readonly Settled[]): Wave[] {
  const direct = ({ choice, found, needs }: Settled): Settled[] =>
    all.filter((other) =>
      other.choice === choice
        ? found.siblings.includes(other.found.path)
        : needs.sources.includes(other.choice) && other.found === other.choice.contents!.packages[0],
    );
  // Each after what it needs. A package.json may close a cycle, which the link that closes it then does not order.
  const upstream = new Map<Settled, Set<Settled>>();
  const begun = new Set<Settled>();
  const visit = (settled: Settled): void => {
    if (begun.has(settled)) return;
    begun.add(settled);
    for (const other of direct(settled)) visit(other);
    upstream.set(
      settled,
      new Set(
        direct(settled).flatMap((other) => (upstream.has(other) ? [...upstream.get(other)!, other] : [])),
      ),
    );
  };
  for (const settled of all) visit(settled);

  const appsOf = (settled: Settled): string[] =>
    settled.found.buildMethod.by === "nothing"
      ? []
      : [...new Set([settled, ...upstream.get(settled)!].flatMap(({ needs }) => [...needs.apps.values()]))];
  // A local application may itself need the other dependencies, so those that wait for one come last.
  const waits = (settled: Settled): boolean =>
    [settled, ...upstream.get(settled)!].some((each) => appsOf(each).length > 0);
  const order = [...upstream.keys()].sort((a, b) => Number(waits(a)) - Number(waits(b)));
  const waves: { apps: string[]; members: Settled[] }[] = [];
  for (const settled of order) {
    const last = waves.at(-1);
    const apps = appsOf(settled).filter((dir) => !waves.some((wave) => wave.apps.includes(dir)));
    // Within one wave all rules run before any compiler, and so before the tools that they may call are built.
    const hasRules =
      settled.found.buildMethod.by === "compiler" && rulesOf(settled.found.config?.values).length > 0;
    if (
      last === undefined ||
      apps.length > 0 ||
      (hasRules &&
        last.members.some(
          (other) => upstream.get(settled)!.has(other) && other.found.buildMethod.by !== "nothing",
        ))
    )
      waves.push({ apps, members: [] });
    waves.at(-1)!.members.push(settled);
  }
  return waves.map(({ apps, members }) => ({
    apps,
    entries: members.flatMap(entriesOf),
    dependencyBuilds: members.flatMap((settled) => {
      const dependencyBuild = dependencyBuildOf(pass, settled, [
        ...[...upstream.get(settled)!].map(({ dir }) => dir),
        ...appsOf(settled).map((dir) => (dir === "." ? "dist" : dir)),
      ]);
      if (dependencyBuild.buildMethod.by !== "nothing" || settled.choice.contents!.packages.length > 1)
        return [dependencyBuild];
      // One that is built no longer still has outputs to lose.
      pass.watch.presence(dependencyBuild.stateFolder);
      return isFolder(dependencyBuild.stateFolder) ? [dependencyBuild] : [];
    }),
  }));
}
