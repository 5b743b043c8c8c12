// The files that a package's commands are said to read, and those that they are taken to read where they cannot be traced.
import { posix } from "node:path";
import type { Project } from "../../../core/api/index.js";
import { globMatcher, isFolder, isGlob, isWithin, joinPath } from "../../../core/kit.js";
import { listTree } from "../tree.js";
import type { Commanded } from "./commanded.js";

/** A plain path stands for all that is below it too. `!` in front leaves matches out. */
export async function matcherFor(
  project: Project,
  patterns: readonly string[],
): Promise<(path: string) => boolean> {
  const tests: [wanted: boolean, matches: (path: string) => boolean][] = [];
  for (const pattern of patterns) {
    const text = posix.normalize(pattern.replace(/^!/, "")).replace(/\/(\*\*(\/\*)?)?$/, "");
    const matches = isGlob(text)
      ? await globMatcher(project, `{${text},${text}/**}`, true)
      : (path: string) => isWithin(text, path);
    tests.push([!pattern.startsWith("!"), matches]);
  }
  return (path) => tests.findLast(([, matches]) => matches(path))?.[0] === true;
}

async function expand(project: Project, patterns: readonly string[]): Promise<string[]> {
  const files: string[] = [];
  for (const path of patterns) {
    if (isGlob(path)) files.push(...(await project.glob([path], ".")));
    else files.push(...(isFolder(path) ? await project.glob(["**", "**/.*"], path) : [path]));
  }
  return files;
}

const isNegation = (pattern: string): boolean => pattern.startsWith("!");

/** Whether the setting `builds` says which files it reads. */
export const namesItsInputs = ({ buildMethod }: Commanded): boolean =>
  buildMethod.inputs?.some((pattern) => !isNegation(pattern)) === true;

/** From the package's folder. The API pages are made from what it builds. */
export const skipsIn =
  ({ isLitter, foreign }: Commanded) =>
  (path: string): boolean =>
    isLitter(path) || foreign.includes(path) || path === "doc/api";

/** The package's files, or those that the setting `builds` names in their place. */
export async function packageFiles(project: Project, subject: Commanded): Promise<string[]> {
  const { app, buildMethod, foreign, isOutput } = subject;
  const tree = await project.remember(
    `files ${app.dir}`,
    (watch) => listTree(app.dir, skipsIn(subject), watch),
    [foreign, buildMethod.covers],
  );
  const declared = buildMethod.inputs ?? [];
  const outer = declared.filter((path) => path.startsWith("../"));
  const inner = declared.filter((path) => !outer.includes(path));
  const isWanted = await matcherFor(
    project,
    namesItsInputs(subject) ? [...inner, "package.json"] : [".", ...inner],
  );
  const files = tree
    .filter((path) => !isOutput(path) && isWanted(path))
    .map((path) => joinPath(app.dir, path));
  return [
    ...files,
    ...(await expand(
      project,
      outer.map((path) => posix.join(app.dir, path)),
    )),
  ];
}

/** The root's configs, and the files outside the package that its commands name. */
export const outerFiles = (project: Project, { footprint }: Commanded): Promise<string[]> =>
  expand(project, footprint.outerInputs);

/** The files that a task runner's config names. */
export async function filesOfTerms(project: Project, { app, terms, isOutput }: Commanded): Promise<string[]> {
  const files = await expand(
    project,
    terms.inputs.filter((pattern) => !isNegation(pattern)),
  );
  const isLeftOut = await matcherFor(
    project,
    terms.inputs.filter(isNegation).map((pattern) => pattern.slice(1)),
  );
  return files.filter((file) => !isLeftOut(file) && !isOutput(posix.relative(app.dir, file)));
}
