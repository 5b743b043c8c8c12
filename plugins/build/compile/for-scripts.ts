// Building what a project's own test or type-check script may read, so that it reads nothing stale.
import type { App, Build } from "../../../core/api/index.js";
import { ReportedFailure } from "../../../core/base/errors.js";
import { survey, taskNamesOf } from "./survey.js";

async function buildApps(build: Build, apps: readonly App[]): Promise<void> {
  await build.make(["generate"]);
  const found = await survey(build, []);
  const names = apps.flatMap((app) => taskNamesOf(found, app));
  // A hook may finish what the build begins.
  if (build.declared.hooks.has("app") && apps.length > 0) await build.make(["app"]);
  const listed = new Set(build.listedTasks().map(({ name }) => name));
  await (names.every((name) => listed.has(name)) ? build.make(names) : build.makeApps(apps));
}

/** The script does not ask for the build, so a failure does not stand in its way. Returns whether there was none. */
export async function buildForScripts(build: Build, apps: readonly App[]): Promise<boolean> {
  try {
    await buildApps(build, apps);
    return true;
  } catch (error) {
    if (!(error instanceof ReportedFailure) || error.status !== 1) throw error;
    return false;
  }
}
