// Subversion.
import { unescape } from "node:querystring";
import { pathToFileURL } from "node:url";
import type { FetchRequest, FetchResult, SourceQuery, Versions } from "../../../core/api/dependencies.js";
import { addressOf, attempt, outputOf, pinned } from "./vcs.js";

/** Subversion would keep a login that is part of the URL in the checkout. */
function open(query: SourceQuery): {
  url: string;
  revision: string;
  svn(cwd: string, ...args: string[]): Promise<string>;
} {
  const [, place = "", revision = "HEAD"] = /^(.*?)(?:@([^/@]+))?$/s.exec(query.args[0]!)!;
  const address = addressOf({ ...query, args: [place] });
  const [, scheme, user, password] = /^(https?|svn):\/\/([^/:@]*)(?::([^/]*))?@/.exec(address) ?? [];
  const login =
    scheme === undefined
      ? []
      : ["--no-auth-cache", `--username=${unescape(user!)}`, `--password=${unescape(password ?? "")}`];
  return {
    url: address.startsWith("/")
      ? pathToFileURL(address).href
      : scheme === undefined
        ? address
        : address.replace(/\/\/[^/]*@/, "//"),
    revision: revision.replace(/^r(?=\d+$)/, ""),
    svn: async (cwd, ...args) =>
      outputOf(
        await attempt(query, "svn", ["--non-interactive", ...login, ...args], {
          cwd,
          display: `svn ${args.join(" ")}`,
        }),
        "svn",
      ),
  };
}

export async function fetch(request: FetchRequest): Promise<FetchResult> {
  const { url, revision, svn } = open(request);
  await svn(
    request.destination,
    "checkout",
    "--",
    `${url}@${pinned(request, "revision", /^\d+$/) ?? revision}`,
    ".",
  );
  return { pin: { revision: await svn(request.destination, "info", "--show-item=revision") } };
}

export async function versions(query: SourceQuery): Promise<Versions> {
  const { url, revision, svn } = open(query);
  const current = pinned(query, "revision", /^\d+$/) ?? "0";
  // A commit elsewhere in the repository does not count.
  const changed = await svn(".", "info", "--show-item=last-changed-revision", "--", `${url}@${revision}`);
  return { current: `r${current}`, wanted: `r${Math.max(Number(changed), Number(current))}` };
}
