// The shared targets. They do nothing themselves: other plugins attach tasks and hooks to them.
import type { Plugin } from "../../core/api/index.js";
import { CONVENTIONS } from "../shared/settings.js";
import { trackedAmong } from "../shared/tracked.js";
import { isLitter } from "../shared/tree.js";

export const lifecycle: Plugin = {
  name: "lifecycle",
  setup(api) {
    api.protectFiles(trackedAmong);
    api.litter(isLitter);
    api.setting({
      ...CONVENTIONS,
      exported: true,
      default: [],
      help: "Jobs to do by tsmk's conventions, whatever the scripts say: build, test, lint, typecheck; 1 for all",
      targets: ["app", "tests", "lint", "dialyze"],
    });
    api.target({ name: "all", help: "Make deps, app and rel; the default", needs: ["deps", "app", "rel"] });
    api.target({
      name: "deps",
      help: "Install, fetch and build the dependencies",
      isBarrier: true,
      knownAs: ["install"],
    });
    for (const [kind, user] of Object.entries({
      test: "tests",
      doc: "documentation",
      rel: "release",
      shell: "shell",
    }))
      api.target({
        name: `${kind}-deps`,
        help: `Fetch and build the dependencies of the ${user}`,
        isBarrier: true,
      });
    api.target({
      name: "generate",
      help: "Make what must come before the compiler",
      needs: ["deps"],
      isBarrier: true,
    });
    api.target({
      name: "app",
      help: "Type-check and compile",
      needs: ["generate"],
      knownAs: ["compile"],
    });
    api.target({
      name: "rel",
      help: "Make app, then the releases and what is hooked on rel",
      needs: ["app", "rel-deps"],
    });
    api.target({
      name: "docs",
      help: "Make the guide, the manual, the API pages and what is hooked on docs",
      needs: ["doc-deps"],
    });
  },
};
