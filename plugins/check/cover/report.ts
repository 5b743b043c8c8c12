// The merged coverage as text, lcov and pages.
import type { Build } from "../../../core/api/index.js";
import {
  ReportedFailure,
  STATE_FOLDER,
  UsageError,
  filesAt,
  globMatcher,
  isFolder,
  isWithin,
  joinPath,
  makeStateFolder,
  readState,
  relativeTo,
  removeResults,
  replaceFile,
  suggest,
  writeState,
} from "../../../core/kit.js";
import { isDeclaration, survey } from "../../build/compile/exports.js";
import { askedApps } from "../../shared/apps.js";
import { readUncheckedText } from "../../shared/generators/source-text.js";
import { COVER_DEPS, COVER_EXCLUDE, COVER_THRESHOLD, TEST_DIR } from "../../shared/settings.js";
import { CODE, isTestFile } from "../../shared/test-names.js";
import { trackedAmong } from "../../shared/tracked.js";
import { listTree } from "../../shared/tree.js";
import { loadC8, type FileCoverage } from "./c8.js";
import { readMeasured } from "./measured.js";
import { readFileSync, realpathSync, rmSync } from "node:fs";
import { posix, resolve } from "node:path";

const FOLDER = "cover";
/** The files in that folder that are tsmk's. */
const LIST = `${FOLDER}/.tsmk-files`;

const isCode = (path: string): boolean => CODE.test(path) && !isDeclaration(path) && !isTestFile(path);
const codeIn = (dir: string): string[] => listTree(dir).map((path) => joinPath(dir, path));

async function dependencySources(build: Build, loaded: readonly string[]): Promise<string[]> {
  const names = build.declared.setting(COVER_DEPS)!.get();
  const all = names.length === 0 ? [] : ((await build.declared.dependencySource?.list(build, [])) ?? []);
  const unknown = names.find((name) => name !== "*" && !all.some((each) => each.name === name));
  if (unknown !== undefined)
    throw new UsageError(
      `COVER_DEPS: no source dependency "${unknown}".${suggest(
        unknown,
        all.map(({ name }) => name),
      )}`,
    );
  return all
    .filter(({ name, dir }) => (names.includes("*") || names.includes(name)) && isFolder(dir))
    .flatMap(({ dir }) => {
      const real = relativeTo(build.project.root, realpathSync(dir));
      const ran = loaded.filter((path) => isWithin(real, path));
      // Without source maps only its built files can be measured.
      return ran.some((path) => !isWithin(`${real}/src`, path)) ? ran : codeIn(`${real}/src`);
    });
}

async function ownSources(build: Build): Promise<string[]> {
  const { project, declared } = build;
  const { units } = await survey(build, []);
  const sources: string[] = [];
  for (const app of askedApps(project)) {
    const own = units.filter((unit) => unit.app === app);
    const tests = posix.join(app.dir, declared.setting(TEST_DIR)?.get(app) ?? "test");
    const patterns = declared
      .setting(COVER_EXCLUDE)!
      .get(app)
      .map((entry) => (entry.includes("/") ? entry.replace(/^\.\/|\/$/g, "") : `**/${entry}`));
    const matchers = await Promise.all(
      patterns.map((pattern) => globMatcher(project, `{${pattern},${pattern}.*,${pattern}/**}`, true)),
    );
    const files =
      own.length > 0 ? own.flatMap(({ roots }) => roots.list()) : codeIn(joinPath(app.dir, "src"));
    sources.push(
      ...files.filter(
        (path) =>
          !isWithin(tests, path) &&
          !project.configFiles.includes(path) &&
          !matchers.some((matches) => matches(posix.relative(app.dir, path))),
      ),
    );
  }
  return sources;
}

