// A release as a tar archive whose bytes depend on its manifest and the time alone.
import { hash } from "node:crypto";
import { chmodSync, closeSync, openSync, readFileSync, readSync, statSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import { crc32 } from "node:zlib";
import { Header, Pax } from "tar";
import type { Build, Job } from "../../../core/api/index.js";
import { isWithin } from "../../../core/kit.js";
import { ownFile } from "../../shared/own-files.js";
import { checksumOf } from "./checksum.js";
import { readManifest } from "./folder.js";
import { writeGzip, type Piece } from "./gzip.js";
import { manifestFile, versionFolder } from "./runtime/layout.js";

export interface ArchiveOrder {
  readonly dir: string;
  readonly version: string;
  readonly file: string;
  /** In seconds. */
  readonly time: number;
  /** Only the version's own folder. */
  readonly isUpgrade: boolean;
}

interface Member {
  readonly path: string;
  readonly type: "File" | "Directory" | "SymbolicLink";
  readonly mode: number;
  readonly size: number;
  readonly linkpath?: string;
  readonly checksum?: string;
}

const BLOCK = 512;
/** A larger file is cut into pieces of its own, which hold neither its path nor the time. */
const LARGE = 1024 * 1024;
const PIECE_SIZE = 2 * LARGE;
/** A piece ends where a path's hash says so, and so an edit moves no other piece's bounds. */
const MEMBERS_A_PIECE = 64;

const paddingFor = (size: number): Buffer => Buffer.alloc(-size & (BLOCK - 1));

function membersOf({ dir, version, isUpgrade }: ArchiveOrder): Member[] {
  const manifest = readManifest(dir, version);
  const [own, executables] = [manifestFile(version), new Set(manifest.executables)];
  const files = Object.entries({ ...manifest.files, [own]: checksumOf(`${dir}/${own}`).toString("hex") });
  const isWanted = (path: string): boolean => !isUpgrade || isWithin(versionFolder(version), path);
  const members: Member[] = [
    ...files
      .filter(([path]) => isWanted(path))
      .map(([path, checksum]): Member => ({
        path,
        type: "File",
        mode: executables.has(path) ? 0o755 : 0o644,
        size: statSync(`${dir}/${path}`).size,
        checksum,
      })),
    ...Object.entries(manifest.links)
      .filter(([path]) => isWanted(path))
      .map(([path, linkpath]): Member => ({ path, type: "SymbolicLink", mode: 0o777, size: 0, linkpath })),
  ];
  const folders = new Set([
    ...manifest.folders.filter(isWanted),
    ...members.map(({ path }) => posix.dirname(path)),
  ]);
  for (const folder of folders) folders.add(posix.dirname(folder));
  folders.delete(".");
  for (const folder of folders) members.push({ path: `${folder}/`, type: "Directory", mode: 0o755, size: 0 });
  return members.sort((a, b) => (a.path < b.path ? -1 : 1));
}

function headerOf({ path, type, mode, size, linkpath }: Member, time: number): Buffer[] {
  const header = new Header({
    path,
    type,
    mode,
    size,
    linkpath,
    uid: 0,
    gid: 0,
    mtime: new Date(time * 1000),
  });
  const needsPax = header.encode();
  return [
    ...(needsPax ? [new Pax({ path, linkpath, size, mtime: header.mtime }).encode()] : []),
    header.block!,
  ];
}

export async function writeArchive(build: Build, job: Job, order: ArchiveOrder): Promise<void> {
  const { dir, time } = order;
  const changed = (path: string): Error =>
    new Error(`${dir}/${path} changed while it was archived. Run tsmk again.`);
  const contentOf = ({ path, size, checksum }: Member): Buffer[] => {
    const content = readFileSync(`${dir}/${path}`);
    if (content.length !== size || hash("sha256", content) !== checksum) throw changed(path);
    return [content, paddingFor(size)];
  };
  const partOf = ({ path, size }: Member, offset: number): Buffer => {
    const length = Math.min(PIECE_SIZE, size - offset);
    const [part, descriptor] = [
      Buffer.alloc(length + (-length & (BLOCK - 1))),
      openSync(`${dir}/${path}`, "r"),
    ];
    try {
      if (readSync(descriptor, part, 0, length, offset) !== length) throw changed(path);
      return part;
    } finally {
      closeSync(descriptor);
    }
  };

  const pieces: Piece[] = [];
  let [group, groupSize]: [Member[], number] = [[], 0];
  const endGroup = (): void => {
    const members = group;
    const read = (): Buffer =>
      Buffer.concat(
        members.flatMap((member) => [
          ...headerOf(member, time),
          ...(member.type === "File" && member.size < LARGE ? contentOf(member) : []),
        ]),
      );
    if (members.length > 0) pieces.push({ key: JSON.stringify([time, members]), read });
    [group, groupSize] = [[], 0];
  };
  for (const member of membersOf(order)) {
    const { path, size, checksum } = member;
    group.push(member);
    if ((groupSize += size) >= LARGE || crc32(path) % MEMBERS_A_PIECE === 0) endGroup();
    let isVerified = false;
    for (let offset = 0; size >= LARGE && offset < size; offset += PIECE_SIZE) {
      const read = (): Buffer => {
        // A piece is kept under this checksum, and would spread a wrong content.
        if (!isVerified && checksumOf(`${dir}/${path}`).toString("hex") !== checksum) throw changed(path);
        isVerified = true;
        return partOf(member, offset);
      };
      const keptIn = isWithin("runtime", path) ? `${build.project.home}/runtimes` : undefined;
      pieces.push({ key: `${checksum} ${offset} ${PIECE_SIZE}`, keptIn, read });
    }
  }
  endGroup();
  pieces.push({ key: "end", read: () => Buffer.alloc(2 * BLOCK) });
  await writeGzip(job, order.file, pieces, build.jobLimit);
}

/** The name is a word, and so needs no quotes. */
export function writeSelfExtracting(job: Job, name: string, archive: string, file: string): void {
  const template = ownFile("plugins/ship/release/templates/sfx.sh");
  job.watch.file(template);
  const [text, payload] = [readFileSync(template, "utf8"), readFileSync(archive)];
  const values: Record<string, unknown> = {
    name,
    build: hash("sha256", payload).slice(0, 16),
    line: text.split("\n").length,
  };
  writeFileSync(
    file,
    Buffer.concat([
      Buffer.from(text.replaceAll(/\{\{(\w+)\}\}/g, (_, key: string) => String(values[key]))),
      payload,
    ]),
  );
  chmodSync(file, 0o755);
}
