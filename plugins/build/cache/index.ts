// Where the build cache keeps its entries: under $TSMK_HOME, and on a server.
import type { Build, Plugin } from "../../../core/api/index.js";
import { isOffline } from "../../shared/http/network.js";
import { CACHE } from "../../shared/settings.js";
import type { LocalStore } from "./local.js";

export const cache: Plugin = {
  name: "cache",
  setup(api) {
    const targets = ["app"];
    const isOn = api.setting({
      targets,
      ...CACHE,
      default: true,
      help: "Restore results from the build cache, and store them there",
    });
    const size = api.setting({
      targets: ["app", "cache-stats"],
      name: "cacheSize",
      type: "integer",
      default: 2048,
      help: "Megabytes above which the local cache drops what was used longest ago",
    });
    const remote = {
      url: api.setting({
        targets,
        name: "remoteCache",
        type: "string",
        default: "",
        help: "The URL of a cache server",
      }),
      writes: api.setting({
        targets,
        name: "remoteCacheWrite",
        type: "boolean",
        default: false,
        help: "Store results on that server too",
      }),
      protocol: api.setting({
        targets,
        name: "remoteCacheApi",
        type: "string",
        default: "auto",
        help: "What it speaks: turbo, http or auto",
      }),
      team: api.setting({
        targets,
        name: "remoteCacheTeam",
        type: "string",
        default: "tsmk",
        help: "The team's slug or id, for the Turborepo API",
      }),
      seconds: api.setting({
        targets,
        name: "remoteCacheTimeout",
        type: "integer",
        default: 10,
        help: "Seconds that a slow cache server may cost a run",
      }),
    };
    const local = async (build: Build): Promise<LocalStore> =>
      new (await import("./local.js")).LocalStore(build, size.get());

    api.cacheStore(async (build) => (isOn.get() && size.get() > 0 ? local(build) : undefined));
    api.cacheStore(async (build) => {
      if (!isOn.get() || remote.url.get() === "" || isOffline(build)) return undefined;
      build.requireNetwork();
      return (await import("./remote.js")).openRemote(build, remote);
    });

    const alone = { standalone: true, handlesDryRun: true };
    api.target({
      ...alone,
      name: "cache-stats",
      help: "Print the size of the local cache",
      run: async (build) => (await local(build)).describe(),
    });
    api.target({
      ...alone,
      name: "cache-clean",
      help: "Empty the local cache",
      run: async (build) => (await local(build)).empty(),
    });
  },
};
