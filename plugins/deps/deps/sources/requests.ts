// What the configs and the command line say about source dependencies.
import type { BuildCommand, DependencyKind } from "../../../../core/api/dependencies.js";
import type { Build } from "../../../../core/api/index.js";
import type { ConfigSource } from "../../../../core/api/plugin.js";
import { UsageError, isPackageName, isStringList, platformName, relativeTo } from "../../../../core/kit.js";
import { checkBuild } from "../../../shared/builds/choice.js";
import type { DepsSettings } from "../settings.js";

export const LOCK_FILE = "tsmk.lock";
/** tsmk's own folder among the dependencies. */
export const STORE_STATE = ".state";
/** In the order of choice. The first two are always fetched. */
export const KINDS: readonly DependencyKind[] = [
  "deps",
  "buildDeps",
  "testDeps",
  "docDeps",
  "relDeps",
  "shellDeps",
];

export interface Request {
  readonly name: string;
  /** It may hold credentials. */
  readonly spec: string;
  readonly kind: DependencyKind;
  /** The name of who asks. */
  readonly by: string;
  readonly isDirect: boolean;
  /** Where it stands, for errors. */
  readonly origin: string;
  /** The folder that its relative paths start from. */
  readonly base: string;
  /** Where that folder will be, if it is still in a draft. */
  readonly finalBase?: string;
  /** What the config that asks says about handling it. */
  readonly wishes?: Wishes;
}

/** What a config says about its dependencies, besides where they come from. */
export interface Wishes {
  readonly patches: Readonly<Record<string, readonly string[]>>;
  readonly builds: Readonly<Record<string, BuildCommand | false>>;
  readonly noAutopatch: readonly string[];
  readonly methods: Readonly<Record<string, unknown>>;
}

export interface Declarations {
  readonly requests: readonly Request[];
  readonly wishes: Omit<Wishes, "methods">;
  /** The code of the config's fetch methods, by name. */
  readonly methodCode: Readonly<Record<string, string>>;
  readonly ignored: readonly string[];
  /** The `dep_` words of the command line. */
  readonly overrides: Readonly<Record<string, string>>;
  /** The local applications, with all that a dependency can learn of them. */
  readonly apps: readonly (readonly [dir: string, name: string | undefined, declares: readonly string[]])[];
  /** "if-locked" is CI's default: a project that has no lock file may get one. */
  readonly frozen: boolean | "if-locked";
  readonly mayReplaceEdits: boolean;
  /** A config chosen with -f does not know the other configs' dependencies. */
  readonly knowsAll: boolean;
  readonly runtime: string;
}

export function checkName(name: string, origin: string): void {
  if (isPackageName(name)) return;
  throw new UsageError(
    `${origin}: a dependency's name must be a package name, such as "left" or "@scope/left".`,
  );
}

const originOf = (file: string, key: string, name: string): string =>
  `${file}: ${key}${/^\w+$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`}`;

export function requestsIn(
  table: Readonly<Record<string, unknown>>,
  kind: DependencyKind,
  file: string,
  rest: Pick<Request, "by" | "isDirect" | "base" | "finalBase" | "wishes">,
): Request[] {
  return Object.entries(table).flatMap(([name, spec]) => {
    const origin = originOf(file, kind, name);
    checkName(name, origin);
    if (spec === undefined) return [];
    if (typeof spec === "string" && spec.trim() !== "")
      return [{ ...rest, name, spec: spec.trim(), kind, origin }];
    throw new UsageError(`${origin} must be a string, such as "git URL REF".`);
  });
}

type Placed = readonly {
  readonly value: Readonly<Record<string, unknown>>;
  readonly source: Pick<ConfigSource, "file" | "dir">;
}[];

/** Where two configs name one dependency, the first counts. */
function merge<T>(
  tables: Placed,
  key: string,
  check: (given: unknown, origin: string, dir: string) => T,
): Record<string, T> {
  return Object.fromEntries(
    tables
      .toReversed()
      .flatMap(({ value, source }) =>
        Object.entries(value).map(([name, given]) => [
          name,
          check(given, originOf(source.file, key, name), source.dir),
        ]),
      ),
  );
}

export const readPatches = (root: string, tables: Placed): Wishes["patches"] =>
  merge(tables, "patches", (given, origin, dir) => {
    const files = [given].flat();
    if (isStringList(files))
      return files.map((file) => relativeTo(root, file.startsWith("/") ? file : `${dir}/${file}`));
    throw new UsageError(`${origin} must be a patch file, or a list of them.`);
  });

export const readBuilds = (tables: Placed): Wishes["builds"] => merge(tables, "depBuilds", checkBuild);

export const readMethods = (tables: Placed): Wishes["methods"] =>
  merge(tables, "fetchMethods", (given, origin) => {
    if (typeof given === "string" || typeof given === "function") return given;
    throw new UsageError(`${origin} must be a shell command or a function.`);
  });

/** The direct ones, in the order of choice. */
export function readRequests({ project }: Build, settings: DepsSettings): Request[] {
  const requests = KINDS.flatMap((kind) =>
    settings.kinds[kind].inConfigs().flatMap(({ value, source: { file, dir } }) =>
      requestsIn(value, kind, file, {
        by: project.apps.find((app) => app.dir === dir)!.name,
        isDirect: true,
        base: dir,
      }),
    ),
  );
  for (const [name, spec] of project.argumentsFrom("dep_")) {
    if (name.endsWith("_commit") || requests.some((request) => request.name === name)) continue;
    checkName(name, `dep_${name}`);
    // It may be a dependency's dependency, or a new one: as the last direct one it wins either way.
    requests.push({
      name,
      spec,
      kind: "deps",
      by: project.apps[0]!.name,
      isDirect: true,
      origin: `dep_${name}`,
      base: ".",
    });
  }
  return requests;
}

export function readDeclarations(
  { project }: Build,
  settings: DepsSettings,
  requests: readonly Request[],
): Declarations {
  const { frozen } = settings;
  return {
    requests,
    wishes: {
      patches: readPatches(project.root, settings.patches.inConfigs()),
      builds: readBuilds(settings.builds.inConfigs()),
      noAutopatch: settings.noAutopatch.get(),
    },
    methodCode: Object.fromEntries(
      Object.entries(readMethods(settings.methods.inConfigs())).map(([name, code]) => [name, String(code)]),
    ),
    ignored: settings.ignored.get(),
    overrides: Object.fromEntries(project.argumentsFrom("dep_")),
    apps: project.apps.map(({ dir, name, manifest }) => [
      dir,
      dir === "." ? manifest.name : name,
      Object.keys({
        ...manifest.dependencies,
        ...manifest.devDependencies,
        ...manifest.optionalDependencies,
        ...manifest.peerDependencies,
      }),
    ]),
    frozen: frozen.get() && (frozen.isSet() || "if-locked"),
    mayReplaceEdits: settings.force.get(),
    knowsAll: project.chosenConfig === undefined,
    runtime: `${platformName()} ${process.versions.modules}`,
  };
}
