// How a package is built, and what would make that faster.
import type { App, Build } from "../../../core/api/index.js";
import type { Survey, Unit } from "../../build/compile/exports.js";
import { CACHE, FILE_TRACE } from "../../shared/settings.js";
import { posix } from "node:path";

export interface Building {
  readonly build: string;
  readonly speed?: string;
}

function speedOfCompiler({ declared }: Build, { compiler }: Unit): string {
  const cache = declared.setting(CACHE)?.get() === true ? "cached" : "not cached, since CACHE is off";
  if (!compiler.isAtLeast(7, 1))
    return `${cache}; an edit compiles the whole package. TypeScript 7.1 or later would earn the fast path`;
  if (declared.daemonLimits() !== undefined) return `${cache}; small edits take the fast path`;
  return `${cache}; RESIDENT=1 would keep the compiler running for small edits`;
}

function cachingOfScript(
  { declared }: Build,
  { dir }: App,
  choice: boolean | undefined,
  isDeclared = false,
): string {
  if (declared.setting(CACHE)?.get() !== true) return "not cached, since CACHE is off";
  if (choice === false) return "not cached, as its config says";
  if (choice === true || isDeclared) return "cached";
  if (declared.setting(FILE_TRACE)?.get() === true) return "cached wherever it can be traced";
  return `not cached: FILE_TRACE=1, or cache: true in builds[${JSON.stringify(dir)}], would earn that`;
}

export function describeBuild(build: Build, { plan, units, scripts }: Survey, app: App): Building {
  const { buildMethod, why } = plan.choices.get(app)!;
  const own = units.filter((unit) => unit.app === app && !unit.isSolution);
  if ("steps" in buildMethod) {
    const subject = scripts.find((each) => each.app === app);
    const cache = cachingOfScript(
      build,
      app,
      buildMethod.cache ?? subject?.terms.cache,
      subject?.terms.isDeclared,
    );
    return {
      build: `${buildMethod.steps.map(([, command]) => command).join(" && ")} (${why})`,
      speed: `runs only when stale; ${cache}. Only a plain call of TypeScript 5 or later earns the fast path`,
    };
  }
  if (own.length === 0) {
    const isCovered = scripts.some((each) => each.buildMethod.covers?.includes(app.dir));
    return {
      build: `${isCovered ? "the root's command, if anything" : "nothing"} (${why}${buildMethod.by === "compiler" ? "; no sources of its own" : ""})`,
    };
  }
  const configs = own.map(({ config, file, heldBack }) => {
    const name = config.chain.length === 0 ? "the default options" : posix.relative(app.dir, file);
    return heldBack === undefined ? name : `${name}, only to check it: ${heldBack}`;
  });
  const reason = buildMethod.by === "nothing" ? "a config that is built references it" : why;
  return {
    build: `TypeScript ${own[0]!.compiler.version} on ${configs.join(", ")} (${reason})`,
    speed: speedOfCompiler(build, own[0]!),
  };
}
