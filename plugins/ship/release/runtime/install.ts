// Unpacks an archive beside the installed versions, once all of it is known to be whole.
import {
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  readlinkSync,
  renameSync,
  rmSync,
} from "node:fs";
import { posix } from "node:path";
import { extract, type ReadEntry } from "tar";
import { describeError, errorCode, filesAt, isFile, isFolder, isOutside } from "../../../../core/kit.js";
import { checksumOf } from "../checksum.js";
import {
  FORMAT,
  isVersion,
  manifestFile,
  readBoot,
  versionFolder,
  type Boot,
  type ReleaseManifest,
} from "./layout.js";

const MAX_BYTES = 16 * 1024 ** 3;
const MAX_ENTRIES = 1_000_000;
const KINDS = ["File", "Directory", "SymbolicLink"];

const damaged = (archive: string, cause: string): Error =>
  new Error(
    `${archive} is damaged, or no archive of a release: ${cause}. Copy it again. Nothing was changed.`,
  );

function unpack(archive: string, folder: string): void {
  let [bytes, entries] = [0, 0];
  let problem: string | undefined;
  const filter = (path: string, given: unknown): boolean => {
    const { type, size, linkpath = "" } = given as ReadEntry;
    if ((bytes += size) > MAX_BYTES || ++entries > MAX_ENTRIES)
      problem ??= "it is above 16 GiB or a million files";
    const leadsOut = posix.isAbsolute(linkpath) || isOutside(posix.join(posix.dirname(path), linkpath));
    if (!KINDS.includes(type) || leadsOut) problem ??= `${JSON.stringify(path)} has no place in one`;
    return problem === undefined;
  };
  try {
    extract({ file: archive, cwd: folder, sync: true, strict: true, preserveOwner: false, filter });
  } catch (error) {
    if (["ENOSPC", "EDQUOT", "EACCES"].includes(errorCode(error) ?? "")) throw error;
    problem ??= describeError(error);
  }
  if (problem !== undefined) throw damaged(archive, problem);
}

function verify(archive: string, draft: string, manifest: ReleaseManifest, folders: readonly string[]): void {
  const expected = new Map(Object.entries({ ...manifest.files, ...manifest.links }));
  for (const folder of folders) {
    for (const file of filesAt(`${draft}/${folder}`)) {
      const path = file.slice(draft.length + 1);
      const found = lstatSync(file).isSymbolicLink() ? readlinkSync(file) : checksumOf(file).toString("hex");
      if (found !== expected.get(path) && path !== manifestFile(manifest.version))
        throw damaged(archive, `${path} does not match its checksum`);
      expected.delete(path);
    }
    const missing = [...expected.keys()].find((path) => path.startsWith(`${folder}/`));
    if (missing !== undefined) throw damaged(archive, `${missing} is missing`);
  }
}

function readRelease(archive: string, draft: string): [Boot, ReleaseManifest] {
  const versions = isFolder(`${draft}/releases`) ? readdirSync(`${draft}/releases`).filter(isVersion) : [];
  if (versions.length !== 1) throw damaged(archive, `it holds ${versions.length} versions`);
  try {
    const manifest = JSON.parse(
      readFileSync(`${draft}/${manifestFile(versions[0]!)}`, "utf8"),
    ) as ReleaseManifest;
    const boot = readBoot(draft, versions[0]!);
    if (boot.version === versions[0] && manifest.version === boot.version) return [boot, manifest];
  } catch {
    // The same answer fits.
  }
  throw damaged(archive, "its manifest cannot be read");
}

/** `remove` takes back what this added. */
export function install(root: string, current: Boot, archive: string): { version: string; remove(): void } {
  if (!isFile(archive)) throw new Error(`${archive}: no such file. "tsmk relup" builds the archive.`);
  const draft = mkdtempSync(`${root}/releases/.unpacking-`);
  const erase = (folder: string): void => rmSync(folder, { recursive: true, force: true });
  try {
    unpack(archive, draft);
    const [{ format, name, version, platform, runtime }, manifest] = readRelease(archive, draft);
    if (format !== FORMAT)
      throw new Error(`${archive} has format ${format}, and this release reads ${FORMAT}. Unpack it afresh.`);
    if (name !== current.name || platform !== current.platform)
      throw new Error(
        `${archive} holds ${name} for ${platform}, and this is ${current.name} for ${current.platform}. Is it the right file?`,
      );
    const own = versionFolder(version);
    const bringsRuntime = /^runtime\/[\w][\w.+-]*$/.test(runtime) && isFolder(`${draft}/${runtime}`);
    const folders = [own, ...(bringsRuntime ? [runtime] : [])];
    verify(archive, draft, manifest, folders);
    const [theirs, ours] = [draft, root].map((folder) => `${folder}/${manifestFile(version)}`) as [
      string,
      string,
    ];
    if (isFile(ours) && !readFileSync(ours).equals(readFileSync(theirs)))
      throw new Error(`another build of ${version} is installed. Give the new one a version of its own.`);
    const added = folders.filter((folder) => !isFolder(`${root}/${folder}`));
    for (const folder of added) {
      mkdirSync(posix.dirname(`${root}/${folder}`), { recursive: true });
      renameSync(`${draft}/${folder}`, `${root}/${folder}`);
    }
    return { version, remove: () => added.forEach((folder) => erase(`${root}/${folder}`)) };
  } finally {
    erase(draft);
  }
}
