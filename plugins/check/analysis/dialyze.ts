// The project's own type check; else one of tsmk's, which trusts no state of the compiler's.
import { posix, resolve } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { App, Build, Job } from "../../../core/api/index.js";
import { ReportedFailure, relativeTo } from "../../../core/kit.js";
import {
  checkUnits,
  compilerFinder,
  configUnit,
  mainConfigOf,
  wrapperText,
  type Unit,
} from "../../build/compile/exports.js";
import { nodeOf } from "../../shared/check-cache/terms.js";
import { runUnlessCached } from "../../shared/check-cache/whole.js";
import { ownFile } from "../../shared/own-files.js";
import { Checks } from "../../shared/scripts/checks.js";
import { runSteps } from "../../shared/scripts/run.js";
import { appsSince } from "../affected/exports.js";
import { nodeTypes, supplyFastCheck } from "../tests/exports.js";
import { TYPECHECK_JOB, isCheckedByConvention, planReached, runTypecheckScripts } from "./scripts.js";
import { buildFirst, findSubjects } from "./subjects.js";

export async function dialyze(build: Build): Promise<void> {
  await build.make(["deps"]);
  const plan = await planReached(build, TYPECHECK_JOB);
  const hasScripts = plan.stages.length > 0;
  const hasPassed = await runTypecheckScripts(build, plan);
  const apps = plan.unscripted.filter((app) => isCheckedByConvention(plan, app));
  if ((!hasScripts || apps.length > 0) && (hasPassed || build.keepGoing))
    await checkByConvention(build, apps);
  if (!hasPassed) throw new ReportedFailure();
}

/** `work` throws if it finds an error. */
async function runCheck(
  build: Build,
  subject: string,
  key: unknown,
  work: (tools: Tools) => Promise<unknown>,
): Promise<void> {
  const start = (tools: Tools): Promise<boolean> => work(tools).then(() => true);
  const run = async (job: Job): Promise<boolean> =>
    runUnlessCached(job, { build, key: [await nodeOf(build), key], text: "", run: start });
  const [outcome] = await new Checks(build).run([{ label: "CHECK", subject, isCheck: true, run }]);
  if (outcome !== "passed") throw new ReportedFailure();
}

/** A wrapper lies in tsmk's state, where a trace counts no read. It may name types of tsmk's own. */
function keyOf({ project }: Build, unit: Unit): unknown {
  const own = relativeTo(project.root, ownFile("."));
  const wrapper = unit.isWrapped ? wrapperText(unit).replaceAll(`${own}/`, "tsmk/") : undefined;
  return [unit.file, unit.compiler.version, wrapper];
}

/** Checks those whose compiler tsmk cannot drive, each by its own config. Returns the others. */
async function checkByOldCompilers(build: Build, apps: readonly App[]): Promise<App[]> {
  const compilerFor = compilerFinder();
  const old = apps.filter(({ dir }) => !compilerFor(dir).isDriven && mainConfigOf(dir) !== undefined);
  for (const app of old) {
    const command = `${compilerFor(app.dir).program} --noEmit -p ${posix.basename(mainConfigOf(app.dir)!)}`;
    await runCheck(build, `${app.name} (${command})`, [app.dir, command], (tools) =>
      runSteps(build.project, tools, app, [["", command]]),
    );
  }
  return apps.filter((app) => !old.includes(app));
}

async function checkByConvention(build: Build, asked: readonly App[]): Promise<void> {
  const { project } = build;
  const hasBuilt = await buildFirst(build);
  const reached = await appsSince(build);
  if (reached.length === 0 && hasBuilt) return;
  const apps = await checkByOldCompilers(
    build,
    reached.filter((app) => asked.includes(app)),
  );
  const { found, subjects } = await findSubjects(build, apps);

  await supplyFastCheck(build, subjects);
  const configs = project.configFiles.filter((file) => file.endsWith("ts"));
  const units = [
    ...subjects.map(({ unit }) => unit),
    ...(configs.length === 0 ? [] : [configUnit(build, [...configs, nodeTypes(build)])]),
  ];
  const key = [hasBuilt, units.map((unit) => keyOf(build, unit))];
  await runCheck(build, "sources, tests and config", key, async (tools) => {
    const diagnostics = await checkUnits(build, tools, units);
    // The build has just printed the errors in what it compiles.
    const isShown = (text: string): boolean => {
      const file = relativeTo(
        project.root,
        resolve(project.startDir, /^(.*?)\(\d+,\d+\): /.exec(text)?.[1] ?? ""),
      );
      return !hasBuilt && found.units.some(({ roots }) => roots.matches(file));
    };
    for (const text of diagnostics.filter((each) => !isShown(each))) tools.log(text);
    if (diagnostics.length > 0 || !hasBuilt) throw new ReportedFailure();
  });
}
