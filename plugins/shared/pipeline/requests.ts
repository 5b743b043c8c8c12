// What the scripts on the command line ask of the rest of the run. It is known before any task is listed.
import type { App, Build } from "../../../core/api/index.js";

export interface ScriptRequests {
  /** The packages whose builds were asked for by name, on the command line or in a task runner's config. */
  readonly namedBuilds: Set<App>;
  /** Those whose builds a script waits for. */
  readonly neededBuilds: Set<App>;
  /** Those whose builds get the words after `--`. */
  readonly buildsWithArgs: Set<App>;
}

const requests = new WeakMap<Build, ScriptRequests>();

export function requestsOf(build: Build): ScriptRequests {
  if (!requests.has(build))
    requests.set(build, { namedBuilds: new Set(), neededBuilds: new Set(), buildsWithArgs: new Set() });
  return requests.get(build)!;
}
