// Where $TSMK_HOME is: by default in the user's cache folder, which each system has elsewhere.
import { homedir } from "node:os";
import { join, resolve } from "node:path";

export function homeFolder(startDir: string): string {
  const { TSMK_HOME, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (TSMK_HOME) return resolve(startDir, TSMK_HOME);
  if (process.platform === "darwin") return join(homedir(), "Library", "Caches", "tsmk");
  return join(
    (process.platform === "win32" ? LOCALAPPDATA : XDG_CACHE_HOME) || join(homedir(), ".cache"),
    "tsmk",
  );
}

/** Where the processes that outlive a build are found. */
export const residentFolder = (home: string): string => join(home, "resident");
