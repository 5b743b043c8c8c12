// A package's own commands as a tracked task.
import type { App, Build, Project, Task } from "../../../core/api/index.js";
import type { Watcher } from "../../../core/api/project.js";
import { isGlob, isOutside, isWithin, joinPath, shellQuote } from "../../../core/kit.js";
import type { ScriptTerms } from "../pipeline/script-terms.js";
import { termsOf } from "../pipeline/terms.js";
import { stepsOf } from "../scripts/steps.js";
import { FILE_TRACE } from "../settings.js";
import { digestTree, isLitter } from "../tree.js";
import { cachingWhenGuessed, cachingWhenObserved } from "./caching.js";
import { commands, type CommandMethod } from "./choice.js";
import { isDependency, type Commanded, type Surroundings } from "./commanded.js";
import type { Footprint } from "./footprint.js";
import { filesOfTerms, matcherFor, namesItsInputs, outerFiles, packageFiles } from "./inputs.js";
import { posix } from "node:path";

export const commandTaskName = ({ dir }: App): string => `build:${dir}`;

const scriptTaskName = ({ dir, name }: App, script: string): string =>
  `${dir === "." ? "//" : name}#${script}`;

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

function variablesOf({ footprint, terms }: Commanded): string[] {
  const names = footprint.env.flatMap((name) =>
    name.endsWith("*") ? Object.keys(process.env).filter((set) => set.startsWith(name.slice(0, -1))) : [name],
  );
  return [...new Set([...names, ...terms.env])].filter((name) => !terms.hidden.includes(name));
}

type Way = Pick<
  Task,
  | "findInputs"
  | "findSignature"
  | "isObserved"
  | "showsOutputAgain"
  | "describeEdge"
  | "cache"
  | "prepare"
  | "run"
>;

/** It declares only what a config does. The rest is found as it runs. */
function observedWay(build: Build, subject: Commanded, around: Surroundings): Way {
  const { project } = build;
  const { app, buildMethod } = subject;
  const { otherScript } = buildMethod;
  return {
    isObserved: true,
    async findInputs(isOwn) {
      const named = namesItsInputs(subject) ? await packageFiles(project, subject) : [];
      const files = [joinPath(app.dir, "package.json"), ...named, ...(await filesOfTerms(project, subject))];
      return files.filter((path) => !isOwn(path));
    },
    showsOutputAgain: otherScript !== undefined,
    describeEdge(maker) {
      const other = project.apps.find(({ dir }) => dir === maker.app);
      if (other !== undefined && other !== app && !project.localDeps(app).some((dep) => dep.app === other))
        return `Add ${other.name} to the dependencies of ${app.name}.`;
      const isScript = maker.name.includes("#") || other === undefined;
      return `Add "${isScript ? maker.name : scriptTaskName(other, "build")}" to the dependsOn of ${otherScript ?? "build"}.`;
    },
    cache: cachingWhenObserved(subject),
    prepare: async () => (await import("../commands/trace/start.js")).prepareTrace(build),
    run: async (job) => (await import("./observed-run.js")).runObserved(build, job, subject, around),
  };
}

function guessedWay({ project }: Build, subject: Commanded, around: Surroundings, command: string): Way {
  const { app } = subject;
  return {
    async findInputs(isOwn) {
      const files = [
        ...(await packageFiles(project, subject)),
        ...(await outerFiles(project, subject)),
        ...(await filesOfTerms(project, subject)),
        ...around.configs,
        ...(isDependency(app) ? app.installed : []),
      ];
      return files.filter((path) => !isOwn(path));
    },
    async findSignature() {
      const digests: Record<string, string> = {};
      for (const dir of around.upstream) digests[dir] = await digestTree(project, dir);
      return digests;
    },
    cache: cachingWhenGuessed(project, subject, command),
    run: async (job) => (await import("./run.js")).runUnobserved(project, job, subject, around),
  };
}

export function commandTask(build: Build, subject: Commanded, around: Surroundings): Task {
  const { app, buildMethod, footprint, terms, isOutput } = subject;
  const isObserved = buildMethod.by === "commands" && !isDependency(app) && !isOutside(app.dir);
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
    rewritesInputs: true,
    // Those of a package are its build's, though another script may write there too.
    outputFolders:
      isOutside(app.dir) || otherScript !== undefined
        ? []
        : plainOutputs.map((path) => posix.join(app.dir, path)),
    env: variablesOf(subject),
    signature: {
      "its command": buildMethod.steps,
      "its arguments": args,
      "its strict mode": terms.passThrough,
      "its list of results": [footprint.outputs, terms.outputs],
      "Node's major version": process.versions.modules,
      FILE_TRACE: isObserved && build.declared.setting(FILE_TRACE)?.get(),
    },
    command: [command, ...args.map(shellQuote)].join(" "),
    ...(isObserved ? observedWay(build, subject, around) : guessedWay(build, subject, around, command)),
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
