// `versions`, `upgrade` and `downgrade`.
import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { UsageError, isFile } from "../../../../core/kit.js";
import { ask, connectTo } from "./client.js";
import { bootFile, isVersion, readBoot, readCurrent, type Boot } from "./layout.js";
import { send, type Reply } from "./protocol.js";
import { readSetup, type Home } from "./setup.js";
import { makeCurrent, moveSharedFiles } from "./shared-files.js";
import { occupy } from "./socket.js";

function installed(root: string): string[] {
  return readdirSync(`${root}/releases`)
    .filter((name) => isVersion(name) && isFile(`${root}/${bootFile(name)}`))
    .sort(new Intl.Collator("en", { numeric: true }).compare);
}

export function listVersions({ root }: Home, current: Boot): Reply {
  for (const version of installed(root))
    console.log(version === current.version ? `${version} (current)` : version);
  return { status: 0 };
}

async function switchStopped(home: Home, boot: Boot): Promise<Reply> {
  if (!(await occupy((socket) => send(socket, { error: "it is changing its version.", status: 1 }))))
    throw new Error("it was started meanwhile. Try again.");
  const { notes, undo } = moveSharedFiles(home.root, readCurrent(home.root), boot);
  try {
    readSetup(home, boot);
    makeCurrent(home.root, boot);
  } catch (error) {
    undo();
    throw error;
  }
  for (const note of notes) console.log(note);
  console.log(`${boot.name} is not running. It will start as ${boot.version}.`);
  return { status: 0 };
}

export async function switchTo(home: Home, version: string): Promise<Reply> {
  const versions = installed(home.root);
  if (!versions.includes(version))
    throw new UsageError(`${version} is not installed. The versions are ${versions.join(", ")}.`);
  const boot = readBoot(home.root, version);
  if (boot.runtime !== "" && !isFile(`${home.root}/${boot.runtime}/bin/node`))
    throw new Error(
      `${version} needs ${boot.runtime}, which is not installed. Stop it, upgrade with the whole release's archive, and start it.`,
    );
  const socket = await connectTo(home);
  if (socket === undefined) return switchStopped(home, boot);
  const reply = await ask(socket, { command: "switch", version });
  if (reply.status === 0) console.log(`${boot.name} ${version} is running.`);
  return reply;
}

export async function upgrade(home: Home, current: Boot, archive: string): Promise<Reply> {
  // A bundle of its own, which keeps the tar library from every start.
  const { install } = createRequire(__filename)("./install.cjs") as typeof import("./install.js");
  const { version, remove } = install(home.root, current, archive);
  try {
    return await switchTo(home, version);
  } finally {
    if (readCurrent(home.root).version !== version) remove();
  }
}
