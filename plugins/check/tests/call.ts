// One run of a runner's own command, which finds its files itself.
import { readFileSync, writeFileSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { ExecResult, Tools } from "../../../core/api/command.js";
import type { Build } from "../../../core/api/index.js";
import { isFile, joinPath, relativeTo } from "../../../core/kit.js";
import { appAt } from "../../shared/apps.js";
import { withoutHidden } from "../../shared/pipeline/script-terms.js";
import { termsOf } from "../../shared/pipeline/terms.js";
import { textOf } from "../../shared/scripts/chain.js";
import { runPart, runSteps } from "../../shared/scripts/run.js";
import { CODE, SUITE } from "../../shared/test-names.js";
import type { RunnerOutcome } from "./cache/entries.js";
import type { Chosen } from "./choose.js";
import { readEvents, watchProgress, withScratchFolder } from "./events.js";
import { stemOf } from "./file-filter.js";
import { eventsOfJest, type JestReport } from "./jest-results.js";
import { PLAN_VARIABLE, type Event, type Plan } from "./protocol.js";
import { assemble, count, type FileResult } from "./results.js";
import { commandFor, wrapsJest, type RunnerCall } from "./runner-call.js";
import type { TestSettings } from "./settings.js";
import { Stacks } from "./stacks.js";

export interface CallRequest extends Partial<Omit<Plan, "root" | "events">> {
  readonly build: Build;
  readonly settings: TestSettings;
  readonly call: RunnerCall;
  readonly isPartial: boolean;
}

export interface CallOutcome extends RunnerOutcome {
  /** The files that the runner takes for tests, whether they ran or not. */
  readonly found: readonly string[];
}

interface Ending extends ExecResult {
  readonly hungAfter: number | undefined;
}

export const describeCall = ({ runner, script, head, args }: RunnerCall): string =>
  script === "" ? runner : textOf([head.at(-1)!, ...args]);

export function fileAt({ build, call, selection }: CallRequest, source: string): Chosen {
  const app = appAt(build.project.apps, source) ?? call.app;
  const name = stemOf(posix.relative(app.dir, source)).replace(/^(src|tests?|__tests__)\//, "");
  const kind = SUITE.test(source.replace(CODE, "")) ? "ct" : "eunit";
  return { app, source, name, kind, runner: call.runner, importsDefault: false, selection };
}

/** A failure that is no case's: a broken config, a threshold, an error between the tests. */
function failureOfCall(
  request: CallRequest,
  events: readonly Event[],
  ending: Ending,
  stacks: Stacks,
): FileResult {
  const { call } = request;
  const cause =
    ending.hungAfter === undefined
      ? `exited with status ${ending.status}`
      : `hung, and was stopped after ${ending.hungAfter} s`;
  const errors = events.flatMap((event) => (event.type === "error" ? event.failure : []));
  const failure = {
    message: [`${describeCall(call)} ${cause}.`, ...errors.map(({ message }) => message)].join("\n"),
    stack: errors[0]?.stack,
  };
  return {
    file: { ...fileAt(request, joinPath(call.app.dir, "package.json")), isCommand: true },
    cases: [
      {
        path: [],
        selectable: [],
        status: "failed",
        milliseconds: 0,
        output: "",
        failure: stacks.failure(failure),
      },
    ],
    known: [],
    output: stacks.text(ending.stdout + ending.stderr),
    milliseconds: 0,
  };
}

function resultsOf(request: CallRequest, events: readonly Event[], ending: Ending): FileResult[] {
  const stacks = new Stacks(request.build.project);
  const byFile = new Map<string, Event[]>();
  for (const event of events.filter(({ type, file }) => type !== "found" && file !== "")) {
    if (!byFile.has(event.file)) byFile.set(event.file, []);
    byFile.get(event.file)!.push(event);
  }
  const ran = [...byFile].filter(([, own]) =>
    own.some(({ type }) => type === "end" || type === "case" || type === "start"),
  );
  const results = ran.map(([source, own]) => {
    const milliseconds = own.reduce(
      (sum, event) => sum + (event.type === "case" ? event.milliseconds : 0),
      0,
    );
    // A runner that passes has ended its files, whether it said so or not.
    const closed: Event[] =
      ending.status === 0 && request.call.runner !== "mocha" ? [...own, { type: "end", file: source }] : own;
    return assemble(
      fileAt(request, source),
      closed,
      { ...ending, output: "", milliseconds, isExplained: true },
      stacks,
    );
  });
  const isExplained =
    ending.status === 0 ||
    (count(results, "failed") > 0 && !events.some(({ type, file }) => type === "error" && file === ""));
  return isExplained ? results : [...results, failureOfCall(request, events, ending, stacks)];
}

async function execute(request: CallRequest, tools: Tools, plan: Plan, scratch: string): Promise<Ending> {
  const { build, settings, call, isPartial } = request;
  const { app, script } = call;
  const command = commandFor(call, { plan, isPartial, reportFile: `${scratch}/report.json` });
  const nodeOptions =
    script === "" ? [] : settings.nodeOptions.get(app).map((option) => JSON.stringify(option));
  const env = {
    ...(script !== "" && withoutHidden(await termsOf(build, app, script))),
    ...command.env,
    [PLAN_VARIABLE]: `${scratch}/plan`,
    NODE_TEST_CONTEXT: undefined,
    ...(nodeOptions.length > 0 && {
      NODE_OPTIONS: [process.env["NODE_OPTIONS"] ?? [], nodeOptions].flat().join(" "),
    }),
  };
  const tellsProgress =
    call.runner === "vitest" || call.runner === "mocha" || (call.runner === "jest" && wrapsJest(plan));
  // A script's runner has time limits of its own, which may well be longer.
  const seconds =
    tellsProgress && (script === "" || settings.timeout.isSet()) ? settings.timeout.get(app) : 0;
  const stop = new AbortController();
  const endWatch = watchProgress(plan.events, seconds, () => stop.abort());
  const options = { env, capture: true, signal: stop.signal };
  const result = await (
    script === ""
      ? runSteps(build.project, tools, app, [["test", command.text]], options)
      : runPart(build.project, tools, app, { script, text: command.text }, options)
  ).finally(endWatch);
  return { ...result, hungAfter: stop.signal.aborted ? seconds : undefined };
}

export async function runCall(request: CallRequest, tools: Tools): Promise<CallOutcome> {
  const { build, settings: _settings, call: _call, isPartial: _isPartial, ...terms } = request;
  const { root } = build.project;
  return withScratchFolder(async (scratch) => {
    const plan: Plan = { files: [], options: [], ...terms, root, events: `${scratch}/events` };
    writeFileSync(`${scratch}/plan`, JSON.stringify(plan));
    writeFileSync(plan.events, "");
    const ending = await execute(request, tools, plan, scratch);
    const output = ending.stdout + ending.stderr;
    const report = isFile(`${scratch}/report.json`)
      ? readFileSync(`${scratch}/report.json`, "utf8")
      : undefined;
    const events = [
      ...readEvents(plan.events),
      ...(report === undefined
        ? []
        : eventsOfJest(JSON.parse(report) as JestReport, output, (path) => relativeTo(root, resolve(path)))),
    ];
    const found = events.flatMap(({ type, file }) => (type === "found" || type === "end" ? file : []));
    return {
      results: resultsOf(request, events, ending),
      found: [...new Set(found)],
      events,
      status: ending.status,
      output,
    };
  });
}
