// What the checks look at: each application's sources and tests as one program.
import type { Build } from "../../../core/api/index.js";
import { survey, type Survey, type Unit } from "../../build/compile/exports.js";
import { askedApps } from "../../shared/apps.js";
import { succeeds } from "../../shared/scripts/checks.js";
import { findTests, settingsOf, testUnitOf, type AppTests } from "../tests/exports.js";

export interface Subject extends AppTests {
  readonly unit: Unit;
}

/** Builds first, for the declarations that applications and tests import. Returns whether that went well. */
export async function buildFirst(build: Build): Promise<boolean> {
  await build.make(["generate", "test-deps"]);
  return succeeds(build.make(["app"]));
}

export async function findSubjects(
  build: Build,
  apps = build.project.apps,
): Promise<{ found: Survey; subjects: Subject[] }> {
  const found = await survey(build, []);
  const settings = settingsOf(build);
  const subjects: Subject[] = [];
  for (const app of apps.filter((each) => askedApps(build.project).includes(each))) {
    const tests = await findTests(build, settings, app, found.units);
    subjects.push({ ...tests, unit: (await testUnitOf(build, settings, found, tests, "check"))! });
  }
  return { found, subjects };
}
