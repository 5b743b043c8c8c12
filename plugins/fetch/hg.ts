import { writeFileSync } from "node:fs";
import type { FetchRequest, FetchResult, SourceQuery, Versions } from "../../core/api/dependencies.js";
import { redact } from "../../core/secrets.js";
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
  const {
    args: [, ref = "default"],
    destination,
  } = request;
  const url = addressOf(request);
  await hg(
    request,
    destination,
    "clone",
    `--rev=${pinned(request, "commit", /^[\da-f]{40}$/) ?? ref}`,
    "--",
    url,
    ".",
  );
  writeFileSync(`${destination}/.hg/hgrc`, `[paths]\ndefault = ${redact(url)}\n`);
  return { pin: { commit: await hg(request, destination, "log", "--rev=.", "--template={node}") } };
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
