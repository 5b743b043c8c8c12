// How much memory the resident holds, its native compiler included.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";

function childKilobytes(): number[] {
  const { pid } = process;
  try {
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "latin1").split(" ").filter(Boolean);
    return children.map((child) =>
      Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${child}/status`, "latin1"))?.[1] ?? 0),
    );
  } catch {
    const rows = execFileSync("/bin/ps", ["-A", "-o", "ppid=,rss="], { encoding: "latin1" })
      .trim()
      .split("\n");
    return rows
      .map((row) => row.trim().split(/\s+/).map(Number))
      .flatMap(([parent, rss]) => (parent === pid ? [rss!] : []));
  }
}

export function megabytesInUse(): number {
  const own = process.memoryUsage.rss() / 1024;
  try {
    return childKilobytes().reduce((sum, kilobytes) => sum + kilobytes, own) / 1024;
  } catch {
    return own / 1024;
  }
}
