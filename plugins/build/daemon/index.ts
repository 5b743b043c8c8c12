// The settings and targets of the daemon, which stays between builds.
import type { Plugin } from "../../../core/api/index.js";
import { isTraced } from "../../../core/kit.js";
import { RESIDENT, RESIDENT_IDLE, RESIDENT_MEMORY, isUnderCi } from "../../shared/settings.js";

export const daemon: Plugin = {
  name: "daemon",
  setup(api) {
    const shared = { targets: ["app"] };
    const isOn = api.setting({
      ...shared,
      ...RESIDENT,
      default: !isUnderCi(),
      help: "Keep a daemon and its compiler running between builds; off by default under CI",
    });
    const megabytes = api.setting({
      ...shared,
      ...RESIDENT_MEMORY,
      default: 2048,
      help: "Megabytes above which the resident compiler exits",
    });
    const totalMegabytes = api.setting({
      name: "residentTotalMemory",
      type: "integer",
      targets: ["app", "daemon"],
      default: 4096,
      help: "Megabytes for the daemons of all projects; the least recently used exit first",
    });
    const idleSeconds = api.setting({
      ...shared,
      ...RESIDENT_IDLE,
      default: 900,
      help: "Seconds without a build after which the daemon exits",
    });
    // What the daemon did for a traced tsmk would be missing from the trace.
    api.daemon(() =>
      isOn.get() && !isTraced()
        ? { megabytes: megabytes.get(), totalMegabytes: totalMegabytes.get(), idleSeconds: idleSeconds.get() }
        : undefined,
    );

    api.target({
      name: "daemon",
      help: "List the daemons under $TSMK_HOME, with their projects and memory",
      yields: true,
      handlesDryRun: true,
      standalone: true,
      run: async (build) => (await import("./targets.js")).showDaemons(build, totalMegabytes.get()),
    });
    api.target({
      name: "shutdown",
      help: "Stop every daemon under $TSMK_HOME",
      handlesDryRun: true,
      standalone: true,
      run: async (build) => (await import("./targets.js")).stopDaemons(build),
    });
  },
};
