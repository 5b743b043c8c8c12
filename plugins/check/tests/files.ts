// Finds an application's test files, and which runner each is written for.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import type { Watcher } from "../../../core/api/project.js";
import { UsageError, isFolder, isOutside, isWithin, joinPath } from "../../../core/kit.js";
import type { Unit } from "../../build/compile/exports.js";
import { readUncheckedText } from "../../shared/generators/source-text.js";
import { findMentions } from "../../shared/imports.js";
import { CODE, SUITE, UNIT, isTestFile } from "../../shared/test-names.js";
import { listTree } from "../../shared/tree.js";
import type { TestSettings } from "./settings.js";

export type Kind = "ct" | "eunit" | "prop";
export type Runner = "node" | "vitest" | "jest" | "mocha";

export interface TestFile {
  readonly kind: Kind;
  readonly source: string;
  /** Its path below the test or source folder, without the ending. */
  readonly name: string;
  readonly runner: Runner;
  /** It, or a helper, imports node:test by default. */
  readonly importsDefault: boolean;
}

export interface AppTests {
  readonly app: App;
  readonly folder: string;
  readonly files: readonly TestFile[];
  /** The TypeScript among the tests and their helpers. */
  readonly typed: readonly string[];
  /** The packages that they import, by name, and the paths outside the application that they name. */
  readonly mentions: { readonly packages: readonly string[]; readonly paths: readonly string[] };
}

const TYPED = /\.([cm]?ts|tsx)$/;
/** Data for tests, which may well be broken on purpose. */
export const DATA = /^(fixtures|__fixtures__|__snapshots__|.*_SUITE_data)$|^\./;
const EXPORTS_PROPERTY =
  /\bexport\s+(?:const|let|(?:async\s+)?function)\s+prop[_A-Z]|\bexport\s*\{[^}]*\bprop[_A-Z]|\bexports\.prop[_A-Z]/;
