// What each system call means for a trace.
import { existsSync } from "node:fs";
import type { PathUse } from "../../api/trace.js";
import { absolutePath, bytesAt, intArgument, targetOf, textArgument, wordArgument } from "./call.js";
import { getsid, readWord } from "./libc.js";
import type { Recording } from "./recording.js";
import { parseAddress, type Address } from "./sockets.js";
import { AT_FDCWD, AT_SYMLINK_NOFOLLOW, type CallName } from "./system-calls.js";

/** One call, for one of the traces that its thread belongs to. */
export interface Scene {
  readonly recording: Recording;
  readonly actor: number;
  readonly thread: number;
  /** Set if the call will replace the process's program. */
  startsProgram?: boolean;
}

type Handler = (scene: Scene) => void;
/** Reads a path out of the call's arguments. */
type PathArgument = (scene: Scene) => string | undefined;

const O_ACCMODE = 0o3;
const O_WRONLY = 0o1;
const O_CREAT = 0o100;
const O_EXCL = 0o200;
const O_TRUNC = 0o1000;
const O_APPEND = 0o2000;
const O_NOFOLLOW = process.arch === "arm64" ? 0o100000 : 0o400000;
const O_PATH = 0o10000000;
/** The file has no name until it is linked. */
const O_TMPFILE = 0o20000000;
const RENAME_NOREPLACE = 1;
const RENAME_EXCHANGE = 2;
const MODE_OF_OTHERS = 0o077;

function pathFrom({ recording, actor }: Scene, folder: number, index: number): string | undefined {
  const given = textArgument(index);
  const path = given === undefined ? undefined : absolutePath(folder, given);
  if (path?.includes("\uFFFD")) recording.note("blind spot", "a file's name is not UTF-8", actor);
  return path;
}

const plain =
  (index: number): PathArgument =>
  (scene) =>
    pathFrom(scene, AT_FDCWD, index);
/** A folder's descriptor, and after it a path from there. */
const relative =
  (index: number): PathArgument =>
  (scene) =>
    pathFrom(scene, intArgument(index), index + 1);
const ofDescriptor: PathArgument = () => absolutePath(intArgument(0), "");

const withPath =
  (argument: PathArgument, handle: (path: string, scene: Scene) => void): Handler =>
  (scene) => {
    const path = argument(scene);
    if (path !== undefined) handle(path, scene);
  };

const always = (): boolean => true;
const never = (): boolean => false;
const unlessFlagged = (index: number) => (): boolean => (intArgument(index) & AT_SYMLINK_NOFOLLOW) === 0;

const uses = (argument: PathArgument, use: PathUse, follows = always): Handler =>
  withPath(argument, (path, { recording, actor }) => recording.paths.use(path, use, actor, follows()));

const touches = (argument: PathArgument, follows = always): Handler =>
  withPath(argument, (path, { recording, actor }) => recording.paths.touch(path, actor, follows()));

const removes = (argument: PathArgument): Handler =>
  withPath(argument, (path, { recording, actor }) => recording.paths.remove(path, actor));

const creates = (argument: PathArgument, traits?: () => { isPrivate?: boolean; isLink?: boolean }): Handler =>
  withPath(argument, (path, { recording, actor }) => recording.paths.create(path, actor, traits?.()));

const withMode = (index: number) => () => ({ isPrivate: (intArgument(index) & MODE_OF_OTHERS) === 0 });
const asLink = () => ({ isLink: true });

const opens = (argument: PathArgument, flagsOf: () => number): Handler =>
  withPath(argument, (path, { recording: { paths }, actor }) => {
    const flags = flagsOf();
    const follows = (flags & O_NOFOLLOW) === 0;
    if (flags & (O_PATH | O_TMPFILE)) return void paths.use(path, "stat", actor, follows);
    const isExclusive = (flags & O_CREAT) !== 0 && (flags & O_EXCL) !== 0;
    const truncates = (flags & O_TRUNC) !== 0;
    if ((flags & O_ACCMODE) !== O_WRONLY && !truncates && !isExclusive)
      paths.use(path, "read", actor, follows);
    if ((flags & (O_ACCMODE | O_CREAT | O_TRUNC)) === 0) return;
    const appends = (flags & O_APPEND) !== 0;
    const mayCreate = (flags & O_CREAT) !== 0;
    paths.write(path, actor, { creates: mayCreate, truncates, appends, isExclusive, isPrivate: isExclusive });
  });

/** Node's `copyFile` opens its target as it is, and empties it afterwards. */
const truncates = (argument: PathArgument): Handler =>
  withPath(argument, (path, { recording, actor }) => {
    const write = { creates: false, appends: false, isExclusive: false, isPrivate: false };
    recording.paths.write(path, actor, { ...write, truncates: wordArgument(1) === 0 });
  });

const runs = (argument: PathArgument): Handler =>
  withPath(argument, (path, scene) => {
    scene.recording.paths.use(path, "run", scene.actor);
    // A search of the PATH tries each folder.
    scene.startsProgram = existsSync(path);
  });

