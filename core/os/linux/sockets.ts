// Tells the sockets that a command serves itself from those by which it reaches something else.
import { readFileSync } from "node:fs";

export type Address =
  /** An abstract socket's name starts with "@". */
  | { readonly family: "local"; readonly name: string }
  | {
      readonly family: "internet";
      readonly host: string;
      readonly port: number;
      readonly isLoopback: boolean;
    };

const AF_UNIX = 1;
const AF_INET = 2;
const AF_INET6 = 10;
const LISTENING = "0A";

function internetAddress(host: Buffer, port: number): Address {
  const text = host.length === 4 ? host.join(".") : `[${host.toString("hex").match(/.{4}/g)!.join(":")}]`;
  const isLoopback = /^(7f.{6}|0{8}|0{31}[01]|0{20}f{4}7f.{6})$/.test(host.toString("hex"));
  return { family: "internet", host: text, port, isLoopback };
}

/** From a `struct sockaddr`. Undefined for a family that leads only to the kernel. */
export function parseAddress(bytes: Buffer): Address | undefined {
  const family = bytes.length > 2 ? bytes.readUInt16LE(0) : 0;
  if (family === AF_INET && bytes.length >= 8)
    return internetAddress(bytes.subarray(4, 8), bytes.readUInt16BE(2));
  if (family === AF_INET6 && bytes.length >= 24)
    return internetAddress(bytes.subarray(8, 24), bytes.readUInt16BE(2));
  if (family !== AF_UNIX) return undefined;
  return { family: "local", name: bytes.toString("utf8", 2).replace(/^\0/, "@").split("\0")[0]! };
}

/** As /proc names them among a process's descriptors. */
function socketsListeningOn(port: number, thread: number): string[] {
  return ["tcp", "tcp6"].flatMap((table) => {
    let text = "";
    try {
      text = readFileSync(`/proc/${thread}/net/${table}`, "latin1");
    } catch {
      // The system has no IPv6.
    }
    return text.split("\n").flatMap((line) => {
      const [, local = "", , state, , , , , , inode] = line.trim().split(/\s+/);
      const isOnPort = Number.parseInt(local.split(":")[1] ?? "", 16) === port;
      return isOnPort && state === LISTENING ? `socket:[${inode}]` : [];
    });
  });
}

export class ServedSockets {
  readonly #listening = new Set<string>();
  /** Names and ports. */
  readonly #served = new Set<string | number>();

  bound(address: Address): void {
    if (address.family === "local") this.#served.add(address.name);
  }

  listens(socket: string): void {
    this.#listening.add(socket);
  }

  /** Called at each contact: a port may be the system's choice, and can be looked up only while it is in use. */
  lookUp(address: Address, thread: number): void {
    if (address.family === "local" || !address.isLoopback || this.#listening.size === 0) return;
    if (this.#served.has(address.port)) return;
    const sockets = socketsListeningOn(address.port, thread);
    if (sockets.length > 0 && sockets.every((socket) => this.#listening.has(socket)))
      this.#served.add(address.port);
  }

  /** Asked at the end, since a client may knock before its server is up. */
  serves(address: Address): boolean {
    if (address.family === "local") return this.#served.has(address.name);
    return address.isLoopback && this.#served.has(address.port);
  }
}
