// Whether a script can be skipped or restored, or has to run every time.
import { posix } from "node:path";
import type { Findings } from "../commands/effects.js";
import { isBuildInfo } from "../tree.js";
import { cacheChoiceOf } from "./caching.js";
import type { Commanded } from "./commanded.js";
import { inPackage, isLog } from "./ownership.js";

/** A date, a count of seconds or a UUID. */
const UNIQUE_NAME = /20\d\d\D?[01]\d\D?[0-3]\d|\d{9}|[\da-f]{8}-[\da-f]{4}-/;

/** A script that adds a migration or a backup is meant to add another when it is called again. */
function additionOf({ app, isOutput }: Commanded, { wrote, listed }: Findings): string | undefined {
  for (const { path, change } of wrote) {
    if (isOutput(inPackage(app, path)) || isBuildInfo(path)) continue;
    if (change === "appended" || change === "begun") return `it added to ${path}`;
    if (change === "changed") return `it changed ${path}`;
    if (change !== "created" || isLog(path)) continue;
    const folder = posix.dirname(path);
    const mayBeNumbered = listed.has(folder) || listed.has(posix.dirname(folder));
    if (UNIQUE_NAME.test(path) || (mayBeNumbered && /\d/.test(path.split("/").slice(-2).join("/"))))
      return `it created ${path}, and may create another`;
  }
  return undefined;
}

/** In words that can follow "since". Undefined if it need not. */
export function reasonToRepeat(subject: Commanded, findings: Findings): string | undefined {
  const { buildMethod, terms } = subject;
  const choice = cacheChoiceOf(subject);
  if (choice === true) return undefined;
  // For a build, `builds` can turn the cache off, and still have it skipped.
  if (buildMethod.cache === undefined && choice === false) return "its config says cache: false";
  if (buildMethod.otherScript === undefined) return choice === false ? findings.sideEffect : undefined;
  if (findings.blindSpot !== undefined && !terms.isDeclared) return findings.sideEffect ?? findings.blindSpot;
  return findings.sideEffect ?? additionOf(subject, findings);
}
