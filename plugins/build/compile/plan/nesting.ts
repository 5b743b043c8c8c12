// A script that starts tsmk leaves two sets of records: its own, and those of the conventions. Neither run may discard
// the other's, so the inner one leaves a note for the outer.
import { rmSync } from "node:fs";
import type { App } from "../../../../core/api/index.js";
import { STATE_FOLDER, hexDigestOf, isFile, replaceFile } from "../../../../core/kit.js";

const noteOf = ({ dir }: App): string => `${STATE_FOLDER}/nested/${hexDigestOf(dir)}`;

export const hasStartedTsmk = (app: App): boolean => isFile(noteOf(app));

export function noteStartOfTsmk(app: App): void {
  if (!hasStartedTsmk(app)) replaceFile(noteOf(app), "");
}

/** Call this before the script runs again, since it may no longer start tsmk. */
export const forgetStartOfTsmk = (app: App): void => rmSync(noteOf(app), { force: true });
