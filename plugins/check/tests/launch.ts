// One process of a runner: one file on node:test, or several on Vitest or Jest.
import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { Build } from "../../../core/api/index.js";
import { UsageError, findPackage } from "../../../core/kit.js";
import { importsTypeScript, withLoader } from "../../shared/from-source.js";
import { ownFile } from "../../shared/own-files.js";
import type { Reuse, RunnerOutcome } from "./cache/entries.js";
import type { Chosen } from "./choose.js";
import { homeOf, nodeFlagsFor } from "./discovery.js";
import { readEvents, watchProgress, withScratchFolder } from "./events.js";
import { builtFile } from "./mirror.js";
import { PLAN_VARIABLE, type Plan } from "./protocol.js";
import { assemble, hasFailed } from "./results.js";
import type { TestSettings } from "./settings.js";
import type { Stacks } from "./stacks.js";
import { runsFromSource } from "./test-units.js";

export interface Launch {
  readonly build: Build;
  readonly settings: TestSettings;
  readonly stacks: Stacks;
  /** Of one application, kind and runner. */
  readonly files: readonly Chosen[];
  /** The copy of the mirror, if its tests are compiled. */
  readonly compiled: string | undefined;
  readonly seed: number;
  readonly coverage: string | undefined;
}

/** The application's, unless only the root has a config for its runner. */
const folderFor = ({ project }: Build, { app, runner }: Chosen): string => homeOf(project, app, runner).dir;

function argumentsFor({ build, files }: Launch, plan: Plan): string[] {
  const { runner, app, kind, source } = files[0]!;
  const script = ownFile(`dist/bundle/test-${runner}.cjs`);
  if (runner === "node")
    return [
      ...plan.options,
      `--require=${script}`,
      `--test-reporter=${script}`,
      kind === "prop" ? script : plan.files[0]!.built,
    ];
  if (findPackage(app.dir, runner) === undefined)
    throw new UsageError(
      `${source} needs ${runner}, which is not installed. Add it to devDependencies, or set TEST_RUNNER=node.`,
    );
  return [...nodeFlagsFor(build.project, app, runner), script];
}

export const launch = (request: Launch, reuse: Reuse, tools: Tools): Promise<RunnerOutcome> =>
  withScratchFolder((scratch) => launchIn(scratch, request, reuse, tools));

async function launchIn(
  scratch: string,
  request: Launch,
  reuse: Reuse,
  { exec }: Tools,
): Promise<RunnerOutcome> {
  const { build, settings, stacks, files, compiled, seed, coverage } = request;
  const { app, kind, runner, selection, importsDefault } = files[0]!;
  const options = kind === "prop" ? [] : settings[kind === "ct" ? "suiteOptions" : "unitOptions"].get(app);
  const isFromSource = runsFromSource(settings, app);
  const plan: Plan = {
    ...reuse,
    root: build.project.root,
    files: files.map((file) => ({
      id: file.source,
      source: resolve(file.source),
      built: builtFile(file.source, compiled),
    })),
    events: `${scratch}/events`,
    selection,
    needsLoaderHook: importsDefault && (selection !== undefined || kind === "prop"),
    options: runner !== "node" && build.jobLimit === 1 ? ["--maxWorkers=1", ...options] : options,
    coverage,
    properties:
      kind === "prop" ? { seed, runs: settings.runs.isSet() ? settings.runs.get() : undefined } : undefined,
  };
  const given = settings.nodeOptions.get(app);
  const needsLoader = runner === "node" && (isFromSource || importsTypeScript(build.project, app));
  const args = [
    ...(needsLoader ? await withLoader(build, app, given) : given),
    ...argumentsFor(request, plan),
  ];
  writeFileSync(`${scratch}/plan`, JSON.stringify(plan));
  writeFileSync(plan.events, "");
  const env = {
    [PLAN_VARIABLE]: `${scratch}/plan`,
    NODE_TEST_CONTEXT: undefined,
    ...(runner === "node" && coverage && { NODE_V8_COVERAGE: coverage }),
  };
  const stop = new AbortController();
  const seconds = settings.timeout.get(app);
  const node = await build.node();
  const started = performance.now();
  const endWatch = watchProgress(plan.events, seconds, () => stop.abort());
  const { status, stdout, stderr } = await exec(node, args, {
    cwd: folderFor(build, files[0]!),
    env,
    capture: true,
    signal: stop.signal,
  }).finally(endWatch);

  const events = readEvents(plan.events);
  const isDone = events.some(({ type }) => type === "done") && (status === 0 || hasFailed(events));
  const isCached = (source: string): boolean =>
    events.some(({ type, file }) => type === "cached" && file === source);
  const due = files.filter(({ source }) => !isCached(source));
  // What the runner's own config excludes counts as skipped.
  for (const { source: file } of due.filter(
    ({ source }) => isDone && !events.some(({ type, file }) => file === source && type !== "found"),
  ))
    events.push({ type: "case", file, path: [], status: "skipped", milliseconds: 0 }, { type: "end", file });
  const ended = new Set(events.filter(({ type }) => type === "end").map(({ file }) => file));
  const isExplained = hasFailed(events) || ended.size < due.length;
  const whole = {
    status,
    hungAfter: stop.signal.aborted ? seconds : undefined,
    milliseconds: performance.now() - started,
  };
  // A runner that failed with nothing to run has to tell that with some file.
  const told = due.length === 0 && status !== 0 ? [{ ...files[0]!, isCommand: true }] : due;
  const results = told.map((file, index) => {
    const own = events.filter((event) => event.file === file.source);
    const isInDoubt =
      runner === "node" || !ended.has(file.source) || (index === 0 && status !== 0 && !isExplained);
    // What several files share is told with the first, unless one of them has it to tell.
    const milliseconds =
      runner === "node"
        ? whole.milliseconds
        : own.reduce((sum, event) => sum + (event.type === "case" ? event.milliseconds : 0), 0);
    return assemble(
      file,
      own,
      {
        ...whole,
        milliseconds,
        output: isInDoubt ? stdout + stderr : "",
        isExplained: isExplained || index > 0,
      },
      stacks,
    );
  });
  return { results, events, status, output: stdout + stderr };
}
