// A package's own commands as a tracked task.
import type { App, Build, Project, Task } from "../../../core/api/index.js";
import type { Watcher } from "../../../core/api/project.js";
import {
  globMatcher,
  isFolder,
  isGlob,
  isOutside,
  isWithin,
  joinPath,
  shellQuote,
} from "../../../core/kit.js";
import type { ScriptTerms } from "../pipeline/script-terms.js";
import { termsOf } from "../pipeline/terms.js";
import { stepsOf } from "../scripts/steps.js";
import { TOOL_FOLDERS, digestTree, isLitter, listTree } from "../tree.js";
import { commands, type CommandMethod } from "./choice.js";
import { isDependency, type Commanded, type Surroundings } from "./commanded.js";
import type { Footprint } from "./footprint.js";
import { posix } from "node:path";

export const commandTaskName = ({ dir }: App): string => `build:${dir}`;

export const scriptTaskName = ({ dir, name }: App, script: string): string =>
  `${dir === "." ? "//" : name}#${script}`;

/** A plain path stands for all that is below it too. `!` in front leaves matches out. */
async function matcherFor(project: Project, patterns: readonly string[]): Promise<(path: string) => boolean> {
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

async function footprintOf(
  { apps }: Project,
  app: App,
  buildMethod: CommandMethod,
  outDirs: readonly string[],
  { outputs }: ScriptTerms,
  watch: Watcher,
): Promise<Footprint> {
  const { findFootprint, withMembers } = await import("./footprint.js");
  const own = findFootprint(app, buildMethod, isDependency(app) ? app.top : ".", outDirs, outputs, watch);
  const members: [string, Footprint][] = [];
  for (const member of apps.filter(({ dir }) => buildMethod.covers?.includes(dir))) {
    watch.file(joinPath(member.dir, "package.json"));
    const steps = stepsOf(member.manifest, "build");
    members.push([
      member.dir,
      findFootprint(member, { by: "commands", label: "", steps }, ".", [], outputs, watch),
    ]);
  }
  return withMembers(own, members);
}

/** Commands that may build other packages too have the results and the variables of those. */
async function termsFor(build: Build, app: App, buildMethod: CommandMethod): Promise<ScriptTerms> {
  let terms = await termsOf(build, app, buildMethod.scripts?.at(-1) ?? "build");
  for (const member of build.project.apps.filter(({ dir }) => buildMethod.covers?.includes(dir))) {
    const { outputs, env } = await termsOf(build, member, "build");
    terms = { ...terms, outputs: [...terms.outputs, ...outputs], env: [...terms.env, ...env] };
  }
  // The setting `builds` speaks in place of a task runner's config.
  return {
    ...terms,
    inputs: buildMethod.inputs === undefined ? terms.inputs : [],
    outputs: buildMethod.outputs === undefined ? terms.outputs : [],
  };
}

/** `outDirs` are the output folders of its tsconfigs, from its own. */
export async function commanded(
  build: Build,
  app: App,
  buildMethod: CommandMethod,
  outDirs: readonly string[] = [],
): Promise<Commanded> {
  const { project } = build;
  const { otherScript } = buildMethod;
  const terms = await termsFor(build, app, buildMethod);
  const footprint = await project.remember(
    `footprint of ${otherScript === undefined ? app.dir : scriptTaskName(app, otherScript)}`,
    (watch) => footprintOf(project, app, buildMethod, outDirs, terms, watch),
    [app.name, app.manifest, buildMethod, outDirs, terms.outputs, isDependency(app) && app.top],
  );
  // A dependency's own commands build the packages inside it too.
  const others = isDependency(app) ? [] : [...project.apps.map(({ dir }) => dir), build.depsFolder() ?? "."];
  const covered = new Set(buildMethod.covers);
  const foreign = others
    .filter((dir) => dir !== app.dir && isWithin(app.dir, dir) && !covered.has(dir))
    .map((dir) => posix.relative(app.dir, dir));
  const isOwnable = await matcherFor(project, footprint.outputs);
  const isCached = await matcherFor(project, terms.outputs);
  return {
    app,
    buildMethod,
    footprint,
    terms,
    foreign,
    isOwnable,
    isOutput: (path) => isOwnable(path) || isCached(joinPath(app.dir, path)),
    isLitter: (path) => isLitter(covered.has(posix.dirname(path)) ? posix.basename(path) : path),
  };
}

/** The files that a task runner's config names. */
async function declaredInputs(project: Project, { app, terms, isOutput }: Commanded): Promise<string[]> {
  const files: string[] = [];
  for (const path of terms.inputs.filter((each) => !each.startsWith("!"))) {
    if (isGlob(path)) files.push(...(await project.glob([path], ".")));
    else files.push(...(isFolder(path) ? await project.glob(["**", "**/.*"], path) : [path]));
  }
  const isLeftOut = await matcherFor(
    project,
    terms.inputs.filter((each) => each.startsWith("!")).map((each) => each.slice(1)),
  );
  return files.filter((file) => !isLeftOut(file) && !isOutput(posix.relative(app.dir, file)));
}

async function listInputs(project: Project, subject: Commanded): Promise<string[]> {
  const { app, buildMethod, footprint, foreign, isOutput } = subject;
  // The API pages are made from what it builds.
  const skips = (path: string): boolean =>
    subject.isLitter(path) || foreign.includes(path) || path === "doc/api";
  const tree = await project.remember(`files ${app.dir}`, (watch) => listTree(app.dir, skips, watch), [
    foreign,
    buildMethod.covers,
  ]);
  const declared = buildMethod.inputs ?? [];
  const outer = declared.filter((path) => path.startsWith("../"));
  const inner = declared.filter((path) => !outer.includes(path));
  const isWanted = await matcherFor(
    project,
    inner.some((path) => !path.startsWith("!")) || outer.length > 0
      ? [...inner, "package.json"]
      : [".", ...inner],
  );
  const files = tree
    .filter((path) => !isOutput(path) && isWanted(path))
    .map((path) => joinPath(app.dir, path));
  for (const path of [...footprint.outerInputs, ...outer.map((each) => posix.join(app.dir, each))]) {
    if (isGlob(path)) files.push(...(await project.glob([path], ".")));
    else files.push(...(isFolder(path) ? await project.glob(["**", "**/.*"], path) : [path]));
  }
  return [...new Set([...files, ...(await declaredInputs(project, subject))])];
}

function variablesOf({ footprint, terms }: Commanded): string[] {
  const names = footprint.env.flatMap((name) =>
    name.endsWith("*") ? Object.keys(process.env).filter((set) => set.startsWith(name.slice(0, -1))) : [name],
  );
  return [...new Set([...names, ...terms.env])].filter((name) => !terms.hidden.includes(name));
}

function cachingOf(
  project: Project,
  { app, buildMethod, footprint, foreign, isOutput }: Commanded,
  command: string,
): Task["cache"] {
  const isCopy = isDependency(app) && !app.isLinked;
  if (buildMethod.by !== "commands" || isOutside(app.dir) || !(buildMethod.cache ?? isCopy)) return undefined;
  return {
    mayWrite(file, isFree) {
      const path = posix.relative(app.dir, file);
      const parts = path.split("/");
      if (
        isOutside(path) ||
        parts.some((part) => TOOL_FOLDERS.has(part)) ||
        foreign.some((dir) => isWithin(dir, path))
      )
        return false;
      return (
        isOutput(path) ||
        path.endsWith(".tsbuildinfo") ||
        (isFree && (isCopy || footprint.likelyOutputs.includes(parts[0]!)))
      );
    },
    findTools: async () =>
      (await import("../commands/guess/programs.js")).programsOf(project, command, app.dir),
  };
}

export function commandTask(build: Build, subject: Commanded, around: Surroundings): Task {
  const { project } = build;
  const { app, buildMethod, footprint, terms, isOutput } = subject;
  const { otherScript, args = [] } = buildMethod;
  const name = otherScript === undefined ? commandTaskName(app) : scriptTaskName(app, otherScript);
  const sources = [app.dir, ...(buildMethod.covers ?? [])].map((dir) => joinPath(dir, "src"));
  const command = buildMethod.steps.map(([, step]) => step).join("\n");
  const named = (buildMethod.inputs ?? []).map((path) => posix.join(app.dir, path));
  const plainOutputs = footprint.outputs
    .map((path) => path.replace(/\/\*\*$/, ""))
    .filter((path) => !isGlob(path));
  return {
    name,
    label: buildMethod.label,
    subject: otherScript === undefined ? app.name : name,
    origin: otherScript === undefined ? `the build of ${app.name}` : `the script ${name}`,
    app: app.dir,
    needs: ["deps", ...around.needs],
    uses: (path) =>
      [...sources, ...named].some((input) => isWithin(input, path)) &&
      !isOutput(posix.relative(app.dir, path)),
    findInputs: async (isOwn) =>
      [
        ...(await listInputs(project, subject)),
        ...around.configs,
        ...(isDependency(app) ? app.installed : []),
      ].filter((path) => !isOwn(path)),
    rewritesInputs: true,
    outputFolders: isOutside(app.dir) ? [] : plainOutputs.map((path) => posix.join(app.dir, path)),
    env: variablesOf(subject),
    signature: {
      "its command": buildMethod.steps,
      "its arguments": args,
      "its list of results": [footprint.outputs, terms.outputs],
      "Node's major version": process.versions.modules,
    },
    async findSignature() {
      const digests: Record<string, string> = {};
      for (const dir of around.upstream) digests[dir] = await digestTree(project, dir);
      return digests;
    },
    command: [command, ...args.map(shellQuote)].join(" "),
    cache: cachingOf(project, subject, command),
    run: async (job) => (await import("./run.js")).runCommands(project, job, subject, around),
  };
}

/** A script that is not its package's build. `args` are the words that the command line has for it. */
export async function scriptTask(
  build: Build,
  app: App,
  script: string,
  args: readonly string[],
  around: Pick<Surroundings, "needs" | "upstream">,
): Promise<Task> {
  const steps = stepsOf(app.manifest, script);
  const buildMethod = { ...commands(steps, "RUN"), scripts: [script], args, otherScript: script };
  const subject = await commanded(build, app, buildMethod);
  return commandTask(build, subject, { ...around, configs: [], buildInfo: [] });
}