const CALLS_AT_TOP = /^(await |void )?(describe|suite|it|test)(\.\w+)*[(`]/m;
const CALLS =
  /(?<![\w$./*] ?)(?<!function )(describe|suite|it|test)(\.\w+)*[(`]|\b(await|void|return) (describe|suite|it|test)\b/;
const EXPORTS = /^export (?!\{\s*\})|\bmodule\.exports\b|^exports\./m;
/** Only their types are checked, or they are benchmarks. */
const NOT_RUN = /\.(d|test-d|spec-d|bench)\.[cm]?[jt]sx?$/;
export const OTHER_RUNNER = /^import .*["'](@playwright\/test|cypress|bun:test|ava|tap|uvu)["']/m;
const IMPORTS_DEFAULT =
  /\bimport\s*(?:(?!type\b)[\w$]+[^;"']*|\*[^;"']*|\{[^}]*\bdefault\b[^}]*\}\s*from\s*|\(\s*)["']node:test["']/;
const RUNNERS: Readonly<Record<Runner, RegExp>> = {
  node: /["']node:test["']/,
  vitest: /["']vitest["']/,
  jest: /["']@jest\/globals["']/,
  mocha: /["']mocha["']/,
};

const IMPORTING = ["from", "import", "require", "resolve", "mock"];
const PACKAGE_NAME = /^(@[^/]+\/)?\w[^/]*/;
const PATH_UPWARDS = /["'`](\.\.\/[^"'`\n]*)/g;

/** A path may count from its file or, as tests run there, from the application's folder. */
function mentionsIn(dir: string, texts: ReadonlyMap<string, string>): AppTests["mentions"] {
  const packages = new Set<string>();
  const paths = new Set<string>();
  for (const [file, text] of texts) {
    for (const { name } of findMentions(text, IMPORTING)) {
      const [imported] = PACKAGE_NAME.exec(name) ?? [];
      if (imported !== undefined) packages.add(imported);
    }
    for (const [, path] of text.matchAll(PATH_UPWARDS))
      for (const start of [posix.dirname(file), dir]) paths.add(posix.join(start, path!));
  }
  return { packages: [...packages], paths: [...paths].filter((path) => !isWithin(dir, path)) };
}

/** A helper may call these too, but inside a function that it exports. */
export const holdsCases = (text: string): boolean =>
  CALLS_AT_TOP.test(text) || (CALLS.test(text) && !EXPORTS.test(text));

function usualRunner({ project }: Build, app: App, setting: TestSettings["runner"]): Runner {
  const chosen = setting.get(app);
  if (Object.hasOwn(RUNNERS, chosen)) return chosen as Runner;
  if (chosen !== "auto")
    throw new UsageError(`TEST_RUNNER: no runner "${chosen}". Write node, vitest, jest or mocha.`);
  const declared = [app, project.apps[0]!].flatMap(({ manifest }) =>
    Object.keys({ ...manifest.devDependencies, ...manifest.dependencies }),
  );
  return (
    declared.find((name) => name === "vitest" || name === "jest") ??
    (declared.includes("mocha") ? "mocha" : "node")
  );
}

interface Search {
  /** The application's. */
  readonly dir: string;
  readonly folder: string;
  /** The folders of its sources. */
  readonly bases: readonly string[];
  /** Folders of outputs, dependencies and other applications. */
  readonly foreign: readonly string[];
  readonly runner: Runner;
}

function scan({ dir, folder, bases, foreign, runner: usual }: Search, watch: Watcher): Omit<AppTests, "app"> {
  const baseOf = new Map<string, string>();
  for (const base of [folder, ...bases]) {
    const skips = (path: string): boolean =>
      DATA.test(posix.basename(path)) || foreign.includes(joinPath(base, path));
    for (const path of listTree(base, skips, watch).map((each) => joinPath(base, each)))
      if (CODE.test(path) && !baseOf.has(path) && (isWithin(folder, path) || isTestFile(path)))
        baseOf.set(path, base);
  }
  // JavaScript beside TypeScript of the same name is its output.
  const found = [...baseOf.keys()]
    .filter((path) => TYPED.test(path) || !baseOf.has(path.replace(/js(x?)$/, "ts$1")))
    .sort();
  const texts = new Map(found.map((path) => [path, (watch.file(path), readUncheckedText(path))]));
  const paths = found.filter((path) => !OTHER_RUNNER.test(texts.get(path)!));
  const helperImportsDefault = paths.some(
    (path) => !isTestFile(path) && IMPORTS_DEFAULT.test(texts.get(path)!),
  );
  const files = paths
    .filter((path) => !NOT_RUN.test(path))
    .flatMap((source) => {
      const text = texts.get(source)!;
      const stem = posix.relative(baseOf.get(source)!, source).replace(CODE, "");
      const runner = (Object.keys(RUNNERS) as Runner[]).find((each) => RUNNERS[each].test(text)) ?? usual;
      const shared = {
        source,
        name: stem
          .replace(SUITE, "")
          .replace(UNIT, "")
          .replace(/\.prop$/, ""),
        importsDefault: helperImportsDefault || IMPORTS_DEFAULT.test(text),
      };
      const hasProperties =
        isWithin(folder, source) && EXPORTS_PROPERTY.test(text) && /fast-check|\bfc\./.test(text);
      const holdsTests = UNIT.test(stem)
        ? !hasProperties || /\b(it|test|describe)\b/.test(text)
        : holdsCases(text);
      const kind = SUITE.test(stem) ? "ct" : holdsTests ? "eunit" : undefined;
      return [
        ...(kind === undefined ? [] : [{ ...shared, kind, runner } as const]),
        ...(hasProperties ? [{ ...shared, kind: "prop", runner: "node" } as const] : []),
      ];
    });
  const typed = files.length === 0 ? [] : paths.filter((path) => TYPED.test(path));
  return { folder, files, typed, mentions: mentionsIn(dir, texts) };
}

export async function findTests(
  build: Build,
  settings: TestSettings,
  app: App,
  units: readonly Unit[],
): Promise<AppTests> {
  const { project } = build;
  const given = posix.join(app.dir, settings.folder.get(app)).replace(/\/$/, "");
  if (isOutside(given) || settings.folder.get(app).startsWith("/"))
    throw new UsageError(
      `TEST_DIR: "${settings.folder.get(app)}" is outside the project. Name a folder in the application.`,
    );
  const folder = !settings.folder.isSet() && !isFolder(given) && isFolder(`${given}s`) ? `${given}s` : given;
  const own = units.filter((unit) => unit.app === app);
  const bases = [
    joinPath(app.dir, "src"),
    ...own.flatMap(({ roots }) => roots.bases),
    ...["__tests__", ...(settings.folder.isSet() ? [] : ["tests"])].map((name) => joinPath(app.dir, name)),
  ].filter((base) => isWithin(app.dir, base));
  const outputs = own.flatMap(({ config: { options } }) => [options.outDir, options.declarationDir]);
  const foreign = [
    joinPath(app.dir, "dist"),
    ...outputs,
    build.depsFolder(),
    ...project.apps.map(({ dir }) => dir),
  ].filter((path) => path !== undefined);
  const search: Search = {
    dir: app.dir,
    folder,
    bases: [...new Set(bases)],
    foreign: foreign.filter((path) => isWithin(app.dir, path)),
    runner: usualRunner(build, app, settings.runner),
  };
  return {
    app,
    ...(await project.remember(`test files of ${app.dir}`, (watch) => scan(search, watch), search)),
  };
}
