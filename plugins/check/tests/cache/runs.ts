// The two ways in which tsmk starts a runner, each described for the cache.
import { readdirSync } from "node:fs";
import type { Job } from "../../../../core/api/index.js";
import { isRecord, joinPath } from "../../../../core/kit.js";
import { nodeOf, scriptTerms } from "../../../shared/check-cache/terms.js";
import { readUncheckedText } from "../../../shared/generators/source-text.js";
import { textOf } from "../../../shared/scripts/chain.js";
import { fileAt, runCall, type CallRequest } from "../call.js";
import { takes } from "../file-filter.js";
import type { Runner } from "../files.js";
import { launchMocha } from "../launch-mocha.js";
import { launch, type Launch } from "../launch.js";
import type { RunnerCall } from "../runner-call.js";
import type { CacheableRun } from "./entries.js";

export const TEST_CACHE_IS_OFF = "TEST_CACHE is off";

/** With one of these, a run of some files does not end as a run of all would. */
const ENTANGLING: Readonly<Record<Runner, RegExp>> = {
  node: /^--(experimental-test-coverage|test-global-setup|test-rerun-failures)/,
  vitest: /^--(changed|shard)/,
  jest: /^(-o|-f|--(onlyChanged|onlyFailures|changed|lastCommit|findRelatedTests|shard|skipFilter|(collectC|c)overage(=true)?$))/,
  mocha: /^/,
};
/** These go by the clock, by chance or by what a tool remembers. */
const UNREPEATABLE = /^(-f|--(onlyFailures|randomize|sequence\.shuffle.*|test-randomize))$/;

/** Whether Jest's config seems to set this option. */
function setsForJest({ app, args }: RunnerCall, option: string): boolean {
  const { jest } = app.manifest;
  const named = args.flatMap(({ value }) => /^(?:--config=)?([^-].*config.*\.\w+)$/.exec(value)?.[1] ?? []);
  const configs = [...readdirSync(app.dir).filter((name) => name.startsWith("jest.config.")), ...named];
  const mentionsIt = (name: string): boolean => {
    try {
      return new RegExp(`^[^/\\n]*\\b${option}["']?\\s*:(?!\\s*false)`, "m").test(
        readUncheckedText(joinPath(app.dir, name)),
      );
    } catch {
      return false;
    }
  };
  return (isRecord(jest) && Boolean(jest[option])) || configs.some(mentionsIt);
}

function entanglementOf(call: RunnerCall, options: readonly string[]): string | undefined {
  const { runner, head, uncoveredHead, args } = call;
  if (runner === "mocha") return "Mocha's files share a process";
  if (head.length !== uncoveredHead.length) return "it measures coverage";
  // tsmk's filter would displace the first. Of the second Jest tells only once it has left files out.
  const configured = ["filter", "collectCoverage"].find(
    (name) => runner === "jest" && setsForJest(call, name),
  );
  if (configured !== undefined) return `it has the option ${configured}`;
  const option = [...args.map(({ value }) => value), ...options].find((word) =>
    ENTANGLING[runner].test(word),
  );
  return option && `it has the option ${option}`;
}

/** A runner's own command. `lookalikes` are the files that look like tests. */
export async function cacheableCall(
  job: Job,
  request: CallRequest,
  lookalikes: readonly string[],
): Promise<CacheableRun> {
  const { build, settings, call, isPartial, filter, selection, options = [], coverage } = request;
  const { app, runner, script, head, args } = call;
  const terms = script === "" ? { key: await nodeOf(build) } : await scriptTerms(build, job, app, script);
  // A call of tsmk's own making starts with the path of Node, and tells the runner about -j.
  const words =
    script === ""
      ? [...head.slice(1), ...args].map(({ value }) => value).filter((word) => word !== "--maxWorkers=1")
      : [...head, ...args].map(({ raw }) => raw);
  const given = [...args.map(({ value }) => value), ...options];
  const unrepeatable = given.find((word) => UNREPEATABLE.test(word));
  const entanglement = entanglementOf(call, options);
  const limits = [settings.nodeOptions.get(app), settings.timeout.get(app), request.leavesTypeScript];
  return {
    ...terms,
    build,
    runner,
    key: [terms.key, app.dir, words, options, selection, limits],
    // A partial run has the runner's own coverage turned off, which for the others changes nothing.
    choice: [filter, request.configuredApart, isPartial],
    text: textOf([...head, ...args]),
    candidates: lookalikes.filter((path) => takes({ within: [app.dir] }, path) && takes(filter, path)),
    entanglement,
    refusal: settings.isCached.get(app)
      ? unrepeatable && `it has the option ${unrepeatable}`
      : TEST_CACHE_IS_OFF,
    coverage,
    logs: settings.logs.get(),
    fileAt: (source) => fileAt(request, source),
    run: (tools, reuse) => runCall({ ...request, ...(entanglement === undefined && reuse) }, tools),
  };
}

/** Files that tsmk hands to a runner by name. */
export async function cacheableLaunch(request: Launch): Promise<CacheableRun> {
  const { build, settings, files, compiled, seed, coverage } = request;
  const { app, kind, runner, selection } = files[0]!;
  const sources = files.map(({ source }) => source);
  const isSeeded = kind === "prop" && settings.seed.get() !== "";
  const options =
    kind === "prop"
      ? [seed, settings.runs.get()]
      : settings[kind === "ct" ? "suiteOptions" : "unitOptions"].get(app);
  const limits = [settings.nodeOptions.get(app), settings.timeout.get(app), compiled !== undefined];
  const unseeded = kind === "prop" && !isSeeded ? "its seed is a new one; SEED fixes it" : undefined;
  const entanglement = runner === "mocha" ? "Mocha's files share a process" : undefined;
  return {
    build,
    runner,
    key: [await nodeOf(build), app.dir, app.manifest["type"], kind, runner, options, selection, limits],
    choice: sources,
    text: "",
    candidates: sources,
    isOneFile: runner === "node",
    entanglement,
    refusal: settings.isCached.get(app) ? unseeded : TEST_CACHE_IS_OFF,
    isSeeded,
    copy: compiled,
    coverage,
    logs: settings.logs.get(),
    fileAt: (source) => files.find((file) => file.source === source) ?? { ...files[0]!, source },
    run: (tools, reuse) =>
      runner === "mocha"
        ? launchMocha(request, tools)
        : launch(request, runner === "node" ? {} : reuse, tools),
  };
}
