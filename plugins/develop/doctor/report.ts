// Puts the doctor's report together. It takes no lock, and writes nothing.
import type { App, Build } from "../../../core/api/index.js";
import { findPackage, managerKindOf } from "../../../core/kit.js";
import { survey, tolerateConfigErrors, type Survey } from "../../build/compile/exports.js";
import { LINT_JOB, TYPECHECK_JOB, isCheckedByConvention, linterOf } from "../../check/analysis/exports.js";
import { surveyTests, type TestSurvey } from "../../check/tests/exports.js";
import { appAt, askedApps } from "../../shared/apps.js";
import { planJob, sequencesOf, type JobPlan } from "../../shared/scripts/job.js";
import { ScriptReader } from "../../shared/scripts/reader.js";
import { scriptNamesOf, scriptOf } from "../../shared/scripts/steps.js";
import { describeBuild, type Building } from "./building.js";
import { unfollowedKeys } from "./left-out.js";

interface PackageReport extends Building {
  readonly name: string;
  readonly dir: string;
  readonly test: string;
  readonly lint: string;
  readonly typecheck: string;
  readonly leftOut: {
    readonly scripts: readonly string[];
    readonly configKeys: readonly string[];
    readonly testFiles: readonly string[];
  };
  /** Files that look like tests, of which only a runner that tsmk cannot follow knows whether they run. */
  readonly unknownTestFiles: readonly string[];
}

interface Findings {
  readonly built: Survey;
  readonly tests: TestSurvey;
  readonly lint: JobPlan;
  readonly typecheck: JobPlan;
}

/** The package manager runs these when it installs. */
const INSTALL_SCRIPTS = ["preinstall", "install", "postinstall", "prepare"];

/** Undefined for a package that is left to the conventions. */
function describeScripts({ apps }: Build["project"], plan: JobPlan, app: App): string | undefined {
  if (plan.unscripted.includes(app)) return undefined;
  const items = sequencesOf(plan).flatMap((each) => (each.app === app ? each.items : []));
  const names = [...new Set(items.filter((item) => !item.isPrerequisite).map(({ script }) => script))];
  if (names.length > 0)
    return names.map((name) => `${scriptOf(app.manifest, name)} (its ${name} script)`).join(", ");
  if (app === apps[0]) return "nothing of its own (its script only runs those of other packages)";
  const byRoot = sequencesOf(plan).some((each) => each.app === apps[0]);
  return byRoot
    ? "the root's script, if anything (that has the first word)"
    : "nothing (the root's script leaves it out)";
}

function describeTests({ project }: Build, { plan, conventional, runnersOf }: TestSurvey, app: App): string {
  const scripted = describeScripts(project, plan, app);
  const runners = runnersOf(app).join(", ");
  if (scripted !== undefined) {
    if (
      !sequencesOf(plan).some((each) => each.app === app && each.items.some((item) => !item.isPrerequisite))
    )
      return scripted;
    return runners
      ? `${scripted}; tsmk counts and selects the cases on ${runners}`
      : `${scripted}; its status is the verdict, and no case can be selected`;
  }
  const files = conventional.find((each) => each.app === app)?.files ?? [];
  const known =
    files.length === 0
      ? []
      : `${files.length} of the conventions' files on ${[...new Set(files.map(({ runner }) => runner))].join(", ")}`;
  return `${[runners ? `what ${runners} finds` : [], known].flat().join(", and ") || "nothing"} (no script has a say)`;
}

/** The package's scripts that some target runs, or stands in for. */
function usedScripts(build: Build, { built, tests, lint, typecheck }: Findings, app: App): string[] {
  const reader = new ScriptReader(build.project);
  const jobs = [
    [tests.plan, ["test"]],
    [lint, LINT_JOB.scripts],
    [typecheck, TYPECHECK_JOB.scripts],
  ] as const;
  const forJobs = jobs.flatMap(([plan, names]) => [
    ...sequencesOf(plan).flatMap((each) => (each.app === app ? each.items.map(({ script }) => script) : [])),
    ...(app.dir === "." || plan.unscripted.includes(app)
      ? names.filter((name) => scriptOf(app.manifest, name)).slice(0, 1)
      : []),
  ]);
  // The root's command may well run a member's build.
  const isCovered = built.scripts.some(({ buildMethod }) => buildMethod.covers?.includes(app.dir));
  const forBuild = built.plan.choices.get(app)!.scripts ?? (isCovered ? ["build"] : []);
  const { scripts, besides } = built.prerequisites;
  const prefix = `${app.dir === "." ? "//" : app.name}#`;
  const beforeBuilds = [...scripts.values(), ...besides.values()]
    .flat()
    .flatMap((name) => (name.startsWith(prefix) ? name.slice(prefix.length) : []));
  return [...forBuild, ...beforeBuilds, ...forJobs, ...INSTALL_SCRIPTS].flatMap((name) =>
    reader.reachedBy(app, name),
  );
}

