// `tsmk shutdown`.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { Build } from "../../../core/api/index.js";
import { isAlive, signalGroup } from "../../../core/liveness.js";
import { isFolder } from "../../../core/paths.js";
import { forget, ownerOf, reach, residentFolder } from "./address.js";

const POLL_MS = 5;

export async function stopAll(build: Build): Promise<void> {
  const folder = residentFolder(build.project.home);
  for (const name of isFolder(folder) ? readdirSync(folder).filter((file) => file.endsWith(".sock")) : []) {
    const socket = join(folder, name);
    const owner = ownerOf(socket);
    // That something listens shows that the id has not passed to another process.
    const connection = await reach(socket);
    connection?.destroy();
    if (connection !== undefined && isAlive(owner)) {
      await build.act("STOP", `resident compiler ${Number.parseInt(owner)}`, async () => {
        // It holds nothing that needs saving.
        signalGroup(Number.parseInt(owner), "SIGKILL");
        while (isAlive(owner)) await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      });
    }
    if (!build.dryRun) forget(socket);
  }
}
