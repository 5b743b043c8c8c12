import { runCli } from "../core/cli.js";
import { SCOUT_FLAG } from "../core/daemon/protocol.js";
import { builtInPlugins } from "../plugins/index.js";

const argv = process.argv.slice(2);

if (argv[0] === SCOUT_FLAG && argv.length === 3) {
  void import("../core/daemon/server.js").then(({ serve }) => serve(argv[1]!, argv[2]!, builtInPlugins));
} else {
  // A config or an abandoned function may hold the event loop open, so the exit is explicit.
  void runCli(argv, builtInPlugins).then((status) => process.exit(status));
}
