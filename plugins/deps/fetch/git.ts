// git, git-subfolder and git-submodule.
import { rmSync } from "node:fs";
import { dirname } from "node:path";
import semver from "semver";
import type { ExecResult } from "../../../core/api/command.js";
import type { FetchRequest, FetchResult, SourceQuery, Versions } from "../../../core/api/dependencies.js";
import { NULL_DEVICE, ancestors, isFile, isFolder, redact, relativeTo } from "../../../core/kit.js";
import { addressOf, attempt, outputOf, pinned } from "./vcs.js";

/** Inside a git hook these point at the project's repository. */
const FOREIGN = [
  "GIT_DIR",
  "GIT_WORK_TREE",
  "GIT_INDEX_FILE",
  "GIT_OBJECT_DIRECTORY",
  "GIT_COMMON_DIR",
  "GIT_PREFIX",
  "GIT_NAMESPACE",
];
const SETTINGS = [
  "protocol.ext.allow=never",
  // The same bytes on every machine.
  "core.autocrlf=false",
  // A reflog would keep the URL with its credentials.
  "core.logAllRefUpdates=false",
  `core.hooksPath=${NULL_DEVICE}`,
  // Nothing may go on writing after git has returned.
  "gc.auto=0",
  "maintenance.auto=false",
  "core.fsmonitor=false",
].flatMap((setting) => ["-c", setting]);

const COMMIT = /^[\da-f]{40}$/;

function gitIn(query: SourceQuery, cwd: string): (...args: string[]) => Promise<ExecResult> {
  const env = Object.fromEntries(FOREIGN.map((name) => [name, undefined]));
  return (...args) =>
    attempt(query, "git", [...SETTINGS, ...args], {
      cwd,
      env,
      display: ["git", ...args.map(redact)].join(" "),
    });
}

export async function fetch(request: FetchRequest): Promise<FetchResult> {
  const {
    args: [, ref = "HEAD", subfolder],
    destination,
  } = request;
  const [url, pin] = [addressOf(request), pinned(request, "commit", COMMIT)];
  const tryGit = gitIn(request, destination);
  const git = async (...args: string[]): Promise<string> => outputOf(await tryGit(...args), "git");
  const wanted = pin ?? ref;

  await git("init", "--quiet", "--template=");
  let names = ["FETCH_HEAD"];
  const shallow = await tryGit("fetch", "--progress", "--depth=1", "--", url, wanted);
  if (shallow.status !== 0) {
    // A short commit cannot be asked for by name, and some servers give nothing but their branches and tags, whole.
    const mayHelp = /^[\da-f]{4,40}$/.test(wanted) || shallow.stderr.includes("shallow");
    if (!mayHelp && !shallow.stderr.includes("couldn't find remote ref")) outputOf(shallow, "git");
    const all = [
      "+refs/heads/*:refs/remotes/origin/*",
      "+refs/tags/*:refs/tags/*",
      ...(wanted === "HEAD" ? ["+HEAD:refs/remotes/origin/HEAD"] : []),
    ];
    if (mayHelp) await git("fetch", "--progress", "--", url, ...all);
    names = mayHelp ? [`refs/tags/${wanted}`, `refs/remotes/origin/${wanted}`, wanted] : [];
  }
  let commit = "";
  for (const name of names)
    commit ||= (await tryGit("rev-parse", "--verify", "--quiet", `${name}^{commit}`)).stdout.trim();
  if (commit === "" && pin === undefined)
    throw new Error(`the repository has no tag, branch or commit "${ref}". Check the ref.`);
  if (commit === "")
    throw new Error(
      `the repository no longer has the commit ${pin}, which tsmk.lock pins. Run tsmk update n=${request.name}.`,
    );

  await git("checkout", "--progress", "--detach", commit);
  await git("remote", "add", "--", "origin", redact(url));
  if (isFile(`${destination}/.gitmodules`))
    await git("submodule", "update", "--init", "--recursive", "--progress");
  rmSync(`${destination}/.git/FETCH_HEAD`, { force: true });
  return { pin: { commit }, subfolder };
}

export async function fetchSubmodule(request: FetchRequest): Promise<void> {
  const {
    destination,
    build: {
      project: { root },
    },
  } = request;
  const cwd = ancestors(dirname(destination)).find(isFolder)!;
  const args = [
    "submodule",
    "update",
    "--init",
    "--recursive",
    "--progress",
    ...(request.offline ? ["--no-fetch"] : []),
  ];
  const result = await gitIn(request, cwd)(
    "--literal-pathspecs",
    ...args,
    "--",
    relativeTo(cwd, destination),
  );
  const isUnknown = /did not match|not a git repository/.test(result.stderr);
  if (!isUnknown) outputOf(result, "git");
  if (isUnknown || !isFile(`${destination}/.git`))
    throw new Error(
      `${relativeTo(root, destination)} is no submodule. Add it with "git submodule add URL ${relativeTo(root, destination)}".`,
    );
}

export async function versions(query: SourceQuery): Promise<Versions> {
  const [, ref = "HEAD"] = query.args;
  const listing = outputOf(await gitIn(query, ".")("ls-remote", "--", addressOf(query)), "git");
  // A tag's second line, with ^{}, holds the commit.
  const commits = new Map(
    listing.split("\n").map(
      (line) =>
        line
          .replace(/\^\{\}$/, "")
          .split("\t")
          .toReversed() as [string, string],
    ),
  );
  const current = query.pin?.["commit"] ?? "";
  const wanted =
    [ref, `refs/tags/${ref}`, `refs/heads/${ref}`].map((name) => commits.get(name)).find(Boolean) ?? current;
  const [, prefix = "", own] = /^(.*?)(\d+\.\d+\.\d+.*)$/.exec(ref) ?? [];
  const tags = [...commits.keys()].flatMap((name) =>
    name.startsWith(`refs/tags/${prefix}`) ? name.slice(`refs/tags/${prefix}`.length) : [],
  );
  const newest = semver.valid(own) ? semver.maxSatisfying(tags, `>${own}`) : null;
  return {
    current: current.slice(0, 12),
    wanted: wanted.slice(0, 12),
    latest: newest === null ? undefined : prefix + newest,
  };
}