const renames = (source: PathArgument, target: PathArgument, flagsOf = (): number => 0): Handler =>
  withPath(source, (from, scene) => {
    const { recording, actor } = scene;
    const to = target(scene);
    if (to === undefined) return;
    if (flagsOf() & RENAME_EXCHANGE) recording.note("blind spot", `it exchanged ${from} and ${to}`, actor);
    else if (flagsOf() & RENAME_NOREPLACE && existsSync(to)) recording.paths.use(to, "probe", actor, false);
    else recording.paths.rename(from, to, actor);
  });

const links =
  (source: PathArgument, target: PathArgument): Handler =>
  (scene) => {
    uses(source, "read")(scene);
    creates(target)(scene);
  };

function addressAt(address: number, length: number): Address | undefined {
  const bytes = bytesAt(address, length);
  const parsed = bytes && parseAddress(bytes);
  if (parsed?.family !== "local" || parsed.name.startsWith("@")) return parsed;
  return { family: "local", name: absolutePath(AT_FDCWD, parsed.name) ?? parsed.name };
}

function contact({ recording, actor, thread }: Scene, address: Address | undefined): void {
  // The C library connects to port 0 to learn a route, and sends nothing.
  if (address === undefined || (address.family === "internet" && address.port === 0)) return;
  const isMissing = address.family === "local" && address.name[0] === "/" && !existsSync(address.name);
  if (isMissing) recording.paths.use(address.name, "probe", actor);
  else recording.contact(address, actor, thread);
}

/** The address stands first in a `struct msghdr`. */
function sendsMessage(scene: Scene): void {
  const header = bytesAt(wordArgument(1), 12);
  if (header !== undefined) contact(scene, addressAt(readWord(header, 0), header.readUInt32LE(8)));
}

function binds({ recording, actor }: Scene): void {
  const address = addressAt(wordArgument(1), intArgument(2));
  if (address === undefined) return;
  recording.sockets.bound(address);
  if (address.family === "local" && address.name[0] === "/") recording.paths.create(address.name, actor);
}

function signals({ recording, actor }: Scene): void {
  const target = Math.abs(intArgument(0));
  const session = target === 0 ? -1 : getsid(target);
  if (session >= 0 && !recording.sessions.has(session)) recording.note("signal", String(target), actor);
}

const leavesView: Handler = ({ recording, actor }) =>
  recording.note("blind spot", "it changed its view of the file system", actor);

const lists = withPath(ofDescriptor, (path, { recording, actor }) => {
  if (path === "/proc") recording.note("process list", "", actor);
  recording.paths.use(path, "list", actor);
});

/** The listener deals with the others itself. */
export type RecordedCall = Exclude<CallName, "setsid" | "rt_sigaction">;

export const HANDLERS: Readonly<Record<RecordedCall, Handler>> = {
  open: opens(plain(0), () => intArgument(1)),
  openat: opens(relative(0), () => intArgument(2)),
  openat2: opens(relative(0), () => bytesAt(wordArgument(2), 4)?.readInt32LE(0) ?? 0),
  creat: opens(plain(0), () => O_WRONLY | O_CREAT | O_TRUNC),
  stat: uses(plain(0), "stat"),
  lstat: uses(plain(0), "stat", never),
  newfstatat: uses(relative(0), "stat", unlessFlagged(3)),
  statx: uses(relative(0), "stat", unlessFlagged(2)),
  access: uses(plain(0), "probe"),
  faccessat: uses(relative(0), "probe"),
  faccessat2: uses(relative(0), "probe", unlessFlagged(3)),
  chdir: uses(plain(0), "probe"),
  readlink: uses(plain(0), "probe", never),
  readlinkat: uses(relative(0), "probe", never),
  getdents: lists,
  getdents64: lists,
  execve: runs(plain(0)),
  execveat: runs(relative(0)),

  mkdir: creates(plain(0), withMode(1)),
  mkdirat: creates(relative(0), withMode(2)),
  mknod: creates(plain(0)),
  mknodat: creates(relative(0)),
  symlink: creates(plain(1), asLink),
  symlinkat: creates(relative(1), asLink),
  link: links(plain(0), plain(1)),
  linkat: links(relative(0), relative(2)),
  rename: renames(plain(0), plain(1)),
  renameat: renames(relative(0), relative(2)),
  renameat2: renames(relative(0), relative(2), () => intArgument(4)),
  unlink: removes(plain(0)),
  unlinkat: removes(relative(0)),
  rmdir: removes(plain(0)),
  truncate: truncates(plain(0)),
  ftruncate: truncates(ofDescriptor),
  chmod: touches(plain(0)),
  fchmodat: touches(relative(0)),
  fchmodat2: touches(relative(0), unlessFlagged(3)),
  utime: touches(plain(0)),
  utimes: touches(plain(0)),
  futimesat: touches(relative(0)),
  utimensat: touches(relative(0), unlessFlagged(3)),

  bind: binds,
  listen: ({ recording }) => recording.sockets.listens(targetOf(intArgument(0)) ?? ""),
  connect: (scene) => contact(scene, addressAt(wordArgument(1), intArgument(2))),
  sendto: (scene) => contact(scene, addressAt(wordArgument(4), intArgument(5))),
  sendmsg: sendsMessage,
  sendmmsg: sendsMessage,
  kill: signals,

  chroot: leavesView,
  pivot_root: leavesView,
  mount: leavesView,
  setns: leavesView,
  open_by_handle_at: leavesView,
};
