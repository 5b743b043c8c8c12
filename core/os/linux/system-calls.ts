// The numbers of the system calls that the tracer deals with, on each processor that it supports.

/** On x64, and on arm64 if that has the call. */
const NUMBERS = {
  access: [21],
  bind: [49, 200],
  chdir: [80, 49],
  chmod: [90],
  chroot: [161, 51],
  connect: [42, 203],
  creat: [85],
  execve: [59, 221],
  execveat: [322, 281],
  faccessat: [269, 48],
  faccessat2: [439, 439],
  fchmodat: [268, 53],
  fchmodat2: [452, 452],
  ftruncate: [77, 46],
  futimesat: [261],
  getdents: [78],
  getdents64: [217, 61],
  kill: [62, 129],
  link: [86],
  linkat: [265, 37],
  listen: [50, 201],
  lstat: [6],
  mkdir: [83],
  mkdirat: [258, 34],
  mknod: [133],
  mknodat: [259, 33],
  mount: [165, 40],
  newfstatat: [262, 79],
  open: [2],
  open_by_handle_at: [304, 265],
  openat: [257, 56],
  openat2: [437, 437],
  pivot_root: [155, 41],
  readlink: [89],
  readlinkat: [267, 78],
  rename: [82],
  renameat: [264, 38],
  renameat2: [316, 276],
  rmdir: [84],
  rt_sigaction: [13, 134],
  sendmmsg: [307, 269],
  sendmsg: [46, 211],
  sendto: [44, 206],
  setns: [308, 268],
  setsid: [112, 157],
  stat: [4],
  statx: [332, 291],
  symlink: [88],
  symlinkat: [266, 36],
  truncate: [76, 45],
  unlink: [87],
  unlinkat: [263, 35],
  utime: [132],
  utimensat: [280, 88],
  utimes: [235],
} satisfies Record<string, readonly number[]>;

export type CallName = keyof typeof NUMBERS;

const isArm = process.arch === "arm64";

/** The calls that are reported, by number. */
export const REPORTED_CALLS: ReadonlyMap<number, CallName> = new Map(
  Object.entries(NUMBERS).flatMap(([name, [onX64, onArm]]) => {
    const number = isArm ? onArm : onX64;
    return number === undefined ? [] : [[number, name as CallName]];
  }),
);

export const SECCOMP = isArm ? 277 : 317;
export const IO_URING_SETUP = 425;
/** How the kernel names this processor's own calling convention. */
export const OWN_ABI = isArm ? 0xc00000b7 : 0xc000003e;
/** From here on the numbers are those of x32, which shares that name with x64. */
export const FIRST_FOREIGN_CALL = 0x40000000;

export const AT_FDCWD = -100;
export const AT_SYMLINK_NOFOLLOW = 0x100;
export const AT_EMPTY_PATH = 0x1000;
