// Telling a process from a later one that was given the same id.
import { readFileSync } from "node:fs";
import { errorCode } from "../../base/errors.js";

/** When the process started, in the kernel's own units; "dead" for a zombie; "" where /proc does not say. */
function birthOf(pid: number): string {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return fields[0] === "Z" ? "dead" : (fields[19] ?? "");
  } catch {
    return "";
  }
}

/** A name for a running process that is safe in a file name, and that `parseInt` turns back into its id. */
export const identify = (pid: number): string => `${pid}-${birthOf(pid)}`;

export function isAlive(identity: string): boolean {
  const [, id, birth] = /^([1-9]\d{0,8})-(\d*)$/.exec(identity) ?? [];
  if (id === undefined) return false;
  try {
    process.kill(Number(id), 0);
  } catch (error) {
    if (errorCode(error) !== "EPERM") return false;
  }
  const now = birthOf(Number(id));
  return now === "" || now === birth;
}
function parentOf(pid: number): number {
  try {
    if (process.platform === "linux")
      return Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "latin1"))![1]);
    const { execFileSync } = process.getBuiltinModule("node:child_process");
    return Number(execFileSync("ps", ["-o", "ppid=", "-p", String(pid)], { encoding: "latin1" }));
  } catch {
    return 0;
  }
}

/** Whether that process started this one, however indirectly. A variable could not tell: programs clear them. */
export function isAncestor(identity: string): boolean {
  const wanted = Number.parseInt(identity);
  for (let pid = process.ppid; pid > 0; pid = parentOf(pid)) if (pid === wanted) return isAlive(identity);
  return false;
}
