// The entry point: a run of tsmk, or the daemon that one has started.
import { runCli } from "../core/cli.js";
import { DAEMON_FLAG } from "../core/daemon/protocol.js";
import { builtInPlugins } from "../plugins/index.js";

const argv = process.argv.slice(2);

if (argv[0] === DAEMON_FLAG && argv.length === 3) {
  void import("../core/daemon/server.js").then(({ Daemon }) =>
    new Daemon(argv[1]!, argv[2]!, builtInPlugins).serve(),
  );
} else {
  // A config or an abandoned function may hold the event loop open, so the exit is explicit.
  void runCli(argv, builtInPlugins).then((status) => process.exit(status));
}
