// Without a test script: the runs of the project's own runners, which find their files themselves, as checks.
import type { App } from "../../../core/api/index.js";
import { joinPath } from "../../../core/kit.js";
import { outputFoldersOf, survey } from "../../build/compile/exports.js";
import { appAt } from "../../shared/apps.js";
import { readUncheckedText } from "../../shared/generators/source-text.js";
import type { Check } from "../../shared/scripts/checks.js";
import { impactSince } from "../affected/exports.js";
import type { Chosen } from "./choose.js";
import { discoveriesFor, type Discovery } from "./discovery.js";
import { OTHER_RUNNER, type AppTests } from "./files.js";
import type { RunState } from "./run-state.js";
import { filterFor } from "./scope.js";

/** Those that are worth starting for these applications. `chosen` holds the files that were asked for, in any. */
export async function discoveriesToRun(
  { terms }: RunState,
  ready: readonly AppTests[],
  chosen: readonly Chosen[],
): Promise<Discovery[]> {
  const { build, settings, plan, request, scope } = terms;
  if (!request.kinds.includes("eunit")) return [];
  const impact = await impactSince(build);
  const all = ready.filter(
    ({ app }) => plan.unscripted.includes(app) && impact?.reachesApp(app.dir) !== false,
  );
  const isNamedElsewhere = ({ call }: Discovery): boolean =>
    request.names !== undefined && chosen.length > 0 && !chosen.some(({ runner }) => runner === call.runner);
  return (await discoveriesFor(build, settings, all)).filter(
    (each) => scope.mayHaveWork(each.call.app.dir) && !isNamedElsewhere(each),
  );
}

/** What a runner is to pass over: compiled copies of tests, and the tests of other tools. */
async function notForRunners(state: RunState, lookalikes: readonly string[]): Promise<string[]> {
  const { units, scripts } = await survey(state.terms.build, []);
  return [
    ...units.flatMap((unit) => outputFoldersOf(unit, unit.roots.bases)),
    ...scripts.map(({ app }) => joinPath(app.dir, "dist")),
    ...lookalikes.filter((path) => OTHER_RUNNER.test(readUncheckedText(path))),
    ...state.foreignFolders(),
  ];
}

/** Undefined if earlier runners have taken all its files. */
export async function discoveryCheck(state: RunState, discovery: Discovery): Promise<Check | undefined> {
  const { build, inventory, lookalikes, scope } = state.terms;
  const { call, apps, configuredApart } = discovery;
  const ownerOf = (path: string): App => appAt(build.project.apps, path)!;
  const ran = state.callResults.map(({ file }) => file.source);
  const own = lookalikes.filter((path) => apps.includes(ownerOf(path)));
  if (own.length > 0 && own.every((path) => ran.includes(path))) return undefined;
  const share = filterFor(build.project, apps);
  const ofOtherRunners = (await inventory.knownFiles())
    .filter(({ runner, kind }) => runner !== call.runner && kind === "eunit")
    .map(({ source }) => source);
  const outside = [
    scope.filter.outside,
    share.outside,
    ofOtherRunners,
    ran,
    await notForRunners(state, lookalikes),
  ];
  return state.callCheck(call, {
    filter: { ...scope.filter, within: share.within, isSuite: false, outside: outside.flat() },
    configuredApart: configuredApart.map(({ dir }) => dir),
    leavesTypeScript: true,
  });
}
