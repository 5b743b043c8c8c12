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

interface Environment {
  readonly names: readonly string[];
  /** Those that strict mode hides unless a config names them. */
  readonly hideable: readonly string[];
}

const environments = new WeakMap<Build, Environment>();

/** Listing it for each package would show in a run with nothing to do. */
function environmentOf(build: Build): Environment {
  if (!environments.has(build)) {
    const names = Object.keys(process.env);
    const alwaysPasses = variableMatcher([...ALWAYS_PASSED, ...OWN_VARIABLES]);
    environments.set(build, { names, hideable: names.filter((name) => !alwaysPasses(name)) });
  }
  return environments.get(build)!;
}

function termsFrom(build: Build, definition: Definition, shared: SharedTerms): ScriptTerms {
  const { isStrict, cache, isCachedByDefault = false } = definition;
  const matching = (patterns: readonly string[] = []): string[] =>
    patterns.length === 0 ? [] : variablesMatching(patterns, environmentOf(build).names);
  const env = new Set([shared.env, definition.env].flatMap(matching));
  const passed = new Set([...env, ...[shared.passThroughEnv, definition.passThroughEnv].flatMap(matching)]);
  return {
    inputs: [...new Set([...(definition.inputs ?? []), ...(shared.inputs ?? [])])],
    outputs: (definition.outputs ?? []).filter((glob) => !isOutside(glob)),
    env: [...env].sort(),
    hidden: isStrict ? environmentOf(build).hideable.filter((name) => !passed.has(name)) : [],
    passThrough: isStrict
      ? [...(shared.passThroughEnv ?? []), ...(definition.passThroughEnv ?? [])]
      : undefined,
    cache,
    isDeclared: cache ?? isCachedByDefault,
  };
}

/** A dependency's turbo.json is not the user's to mend, so it only gives hints, and none if it cannot be followed. */
async function dependencyTerms(build: Build, app: DependencyBuild, script: string): Promise<ScriptTerms> {
  const read = async (watch: Watcher): Promise<TurboConfig | null> =>
    (await import("./read-turbo.js")).readTurbo(
      app.top,
      app.top === app.dir ? [] : [app.dir],
      undefined,
      watch,
    );
  try {
    const config = await build.project.remember(`config of Turborepo for ${app.dir}`, read, app.top);
    if (config === null) return NO_TERMS;
    const turbo = new Turbo(config, new Packages({ apps: [app], localDeps: () => [] }));
    const { inputs, outputs, env } = turbo.definitionOf(app, script) ?? {};
    return termsFrom(build, { inputs, outputs, env }, turbo.shared);
  } catch (error) {
    if (error instanceof UsageError) return NO_TERMS;
    throw error;
  }
}

export async function termsOf(build: Build, app: App, script: string): Promise<ScriptTerms> {
  if (isDependency(app)) return dependencyTerms(build, app, script);
  const pipeline = await pipelineOf(build);
  const terms = termsFrom(build, pipeline.definitionOf({ app, script }), pipeline.shared);
  // A script that is dealt to one shard has to do all of its work there.
  if (process.env[SHARD_VARIABLE] === undefined || terms.env.includes(SHARD_VARIABLE)) return terms;
  const others = terms.hidden.filter((name) => name !== SHARD_VARIABLE);
  if (shardsItself(app, script)) return { ...terms, env: [...terms.env, SHARD_VARIABLE], hidden: others };
  return { ...terms, hidden: [...others, SHARD_VARIABLE] };
}
