// The one door to all that differs by operating system. The code behind it is in posix/.
//
// Every run loads this file, so nothing behind it may import a library or node:child_process statically.
export * from "./home.js";
/** @internal */
export { isTraced, tellTracer } from "./linux/messages.js";
export * from "./path-spelling.js";
export * from "./posix/files.js";
export * from "./posix/identity.js";
export * from "./posix/process-table.js";
export * from "./posix/programs.js";
export * from "./posix/signals.js";

/** Such as "linux-x64". What was built on one platform is of no use on another. */
export const platformName = (): string => `${process.platform}-${process.arch}`;

/** With the C library, on which the results of programs may depend. It is slow to find out. */
export function exactPlatform(): string {
  // Without this, the report asks the network for the names of open sockets.
  Object.assign(process.report, { excludeNetwork: true });
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  return [process.platform, process.arch, header.glibcVersionRuntime].join();
}

/** For a plugin whose tool takes other options there. */
export const isMacOS = (): boolean => process.platform === "darwin";
