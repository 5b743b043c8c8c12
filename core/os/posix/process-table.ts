// What the system says of other processes: from /proc on Linux, and from `ps` elsewhere.
import { readFileSync, readlinkSync } from "node:fs";

const hasProc = process.platform === "linux";

/** Empty for a process that is gone. */
function ask(pid: number, procFile: string, command: readonly string[]): string {
  try {
    if (hasProc) return readFileSync(`/proc/${pid}/${procFile}`, "utf8");
    const { execFileSync } = process.getBuiltinModule("node:child_process");
    return execFileSync(command[0]!, [...command.slice(1), String(pid)], { encoding: "utf8" });
  } catch {
    return "";
  }
}

export const commandLineOf = (pid: number): string =>
  ask(pid, "cmdline", ["/bin/ps", "-ww", "-o", "args=", "-p"]);

/** The memory that a process holds, with all those below it. */
export function treeMegabytes(pid: number): number {
  const status = ask(pid, "status", ["/bin/ps", "-o", "rss=", "-p"]);
  const kilobytes = Number(hasProc ? (/VmRSS:\s*(\d+)/.exec(status)?.[1] ?? 0) : status);
  const children = ask(pid, `task/${pid}/children`, ["/usr/bin/pgrep", "-P"]).match(/\d+/g) ?? [];
  return [...children].reduce((sum, child) => sum + treeMegabytes(Number(child)), kilobytes / 1024);
}

/** Whether `environmentOf` and `rightsOf` work here. */
export const canInspectProcesses = hasProc;

export const environmentOf = (pid: number): Iterable<RegExpMatchArray> =>
  readFileSync(`/proc/${pid}/environ`, "utf8").matchAll(/([^=\0]+)=([^\0]*)/g);

/** What decides what a process may read, write and reach, and who owns its new files. */
export function rightsOf(pid: number): string {
  const status = readFileSync(`/proc/${pid}/status`, "latin1");
  const fields = status.match(/^(Umask|Uid|Gid|Groups|CapEff|NoNewPrivs|Seccomp):.*/gm);
  return [fields, readlinkSync(`/proc/${pid}/ns/net`)].join();
}

/** Processes with different ones may see different files at one path. */
export function mountNamespace(): string {
  try {
    return readlinkSync("/proc/self/ns/mnt").replaceAll(/\D/g, "");
  } catch {
    return "0";
  }
}
