// The control socket, which is also the lock: a release runs exactly while something answers there.
//
// No process id is kept in a file, so none can go stale. The paths count from the state folder, which is the
// working folder, since a socket's whole path may have only about 100 bytes.
import { chmodSync, mkdirSync, readdirSync, renameSync, rmSync, rmdirSync, symlinkSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { errorCode } from "../../../../core/kit.js";

const FOLDER = "run";
const CONTROL = `${FOLDER}/control.sock`;
const MAX_ATTEMPTS = 50;

/** Undefined if nothing listens there. */
export function reach(path = CONTROL): Promise<Socket | undefined> {
  return new Promise((resolve, reject) => {
    const socket = connect(path, () => resolve(socket));
    socket.on("error", (error) => {
      const code = errorCode(error) ?? "";
      if (["ENOENT", "ECONNREFUSED", "ENOTSOCK", "ECONNRESET"].includes(code)) resolve(undefined);
      else if (code !== "EACCES") reject(error);
      else
        reject(new Error(`${process.cwd()}/${FOLDER} is another user's. Run this as the release's owner.`));
    });
  });
}

async function answers(path: string): Promise<boolean> {
  return (await reach(path))?.destroy() !== undefined;
}

/** Each contender listens under a name that is never used again, so anyone may clear a dead one's. */
async function contend(serve: (socket: Socket) => void): Promise<(() => void) | undefined> {
  const name = Math.random().toString(36).slice(2, 10);
  const [draft, ticket] = [`${FOLDER}/${name}.new`, `${FOLDER}/${name}.ticket`];
  const server = createServer((socket) => serve(socket.on("error", () => {})));
  await new Promise<void>((resolve, reject) => server.on("error", reject).listen(draft, resolve));
  chmodSync(draft, 0o600);
  renameSync(draft, ticket);
  const withdraw = (): void => {
    rmSync(ticket, { force: true });
    server.close();
  };
  for (const other of readdirSync(FOLDER).map((each) => `${FOLDER}/${each}`)) {
    if (other === ticket || !other.endsWith(".ticket")) continue;
    if (await answers(other)) return void withdraw();
    rmSync(other, { force: true });
  }
  rmSync(CONTROL, { force: true });
  symlinkSync(`${name}.ticket`, CONTROL);
  return withdraw;
}

/** Takes the lock until this process ends. Returns false if another has it. */
export async function occupy(serve: (socket: Socket) => void): Promise<boolean> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    mkdirSync(FOLDER, { recursive: true, mode: 0o700 });
    chmodSync(FOLDER, 0o700);
    const withdraw = await contend(serve);
    if (withdraw !== undefined) {
      process.on("exit", () => {
        try {
          rmSync(CONTROL, { force: true });
          withdraw();
          rmdirSync(FOLDER);
        } catch {
          // Another contender has come.
        }
      });
      return true;
    }
    if (await answers(CONTROL)) break;
    // Two that came together have both withdrawn.
    await new Promise((resolve) => setTimeout(resolve, Math.random() * 50));
  }
  return false;
}
