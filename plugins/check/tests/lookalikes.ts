// The files that look like tests, whichever runner they are for and wherever they lie.
import { posix } from "node:path";
import type { Build, Project } from "../../../core/api/index.js";
import { isWithin } from "../../../core/kit.js";
import { appAt } from "../../shared/apps.js";
import { readUncheckedText } from "../../shared/generators/source-text.js";
import { CODE } from "../../shared/test-names.js";
import { surveyFiles } from "../affected/exports.js";
import { stemOf } from "./file-filter.js";
import { DATA, holdsCases } from "./files.js";

const NAMED_SO = /(_SUITE|\.suite|[.-](test|spec)(-d)?|_test)$/;
const IN_TEST_FOLDER = /(^|\/)(tests?|spec|__tests__|e2e)\//;

export async function findLookalikes(build: Build): Promise<string[]> {
  const { project } = build;
  const files = await surveyFiles(build);
  const paths = files.list((path) => DATA.test(posix.basename(path)));
  // A whole package among the tests is a fixture.
  const strangers = paths
    .filter((path) => posix.basename(path) === "package.json")
    .map((path) => posix.dirname(path))
    .filter((dir) => !project.apps.some((app) => app.dir === dir) && IN_TEST_FOLDER.test(dir));
  const code = new Set(paths.filter((path) => CODE.test(path) && !/\.d\.[cm]?ts$/.test(path)));
  // JavaScript beside TypeScript of the same name is its output.
  const isCompiled = (path: string): boolean =>
    /js(x?)$/.test(path) && code.has(path.replace(/js(x?)$/, "ts$1"));
  const looksSo = (path: string): boolean =>
    NAMED_SO.test(path.replace(CODE, "")) ||
    (IN_TEST_FOLDER.test(path) && holdsCases(readUncheckedText(path)));
  return [...code].filter(
    (path) => !isCompiled(path) && !strangers.some((dir) => isWithin(dir, path)) && looksSo(path),
  );
}

/** Those that are not among `ran`. A source and what is compiled from it stand for each other. */
export function notAmong({ apps }: Project, lookalikes: readonly string[], ran: readonly string[]): string[] {
  const known = new Set(lookalikes);
  const dirOf = (path: string): string => appAt(apps, path)?.dir ?? ".";
  const keyOf = (path: string): string => `${dirOf(path)}/${stemOf(posix.basename(path))}`;
  const isOutput = (path: string): boolean =>
    path.endsWith("js") &&
    (!known.has(path) || /^(dist|out|lib|build)\//.test(posix.relative(dirOf(path), path)));
  const run = new Set(ran);
  const anyRun = new Set(ran.map(keyOf));
  const outputsRun = new Set(ran.filter(isOutput).map(keyOf));
  return lookalikes.filter(
    (path) => !run.has(path) && !(isOutput(path) ? anyRun : outputsRun).has(keyOf(path)),
  );
}