async function examine(
  build: Build,
  findings: Findings,
  app: App,
  used: ReadonlyMap<App, readonly string[]>,
): Promise<PackageReport> {
  const { project } = build;
  const own = (paths: readonly string[]): string[] =>
    paths.filter((path) => appAt(project.apps, path) === app);
  const linter = linterOf(app) ?? linterOf(project.apps[0]!);
  return {
    name: app.name,
    dir: app.dir,
    ...describeBuild(build, findings.built, app),
    test: describeTests(build, findings.tests, app),
    lint:
      describeScripts(project, findings.lint, app) ??
      (linter
        ? `${linter} (no script has a say, and the project has chosen it)`
        : "oxlint (no script has a say, and no linter is set up)"),
    typecheck:
      describeScripts(project, findings.typecheck, app) ??
      (isCheckedByConvention(findings.typecheck, app)
        ? "the compiler, on the sources and tests (no script has a say)"
        : "nothing (it has no such script, and no tsconfig and src/ of its own)"),
    leftOut: {
      scripts: scriptNamesOf(app.manifest).filter((name) => !used.get(app)!.includes(name)),
      configKeys: await unfollowedKeys(build, app),
      testFiles: own(findings.tests.unrun),
    },
    unknownTestFiles: own(findings.tests.unknown),
  };
}

function textOf({
  name,
  dir,
  build,
  speed,
  test,
  lint,
  typecheck,
  leftOut,
  unknownTestFiles,
}: PackageReport): string {
  const unknown =
    unknownTestFiles.length === 0
      ? []
      : [`files that look like tests: ${unknownTestFiles.length}; only the script knows whether they run`];
  const rows: [title: string, lines: readonly string[]][] = [
    ["build", [build]],
    ["speed", speed === undefined ? [] : [speed]],
    ["test", [test, ...unknown]],
    ["lint", [lint]],
    ["typecheck", [typecheck]],
    [
      "left out",
      [
        ...(leftOut.scripts.length === 0 ? [] : [`scripts: ${leftOut.scripts.join(", ")}`]),
        ...leftOut.configKeys,
        ...leftOut.testFiles.map((path) => `test file: ${path}`),
      ],
    ],
  ];
  const lines = rows.flatMap(([title, texts]) =>
    texts.map((text, index) => `  ${(index === 0 ? title : "").padEnd(11)}${text}`),
  );
  return [`${name} (${dir})`, ...lines].join("\n");
}

export async function report(build: Build): Promise<void> {
  const { project } = build;
  const faults = tolerateConfigErrors(build);
  const findings: Findings = {
    built: await survey(build, []),
    tests: await surveyTests(build),
    lint: await planJob(build, LINT_JOB),
    typecheck: await planJob(build, TYPECHECK_JOB),
  };
  const used = new Map(project.apps.map((app) => [app, usedScripts(build, findings, app)]));
  const apps = askedApps(project).filter((app) => project.apps.includes(app));
  const packages = await Promise.all(apps.map((app) => examine(build, findings, app, used)));
  const missing = project.apps.flatMap(({ dir, manifest }) =>
    Object.keys({ ...manifest.dependencies, ...manifest.devDependencies }).filter(
      (name) => !findPackage(dir, name),
    ),
  );
  if (missing.length > 0)
    build.warn(
      `${missing[0]} is not installed, so this may miss the project's compiler and test runner. Run tsmk deps first.`,
    );
  for (const fault of faults) build.warn(`the compiler's configs are left out of this report: ${fault}`);
  const kind = managerKindOf(".", project.apps[0]!.manifest);
  const manager = kind === "classicYarn" ? "Yarn 1" : (kind ?? "unknown");
  build.result(
    { packageManager: manager, packages },
    [`Package manager: ${manager}`, ...packages.map(textOf)].join("\n\n"),
  );
}
