// What `SINCE` leaves of a run. Other plugins ask this on every run, so it loads the rest only when it is set.
import type { App, Build, Task } from "../../../core/api/index.js";
import { findReleaseFiles } from "../../shared/release-files.js";
import { SINCE } from "../../shared/settings.js";
import type { Impact } from "./impact.js";

/** The goals that can do without the applications that no change reaches. */
const PARTIAL =
  /^(:.*|app|deps|generate|clean|watch|each|check|dialyze|typecheck|xref|lint|elvis|tests|test-build|list-tests|ct|eunit|unit|prop|proper|triq)$/;

const impacts = new WeakMap<Build, Promise<Impact>>();

/** Undefined where everything counts. */
export async function impactSince(build: Build): Promise<Impact | undefined> {
  const ref = build.declared.setting(SINCE)?.get();
  if (typeof ref !== "string" || ref === "") return undefined;
  const isOneTest =
    ["t", "c"].some((name) => build.project.argument(name)) ||
    build.goals.some((goal) => goal.startsWith("ct-"));
  if (isOneTest) return undefined;
  if (!impacts.has(build))
    impacts.set(
      build,
      import("./git.js").then(({ findImpactSince }) => findImpactSince(build, ref)),
    );
  return impacts.get(build);
}

export async function appsSince(build: Build): Promise<readonly App[]> {
  const impact = await impactSince(build);
  return build.project.apps.filter((app) => impact?.reachesApp(app.dir) !== false);
}

export async function narrowSince(build: Build): Promise<((task: Task) => boolean) | undefined> {
  const impact = await impactSince(build);
  return impact && ((task) => task.app === undefined || impact.reachesApp(task.app));
}

/** A release, a hook or a rule may read the output of any application. */
export async function narrowAppSince(build: Build): Promise<((task: Task) => boolean) | undefined> {
  if (!build.declared.setting(SINCE)?.get()) return undefined;
  const { hooks } = build.declared;
  const isPartial = (goal: string): boolean =>
    (!hooks.has(goal) || goal === "deps" || goal === "clean") &&
    (goal === "all" ? !hooks.has("rel") && findReleaseFiles(build).length === 0 : PARTIAL.test(goal));
  const isAppNeeded = build.listedTasks().some(({ needs, phony }) => !phony && needs?.includes("app"));
  return !hooks.has("app") && !isAppNeeded && build.goals.every(isPartial) ? narrowSince(build) : undefined;
}
