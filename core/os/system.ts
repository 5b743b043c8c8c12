// The one door to all that differs by operating system. The code behind it is in posix/.
//
// Every run loads this file, so nothing behind it may import a library or node:child_process statically.
export * from "../base/home.js";
export * from "../base/path-spelling.js";
export * from "./posix/files.js";
export * from "./posix/identity.js";
export * from "./posix/programs.js";
export * from "./posix/signals.js";

/** Such as "linux-x64". What was built on one platform is of no use on another. */
export const platformName = (): string => `${process.platform}-${process.arch}`;

/** For a plugin whose tool takes other options there. */
export const isMacOS = (): boolean => process.platform === "darwin";
