// The built-in fetch methods, a plugin each. Their work is loaded only when something is fetched.
import { posix, resolve } from "node:path";
import type { FetchMethod, Source } from "../../../core/api/dependencies.js";
import type { Plugin } from "../../../core/api/index.js";
import { checkAddress, checkRef } from "./checks.js";

type Work = Required<Pick<FetchMethod, "fetch">> & Pick<FetchMethod, "versions">;

const lazily = (load: () => Promise<Work>): Work => ({
  fetch: async (request) => (await load()).fetch(request),
  versions: async (query) => (await load()).versions?.(query),
});

const plugin = (method: FetchMethod, ...aliases: string[]): Plugin => ({
  name: `fetch-${method.name}`,
  setup(api) {
    for (const name of [method.name, ...aliases]) api.fetchMethod({ ...method, name });
  },
});

function checkRepository({ args: [url, ref] }: Source): void {
  checkAddress(url!);
  if (ref !== undefined) checkRef(ref);
}

function checkSubfolder(source: Source): void {
  checkRepository(source);
  if (/^(\/|\.\.(\/|$))/.test(posix.normalize(source.args[2]!)))
    throw new Error(`"${source.args[2]}" leaves the repository. Name a folder inside it.`);
}

const localFolder = ({ base, args: [path] }: Source): string => resolve(base, path!);
const git = lazily(() => import("./git.js"));

export const fetchPlugins: readonly Plugin[] = [
  plugin({ name: "git", usage: "URL [REF]", check: checkRepository, ...git }),
  plugin({ name: "git-subfolder", usage: "URL REF PATH", check: checkSubfolder, ...git }),
  plugin({
    name: "git-submodule",
    usage: "[PATH]",
    links: (source, place) => (source.args.length > 0 ? localFolder(source) : place),
    fetch: async (request) => (await import("./git.js")).fetchSubmodule(request),
  }),
  plugin({
    name: "hg",
    usage: "URL [REF]",
    check: ({ args }) => args.forEach(checkAddress),
    ...lazily(() => import("./hg.js")),
  }),
  plugin({ name: "svn", usage: "URL[@REV]", check: checkRepository, ...lazily(() => import("./svn.js")) }),
  plugin({ name: "cp", usage: "PATH", copies: localFolder }),
  plugin({ name: "ln", usage: "PATH", links: localFolder }),
  plugin({ name: "tarball", usage: "URL [INTEGRITY]", ...lazily(() => import("./tarball.js")) }),
  plugin({ name: "registry", usage: "[RANGE] [PACKAGE]", ...lazily(() => import("./registry.js")) }, "hex"),
];
