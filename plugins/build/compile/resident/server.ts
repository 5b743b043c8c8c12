// The resident compiler's process: `serve SOCKET ROOT`, started in the socket's folder, or `once REQUEST_FILE`.
import { writeFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { join } from "node:path";
import { STATE_FOLDER, isFolder, statIfPresent } from "../../../../core/base/paths.js";
import { identify, signalGroup } from "../../../../core/os/liveness.js";
import { readState } from "../../../../core/state/state-file.js";
import { Editor } from "../edit/editor.js";
import type { EditRequest } from "../edit/protocol.js";
import { ACKNOWLEDGEMENT, forget, ownerFile, ownerOf } from "./address.js";
import type { ResidentRequest } from "./connection.js";
import { megabytesInUse } from "./memory-use.js";

const WATCH_MS = 1000;
const FIRST_REQUEST_MS = 60_000;

function serve(socket: string, root: string): void {
  const editor = new Editor();
  const self = identify(process.pid);
  let idleAt = Date.now() + FIRST_REQUEST_MS;
  let turn: Promise<void> = Promise.resolve();

  const leave = (): void => {
    if (ownerOf(socket) === self) forget(socket);
    // The group holds the native compiler too.
    signalGroup(process.pid, "SIGKILL");
  };
  const answer = async (
    connection: Socket,
    { edit, megabytes, idleSeconds }: ResidentRequest,
  ): Promise<void> => {
    await new Promise((resolve) => connection.write(ACKNOWLEDGEMENT, resolve));
    const result = await editor.answer(edit);
    const mustLeave = editor.isBroken || megabytesInUse() > megabytes;
    // Before the answer, so that the next request finds no socket rather than a dying resident.
    if (mustLeave) forget(socket);
    await new Promise((resolve) =>
      connection.end(JSON.stringify(result)).once("finish", resolve).once("close", resolve),
    );
    idleAt = Date.now() + idleSeconds * 1000;
    if (mustLeave) leave();
  };

  const server = createServer((connection) => {
    const parts: Buffer[] = [];
    connection
      .on("error", () => {})
      .on("data", (bytes) => {
        parts.push(bytes);
        if (!bytes.includes("\n")) return;
        turn = turn
          .then(() => answer(connection, JSON.parse(Buffer.concat(parts).toString()) as ResidentRequest))
          .catch(leave);
      });
  });
  server.listen(`./${socket}`, () => {
    writeFileSync(ownerFile(socket), self);
    process.stdout.on("error", () => {}).write("ready\n");
    const isUseless = (): boolean =>
      Date.now() > idleAt ||
      !isFolder(join(root, STATE_FOLDER)) ||
      !statIfPresent(socket) ||
      ownerOf(socket) !== self;
    setInterval(() => (turn = turn.then(() => (isUseless() ? leave() : undefined))), WATCH_MS);
  });
}

async function answerOnce(requestFile: string): Promise<void> {
  const editor = new Editor();
  process.stdout.write(JSON.stringify(await editor.answer(readState<EditRequest>(requestFile)!)));
  editor.close();
}

const [mode, first, second] = process.argv.slice(2);
if (mode === "serve") serve(first!, second!);
else void answerOnce(first!);
