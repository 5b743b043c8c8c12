// Where resident compilers listen, and how to reach and end one.
import { readFileSync, rmSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { basename, dirname } from "node:path";

export const SERVER_FILE = "dist/bundle/resident.cjs";
/** What the resident sends as soon as it has a request, before the answer. */
export const ACKNOWLEDGEMENT = "\n";

/** The shortest limit among the systems is 104 bytes. */
const MAX_SOCKET_PATH = 100;

/** It holds the identity of the process that listens. */
export const ownerFile = (socket: string): string => socket.replace(/\.sock$/, ".pid");

export function ownerOf(socket: string): string {
  try {
    return readFileSync(ownerFile(socket), "utf8");
  } catch {
    return "";
  }
}

export function forget(socket: string): void {
  for (const file of [socket, ownerFile(socket)]) rmSync(file, { force: true });
}

function open(socket: string): Socket {
  if (Buffer.byteLength(socket) <= MAX_SOCKET_PATH) return connect(socket);
  const cwd = process.cwd();
  process.chdir(dirname(socket));
  try {
    return connect(`./${basename(socket)}`);
  } finally {
    process.chdir(cwd);
  }
}

/** Undefined if nothing listens. */
export function reach(socket: string): Promise<Socket | undefined> {
  return new Promise((resolve) => {
    const connection = open(socket);
    connection.on("connect", () => resolve(connection)).on("error", () => resolve(undefined));
  });
}
