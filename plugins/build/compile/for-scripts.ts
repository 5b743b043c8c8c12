// Building what a project's own test or type-check script may read, so that it reads nothing stale.
import type { App, Build } from "../../../core/api/index.js";
import { succeeds } from "../../shared/scripts/checks.js";
import { finishedBuilds, startPackages, type PackageBuilds } from "../../shared/scripts/package-builds.js";
import { survey, taskNamesOf } from "./survey.js";

async function startBuilds(build: Build, apps: readonly App[]): Promise<PackageBuilds> {
  await build.make(["generate"]);
  if (apps.length === 0) return finishedBuilds(true);
  const found = await survey(build, []);
  const needed = apps.flatMap((app) => taskNamesOf(found, app).map((name) => ({ name, app: app.dir })));
  // A hook may finish what the build begins.
  if (build.declared.hooks.has("app")) await build.make(["app"]);
  const started = await startPackages(build, apps, needed);
  return started ?? finishedBuilds(await succeeds(build.makeApps(apps)));
}

/** Begins to build these applications. A script may not ask for the build, so a failure is returned and not thrown. */
export async function buildForScripts(build: Build, apps: readonly App[]): Promise<PackageBuilds> {
  const started = startBuilds(build, apps);
  return (await succeeds(started)) ? started : finishedBuilds(false);
}
