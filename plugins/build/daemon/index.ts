// The settings and targets of the processes that stay between builds.
import type { Plugin } from "../../../core/api/index.js";
import { isUnderCi } from "../../../core/project/settings.js";
import { RESIDENT, RESIDENT_IDLE, RESIDENT_MEMORY } from "../../shared/settings.js";

export const daemon: Plugin = {
  name: "daemon",
  setup(api) {
    const shared = { targets: ["app"] };
    const isOn = api.setting({
      ...shared,
      ...RESIDENT,
      default: !isUnderCi(),
      help: "Keep a compiler and helpers running between builds; off by default under CI",
    });
    const megabytes = api.setting({
      ...shared,
      ...RESIDENT_MEMORY,
      default: 2048,
      help: "Megabytes above which the resident compiler exits",
    });
    const idleSeconds = api.setting({
      ...shared,
      ...RESIDENT_IDLE,
      default: 900,
      help: "Seconds without a build after which a resident process exits",
    });
    api.daemon(() =>
      isOn.get() ? { megabytes: megabytes.get(), idleSeconds: idleSeconds.get() } : undefined,
    );

    api.target({
      name: "shutdown",
      help: "Stop every resident process under $TSMK_HOME",
      handlesDryRun: true,
      standalone: true,
      run: async (build) => (await import("../compile/exports.js")).stopAll(build),
    });
  },
};
