// A package's files as the archive that registries take. Equal files give equal bytes.
import { gzipSync } from "node:zlib";
import { Header, Pax, list } from "tar";

export interface Member {
  readonly name: string;
  readonly bytes: Buffer;
  readonly isExecutable: boolean;
}

const BLOCK = 512;
const SYSTEM_BYTE = 9;
const UNKNOWN_SYSTEM = 255;
/** The time that npm gives every file. Some tools take 0 for none. */
const MTIME = new Date("1985-10-26T08:15:00Z");

function blocksOf({ name, bytes, isExecutable }: Member): Buffer[] {
  const fields = { path: `package/${name}`, size: bytes.length, mtime: MTIME };
  const header = new Header({ ...fields, type: "File", mode: isExecutable ? 0o755 : 0o644, uid: 0, gid: 0 });
  const extended = header.encode() ? [new Pax(fields).encode()] : [];
  return [...extended, header.block!, bytes, Buffer.alloc((BLOCK - (bytes.length % BLOCK)) % BLOCK)];
}

export function tarballOf(members: readonly Member[]): Buffer {
  const bytes = gzipSync(Buffer.concat([...members.flatMap(blocksOf), Buffer.alloc(2 * BLOCK)]), {
    level: 9,
  });
  // zlib names the system that it runs on there.
  bytes[SYSTEM_BYTE] = UNKNOWN_SYSTEM;
  return bytes;
}

/** The text of a file in the package, or nothing. */
export function textInTarball(file: string, name: string): string {
  const parts: Buffer[] = [];
  list({
    file,
    sync: true,
    filter: (path) => path === `package/${name}`,
    onReadEntry: (entry) => entry.on("data", (bytes: Buffer) => parts.push(bytes)),
  });
  return Buffer.concat(parts).toString();
}
