// What the project's configs say about one package's script: what it depends on, and what of it is cached.
import type { DependencyBuild } from "../../../core/api/dependencies.js";
import type { App, Build } from "../../../core/api/index.js";
import type { Watcher } from "../../../core/api/project.js";
import { UsageError, isOutside } from "../../../core/kit.js";
import { isDependency } from "../builds/commanded.js";
import { SHARD_VARIABLE, shardsItself } from "../shard.js";
import type { Definition, SharedTerms } from "./definition.js";
import { Packages } from "./packages.js";
import { pipelineOf } from "./pipeline.js";
import { NO_TERMS, type ScriptTerms } from "./script-terms.js";
import type { TurboConfig } from "./turbo-config.js";
import { ALWAYS_PASSED } from "./turbo-variables.js";
import { Turbo } from "./turbo.js";
import { variableMatcher, variablesMatching } from "./variables.js";

/** What tsmk and the package manager tell a script, and a tsmk that it starts. */
const OWN_VARIABLES = [
  "TSMK_*",
  "SKIP_DEPS",
  "CONVENTIONS",
  "npm_*",
  "PNPM_SCRIPT_SRC_DIR",
  "INIT_CWD",
  "NODE",
];

function termsFrom(definition: Definition, shared: SharedTerms): ScriptTerms {
  const { isStrict, cache, isCachedByDefault = false } = definition;
  const lists = [shared.env ?? [], definition.env ?? []];
  // Listing the environment is slow enough to show in a run with nothing to do.
  const set =
    isStrict || lists.flat().some((pattern) => pattern.includes("*")) ? Object.keys(process.env) : [];
  const env = new Set(lists.flatMap((patterns) => variablesMatching(patterns, set)));
  const passing = [ALWAYS_PASSED, OWN_VARIABLES, shared.passThroughEnv, definition.passThroughEnv];
  const tests = isStrict ? passing.map(variableMatcher) : [];
  return {
    inputs: [...new Set([...(definition.inputs ?? []), ...(shared.inputs ?? [])])],
    outputs: (definition.outputs ?? []).filter((glob) => !isOutside(glob)),
    env: [...env].sort(),
    hidden: isStrict ? set.filter((name) => !env.has(name) && !tests.some((passes) => passes(name))) : [],
    cache,
    isDeclared: cache ?? isCachedByDefault,
  };
}

/** A dependency's turbo.json is not the user's to mend, so it only gives hints, and none if it cannot be followed. */
async function dependencyTerms(
  { project }: Build,
  app: DependencyBuild,
  script: string,
): Promise<ScriptTerms> {
  const read = async (watch: Watcher): Promise<TurboConfig | null> =>
    (await import("./read-turbo.js")).readTurbo(
      app.top,
      app.top === app.dir ? [] : [app.dir],
      undefined,
      watch,
    );
  try {
    const config = await project.remember(`config of Turborepo for ${app.dir}`, read, app.top);
    if (config === null) return NO_TERMS;
    const turbo = new Turbo(config, new Packages({ apps: [app], localDeps: () => [] }));
    const { inputs, outputs, env } = turbo.definitionOf(app, script) ?? {};
    return termsFrom({ inputs, outputs, env }, turbo.shared);
  } catch (error) {
    if (error instanceof UsageError) return NO_TERMS;
    throw error;
  }
}

export async function termsOf(build: Build, app: App, script: string): Promise<ScriptTerms> {
  if (isDependency(app)) return dependencyTerms(build, app, script);
  const pipeline = await pipelineOf(build);
  const terms = termsFrom(pipeline.definitionOf({ app, script }), pipeline.shared);
  // A script that is dealt to one shard has to do all of its work there.
  if (process.env[SHARD_VARIABLE] === undefined || terms.env.includes(SHARD_VARIABLE)) return terms;
  const others = terms.hidden.filter((name) => name !== SHARD_VARIABLE);
  if (shardsItself(app, script)) return { ...terms, env: [...terms.env, SHARD_VARIABLE], hidden: others };
  return { ...terms, hidden: [...others, SHARD_VARIABLE] };
}
