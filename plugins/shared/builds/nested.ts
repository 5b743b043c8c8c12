// A dependency that needs a tsmk of its own: its config holds code, or it lies outside the project.
import type { App, Project } from "../../../core/api/index.js";
import type { Command } from "../commands/command.js";
import { ownFile } from "../own-files.js";

export function nestedCommand({ home, argumentsFrom }: Project, { dir }: App): Command {
  const cacheSettings = [...argumentsFrom("")].filter(([name]) => /^(REMOTE_)?CACHE/.test(name));
  return {
    program: process.execPath,
    args: [ownFile("bin/tsmk.js"), "app", "RESIDENT=0"],
    cwd: dir,
    // What is set for the project's applications does not hold for a dependency.
    env: {
      ...Object.fromEntries(cacheSettings),
      SKIP_DEPS: "1",
      SINCE: undefined,
      TSMK_HOME: home,
      TSC_OPTS: undefined,
      TSC_EXCLUDE: undefined,
      LOCAL_DEPS: undefined,
    },
    display: "tsmk app",
  };
}
