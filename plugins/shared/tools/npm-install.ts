// `npm install` in a folder of tsmk's own, with the project's registries and tokens.
import type { Tools } from "../../../core/api/command.js";
import type { Build } from "../../../core/api/index.js";
import { isFile, makeLink } from "../../../core/kit.js";
import { isOffline } from "../http/network.js";
import { FETCH_TIMEOUT } from "../settings.js";
import { runManager } from "./run-manager.js";
import { realpathSync, rmSync } from "node:fs";
import { resolve } from "node:path";

/** Whatever .npmrc, or an npm script that tsmk runs in, says. */
const FIXED = [
  "--global=false",
  "--location=project",
  "--dry-run=false",
  "--package-lock=true",
  "--package-lock-only=false",
  "--lockfile-version=3",
  "--omit-lockfile-registry-resolved",
  "--install-strategy=hoisted",
];
const QUIET = ["--no-audit", "--no-fund", "--no-update-notifier", "--logs-max=0", "--loglevel=error"];

export async function npmInstall(
  build: Build,
  tools: Tools,
  folder: string,
  flags: readonly string[],
): Promise<void> {
  const timeout = build.declared.setting(FETCH_TIMEOUT);
  // A link, since a copy would be one more place for its tokens.
  if (isFile(".npmrc")) makeLink(resolve(".npmrc"), `${folder}/.npmrc`);
  try {
    await runManager(tools, "npm", [
      "install",
      // Through a link, npm would write the way round it into every path of its lock file.
      `--prefix=${realpathSync.native(folder)}`,
      `--cache=${build.project.home}/npm`,
      ...FIXED,
      ...QUIET,
      ...(isOffline(build) ? ["--offline"] : []),
      ...(timeout?.isSet() ? [`--fetch-timeout=${Number(timeout.get()) * 1000}`] : []),
      ...flags,
    ]);
  } finally {
    rmSync(`${folder}/.npmrc`, { force: true });
  }
}
