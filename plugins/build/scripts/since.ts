// What `SINCE` leaves of the scripts that are asked for.
import type { App, Build } from "../../../core/api/index.js";
import { appsSince } from "../../check/affected/exports.js";
import { appAt } from "../../shared/apps.js";
import { isNegated, type PackageScript } from "../../shared/pipeline/definition.js";
import type { Pipeline } from "../../shared/pipeline/pipeline.js";
import type { ScriptGraph } from "../../shared/pipeline/script-graph.js";
import { SINCE } from "../../shared/settings.js";

/** A script is reached with its package, with one whose script it waits for, and with one that its inputs lie in. */
export async function reachedSince(
  build: Build,
  pipeline: Pipeline,
  graph: ScriptGraph,
  asked: readonly PackageScript[],
): Promise<readonly PackageScript[]> {
  if (!build.declared.setting(SINCE)?.get()) return asked;
  // Following the imports takes the tsconfigs, which may extend one that is installed.
  await build.make(["deps"]);
  const { apps } = build.project;
  const reached = new Set<App | undefined>(await appsSince(build));
  // Any change reaches the root, and a change of the root's own reaches every member.
  const isReachedMember = (app: App | undefined): boolean => app?.dir !== "." && reached.has(app);
  const ownersOf = (each: PackageScript): (App | undefined)[] => {
    const inputs = [...(pipeline.definitionOf(each).inputs ?? []), ...(pipeline.shared.inputs ?? [])];
    return [each.app, ...inputs.filter((glob) => !isNegated(glob)).map((glob) => appAt(apps, glob))];
  };
  return asked.filter(
    (each) => reached.has(each.app) || graph.closureOf([each]).flatMap(ownersOf).some(isReachedMember),
  );
}