/** As c8 counts a file that was never loaded. Undefined for one that holds only types. */
async function unloaded(path: string): Promise<FileCoverage | undefined> {
  const text = readUncheckedText(path);
  const { transform } = await import("esbuild");
  const { code } = await transform(text, { loader: path.endsWith("x") ? "tsx" : "ts", minify: true }).catch(
    () => ({ code: text }),
  );
  if (/^(export\s*\{\};?)?$/.test(code.trim())) return undefined;
  const spans = text
    .trimEnd()
    .split(/\r?\n/)
    .map((line, at) => ({ start: { line: at + 1, column: 0 }, end: { line: at + 1, column: line.length } }));
  const loc = { start: spans[0]!.start, end: spans.at(-1)!.end };
  return {
    path: resolve(path),
    statementMap: { ...spans },
    s: { ...spans.map(() => 0) },
    fnMap: { 0: { name: "(not loaded)", decl: loc, loc, line: 1 } },
    f: { 0: 0 },
    branchMap: { 0: { type: "branch", line: 1, loc, locations: [loc] } },
    b: { 0: [0] },
  };
}

function removeOwn({ project }: Build): void {
  const files = [
    ...(readState<string[]>(LIST) ?? []).filter((path) => isWithin(FOLDER, posix.normalize(path))),
    LIST,
  ];
  removeResults(project.root, FOLDER, files, trackedAmong);
}

export async function discard(build: Build): Promise<void> {
  if (readState(LIST) !== undefined && build.project.namedApps() === undefined)
    await build.act("CLEAN", FOLDER, () => removeOwn(build));
}

export async function report(build: Build, heedsThreshold: boolean): Promise<void> {
  const { root } = build.project;
  await build.lock();
  const measured = readMeasured();
  if (measured === undefined)
    throw new UsageError("no coverage has been measured. Run tsmk tests COVER=1 first.");
  const c8 = await loadC8(build);
  const loaded = new Set(measured.map(({ path }) => relativeTo(root, path)));
  const sources = new Set(
    [...(await ownSources(build)), ...(await dependencySources(build, [...loaded]))].filter(isCode),
  );
  const unmapped = [...loaded].find((path) =>
    build.project.apps.some(({ dir }) => isWithin(joinPath(dir, "dist"), path)),
  );
  if (unmapped !== undefined)
    build.warn(
      `${unmapped} ran, but has no source map, so its source counts as not covered. Set sourceMap in its tsconfig.`,
    );
  const map = c8.emptyMap();
  for (const coverage of measured)
    if (sources.has(relativeTo(root, coverage.path))) map.addFileCoverage(coverage);
  for (const coverage of await Promise.all([...sources].filter((path) => !loaded.has(path)).map(unloaded)))
    if (coverage) map.addFileCoverage(coverage);

  await build.act("COVER", `${FOLDER}/index.html`, ({ log }) => {
    const draft = `${STATE_FOLDER}/coverage/report`;
    rmSync(draft, { recursive: true, force: true });
    c8.write(map, draft, "text", { file: "coverage.txt", maxCols: 120 });
    c8.write(map, draft, "lcovonly", { projectRoot: root });
    c8.write(map, draft, "html", {});
    if (!isFolder(FOLDER) || readState<string[]>(LIST)?.includes(`${FOLDER}/.gitignore`))
      makeStateFolder(draft);
    const files = new Map(filesAt(draft).map((path) => [FOLDER + path.slice(draft.length), path]));
    removeOwn(build);
    writeState(LIST, [...files.keys()]);
    for (const [path, from] of files) replaceFile(path, readFileSync(from));
    rmSync(draft, { recursive: true });
    log(readFileSync(`${FOLDER}/coverage.txt`, "utf8"));
  });
  const { total, covered, pct } = map.getCoverageSummary().lines;
  const threshold = build.declared.setting(COVER_THRESHOLD)!.get();
  if (!heedsThreshold || covered * 100 >= threshold * total) return;
  build.error(
    `the tests run ${pct}% of the lines, and COVER_THRESHOLD asks for ${threshold}%. ${FOLDER}/index.html shows the rest.`,
  );
  throw new ReportedFailure();
}
