// One run of tests: the project's scripts, and beside them the conventions for what the scripts leave.
import type { App } from "../../../core/api/index.js";
import { allOver } from "../../shared/scripts/checks.js";
import { ConventionalTests } from "./by-conventions.js";
import { ScriptTests } from "./by-scripts.js";
import type { FileResult } from "./results.js";
import type { RunState } from "./run-state.js";

export interface TestRun {
  readonly results: readonly FileResult[];
  /** The packages in which a script ran whose cases tsmk cannot see. */
  readonly unseen: readonly App[];
  /** The files that such a script was given by name. */
  readonly handedOver: readonly string[];
  /** The files of the conventions that a failure kept from running. */
  readonly leftOut: number;
  /** Whether a script failed or was left out. */
  readonly hasScriptFailed: boolean;
}

export async function runTests(state: RunState): Promise<TestRun> {
  const { checks } = state;
  const scripts = new ScriptTests(state);
  const conventions = new ConventionalTests(state);
  try {
    // The conventions begin all of `app`, of which the scripts then wait for their share.
    await conventions.start();
    await checks.guard(scripts.start());
    await allOver([scripts.finish(), conventions.run((apps) => scripts.waitFor(apps))]);
  } finally {
    await conventions.finish();
  }
  // A run in which nothing was due reports its coverage too.
  if (!state.hasNeedFailed) await state.startCoverage();
  const results = [...state.callResults, ...conventions.results];
  state.terms.reruns?.keep(results.filter(({ file }) => !file.isCommand));
  return {
    results,
    unseen: scripts.unseen,
    handedOver: scripts.handedOver,
    leftOut: conventions.leftOut,
    hasScriptFailed: scripts.hasFailed,
  };
}
