// How a fetched package is built, whatever it was made with.
import type { BuildMethod } from "../../../../core/api/dependencies.js";
import type { Manifest, Watcher } from "../../../../core/api/project.js";
import { isFile, isFolder, isRecord, isStringList, statIfPresent } from "../../../../core/kit.js";
import { COMPILER, NOTHING, commands, scriptMethod } from "../../../shared/builds/choice.js";
import { moduleEntries, runnableEntries, typeEntries, type Entry } from "../../../shared/builds/entries.js";
import { stepsOf } from "../../../shared/scripts/steps.js";

type Values = Readonly<Record<string, unknown>>;

const TSCONFIGS = ["tsconfig.build.json", "tsconfig.json"];
const MAKEFILES = ["GNUmakefile", "makefile", "Makefile"];
const C_VARIABLES = ["CC", "CXX", "CFLAGS", "CXXFLAGS", "CPPFLAGS", "LDFLAGS", "LDLIBS"];
const AUTOCONF = ["configure.ac", "configure.in"];

export interface Facts {
  readonly dir: string;
  readonly manifest: Manifest;
  /** Of its tsmk config. */
  readonly config: Values | undefined;
  /** Whether a path of the package was there before tsmk built anything. */
  came(path: string): boolean;
  readonly isPublished: boolean;
  /** It is the root of a workspace, and no package of its own. */
  readonly isBareRoot: boolean;
  /** It can be built in this process: it lies in the project, and no other package's rules are beside it. */
  readonly mayJoin: boolean;
  readonly mayJoinWithRules: boolean;
}

/** Whether the folder holds something to build from. */
export function hasSources(dir: string, watch: Watcher): boolean {
  const names = ["src", ...TSCONFIGS, ...MAKEFILES, ...AUTOCONF];
  watch.folder(dir);
  return names.some((name) => statIfPresent(`${dir}/${name}`) !== undefined);
}

export const rulesOf = (config: Values | undefined): Values[] =>
  Object.values(isRecord(config?.["rules"]) ? config["rules"] : {}).filter(isRecord);

function isPrebuilt({ manifest, came, isPublished }: Facts): boolean {
  const isThere = (entry: Entry): boolean => entry.some(came);
  const modules = moduleEntries(manifest);
  if (isPublished) return modules.slice(0, 1).every(isThere);
  // A bin alone proves nothing: it is often a few lines that import the built code.
  if (modules.length === 0) return came("index.js");
  return [...runnableEntries(manifest), ...typeEntries(manifest)].every(isThere);
}

/** A config's functions, plugins and hooks expect a process, and a root folder, of their own. */
function byTsmk({ dir, config, mayJoin, mayJoinWithRules }: Facts): BuildMethod {
  const rules = rulesOf(config);
  const isSet = (key: string): boolean => Object.keys(config?.[key] ?? {}).length > 0;
  const hasCode =
    rules.some(({ run }) => typeof run === "function") ||
    ["hooks", "plugins", "disable", "builds", "depPlugins", "depEarlyPlugins"].some(isSet);
  if (mayJoin && !hasCode && (rules.length === 0 || mayJoinWithRules)) return COMPILER;
  return {
    by: "tsmk",
    label: "TSMK",
    steps: [["", "tsmk app"]],
    env: [
      ...rules.flatMap(({ env }) => (isStringList(env) ? env : [])),
      ...(isFolder(`${dir}/c_src`) ? C_VARIABLES : []),
    ],
  };
}

function byMake({ came }: Facts): BuildMethod | undefined {
  const isGenerated = AUTOCONF.some(came) && !came("configure");
  const isConfigured = isGenerated || came("configure");
  if (!isConfigured && !MAKEFILES.some(came)) return undefined;
  const steps = [
    ...(isGenerated ? ["autoreconf --install --force"] : []),
    ...(isConfigured ? ["sh ./configure"] : []),
    "make",
  ];
  return {
    ...commands(
      steps.map((step) => ["", step]),
      "MAKE",
    ),
    env: C_VARIABLES,
  };
}

export function chooseBuildMethod(facts: Facts, watch: Watcher): BuildMethod {
  const { dir, manifest, config, isPublished } = facts;
  if (config !== undefined && !(isPublished && isPrebuilt(facts))) return byTsmk(facts);
  watch.presence(`${dir}/c_src`);
  const hasC = isFolder(`${dir}/c_src`);
  // Its entry points do not tell whether its addon is built.
  const awaitsAddon = hasC && !isPublished && (scriptMethod(manifest, "build") ?? COMPILER) === COMPILER;
  if (isPrebuilt(facts) && !awaitsAddon) return NOTHING;
  // Such a prepare script only installs git hooks.
  const setsUpHooks = stepsOf(manifest, "prepare").every(([, command]) =>
    /^(npx\s+)?(husky|simple-git-hooks|lefthook)( install)?\s*(\|\|.*)?$/.test(command),
  );
  const name = stepsOf(manifest, "build").length > 0 || setsUpHooks ? "build" : "prepare";
  const script = facts.isBareRoot ? undefined : scriptMethod(manifest, name);
  const hasOldCompiler = /^[~^]?[1-4](\.|$)/.test(manifest.devDependencies?.["typescript"] ?? "");
  if (script !== undefined && script !== COMPILER) return script;
  watch.folder(dir);
  const tsconfig = TSCONFIGS.find((each) => isFile(`${dir}/${each}`));
  if (tsconfig !== undefined) return hasOldCompiler ? commands([["", `tsc -p ${tsconfig}`]]) : byTsmk(facts);
  return (
    (script === undefined ? byMake(facts) : undefined) ??
    (isFolder(`${dir}/src`) || hasC || facts.isBareRoot ? byTsmk(facts) : NOTHING)
  );
}
