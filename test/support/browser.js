// A real browser, without a network.
import { pathToFileURL } from "node:url";

const FLAGS = [
  "--headless",
  "--no-sandbox",
  "--disable-gpu",
  "--host-resolver-rules=MAP * ~NOTFOUND",
  "--allow-file-access-from-files",
  "--dump-dom",
];

/** The page's elements once its scripts have run. */
export const openPage = async (rig, page) =>
  (
    await rig.exec("chromium", [
      ...FLAGS,
      `--user-data-dir=${rig.scratch}/browser`,
      pathToFileURL(rig.path(page)).href,
    ])
  ).stdout;
