// Starts scouts and runners, and finds those that run.
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { residentFolder } from "../base/home.js";
import { STATE_FOLDER, isFolder, ownFile } from "../base/paths.js";
import { identify } from "../os/liveness.js";
import { replaceFile } from "../state/state-file.js";
import { FOLDER_PREFIX, ORDERS, OWNER, SCOUT_FLAG, type Orders, type Role } from "./protocol.js";
import { isPrivate, ownerOf, scoutFolder } from "./question.js";

/** Starts one if need be. Whatever goes wrong, the next build does without. */
export async function giveOrders(root: string, home: string, role: Role, orders: Orders): Promise<void> {
  try {
    const folder = scoutFolder(root, home, role);
    mkdirSync(residentFolder(home), { recursive: true, mode: 0o700 });
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (!isPrivate(folder)) return;
    replaceFile(`${folder}/${ORDERS}`, JSON.stringify(orders));
    // For bin/tsmk.js.
    writeFileSync(`${root}/${STATE_FOLDER}/scouted`, "");
    if (ownerOf(folder) !== undefined) return;
    const { spawn } = await import("node:child_process");
    // It outlives this build, so it gets none of the environment, tokens included.
    const options = { cwd: "/", env: {}, detached: true, stdio: "ignore" } as const;
    const child = spawn(process.execPath, [ownFile("bin/tsmk.js"), SCOUT_FLAG, folder, root], options);
    child.on("error", () => {}).unref();
    if (child.pid !== undefined) writeFileSync(`${folder}/${OWNER}`, identify(child.pid));
  } catch {
    // Nothing depends on it.
  }
}

/** The folders of the scouts under a home, living or not. */
export function scoutFolders(home: string): string[] {
  const folder = residentFolder(home);
  const names = isFolder(folder) ? readdirSync(folder) : [];
  return names.filter((name) => name.startsWith(FOLDER_PREFIX)).map((name) => `${folder}/${name}`);
}
