// `tsmk shutdown`.
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Build } from "../../../../core/api/index.js";
import { residentFolder } from "../../../../core/base/home.js";
import { isFolder } from "../../../../core/base/paths.js";
import { scoutFolders } from "../../../../core/daemon/control.js";
import { RUNNER } from "../../../../core/daemon/protocol.js";
import { ownerOf as scoutIn } from "../../../../core/daemon/question.js";
import { isAlive, signalGroup } from "../../../../core/os/liveness.js";
import { forget, ownerOf, reach } from "./address.js";

const POLL_MS = 5;

function stop(build: Build, kind: string, owner: string): Promise<unknown> {
  return build.act("STOP", `${kind} ${Number.parseInt(owner)}`, async () => {
    // It holds nothing that needs saving.
    signalGroup(Number.parseInt(owner), "SIGKILL");
    while (isAlive(owner)) await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  });
}

export async function stopAll(build: Build): Promise<void> {
  const { home } = build.project;
  const folder = residentFolder(home);
  for (const name of isFolder(folder) ? readdirSync(folder).filter((file) => file.endsWith(".sock")) : []) {
    const socket = join(folder, name);
    const owner = ownerOf(socket);
    // That something listens shows that the id has not passed to another process.
    const connection = await reach(socket);
    connection?.destroy();
    if (connection !== undefined && isAlive(owner)) await stop(build, "resident compiler", owner);
    if (!build.dryRun) forget(socket);
  }
  for (const post of scoutFolders(home)) {
    const owner = scoutIn(post);
    if (owner !== undefined) await stop(build, post.endsWith(RUNNER) ? "runner" : "scout", owner);
    if (!build.dryRun) rmSync(post, { recursive: true, force: true });
  }
}
