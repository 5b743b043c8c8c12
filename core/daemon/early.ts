// A script of its own, which the launcher runs first. Either the runner makes the whole run, or the scout works while
// the rest of tsmk loads.
import { flagsFrom } from "../project/command-line.js";
import { Reporter } from "../report/reporter.js";
import type { Outcome } from "./protocol.js";
import { Question, askEarly, mayBeErrand } from "./question.js";

const argv = process.argv.slice(2);
let reporter: Reporter | undefined;

const question = mayBeErrand(argv)
  ? Question.putHere("runner", () => {
      const { colour } = (reporter = new Reporter(flagsFrom({})));
      return { errand: { argv, pid: process.pid, cwd: process.cwd(), node: process.execPath, colour } };
    })
  : undefined;
const outcome = question?.answer<Outcome>();
for (const work of outcome?.tasks ?? []) reporter!.retell(work);
if (outcome?.status !== undefined) process.exit(outcome.status);
askEarly();
