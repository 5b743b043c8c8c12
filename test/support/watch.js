// A tsmk that runs on, and the ends of its rounds.
import { linesOf } from "./rig.js";

const END = /^tsmk: (done in \d+ ms|failed); watching for changes\n/gm;
/** Only a test that is about to fail waits this long. */
const PATIENCE_MS = 60_000;

export function startWatch(rig, args, options) {
  const run = rig.start(args, options);
  const stop = (signal = "SIGTERM") => (run.child.kill(signal), run.done);
  // Before the rig takes its folder away.
  rig.beforeRemoval.push(stop);
  const rounds = () => run.output.stderr.match(END)?.length ?? 0;
  const documents = () => run.output.stdout.split("\n").slice(0, -1).map(JSON.parse);
  let taken = 0;
  return {
    ...run,
    stop,
    rounds,
    /** With --json: the next round's document, with the lines that it would have printed. */
    async next() {
      await run.until(() => documents().length > taken, "another round");
      const round = documents()[taken++];
      return {
        ...round,
        lines: linesOf(round.tasks.map(({ label, subject }) => `${label} ${subject}`).join("\n")),
      };
    },
    /** With --json: resolves once `check` throws nothing for the latest round. Changes may be spread over several. */
    async eventually(check) {
      let failure = new Error("no round ended");
      const holds = () => {
        try {
          const latest = documents().at(-1);
          return latest !== undefined && (check(latest), true);
        } catch (error) {
          failure = error;
          return false;
        }
      };
      const timer = setTimeout(stop, PATIENCE_MS);
      await run
        .until(holds)
        .catch(() => Promise.reject(failure))
        .finally(() => clearTimeout(timer));
      taken = documents().length;
    },
  };
}
