// Mercurial.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { FetchRequest, FetchResult, SourceQuery, Versions } from "../../../core/api/dependencies.js";
import { redact } from "../../../core/kit.js";
import { copyTree } from "../../shared/tree.js";
import { addressOf, attempt, outputOf, pinned } from "./vcs.js";

async function hg(query: SourceQuery, cwd: string, ...args: string[]): Promise<string> {
  // Its progress is the only sign of life during a long clone.
  const settings = ["--noninteractive", "--config", "progress.assume-tty=1"];
  return outputOf(
    await attempt(query, "hg", [...settings, ...args], {
      cwd,
      env: { HGPLAIN: "1", HGPLAINEXCEPT: "progress" },
    }),
    "hg",
  );
}

export async function fetch(request: FetchRequest): Promise<FetchResult> {
  const { destination } = request;
  const [url, ref] = [
    addressOf(request),
    pinned(request, "commit", /^[\da-f]{40}$/) ?? request.args[1] ?? "default",
  ];
  // Mercurial takes a $ in a repository's path for a variable.
  const folder = destination.includes("$") ? mkdtempSync(join(tmpdir(), "tsmk-hg-")) : destination;
  try {
    await hg(request, folder, "clone", `--rev=${ref}`, "--", url, ".");
    writeFileSync(`${folder}/.hg/hgrc`, `[paths]\ndefault = ${redact(url)}\n`);
    const commit = await hg(request, folder, "log", "--rev=.", "--template={node}");
    if (folder !== destination) copyTree(folder, destination);
    return { pin: { commit } };
  } finally {
    if (folder !== destination) rmSync(folder, { recursive: true, force: true });
  }
}

export async function versions(query: SourceQuery): Promise<Versions> {
  const wanted = await hg(
    query,
    ".",
    "identify",
    "--id",
    `--rev=${query.args[1] ?? "default"}`,
    "--",
    addressOf(query),
  );
  return { current: query.pin?.["commit"]?.slice(0, 12) ?? "", wanted: wanted.slice(0, 12) };
}
