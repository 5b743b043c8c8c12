// The kinds of places whose files are no part of a result: temporary folders, tools' caches and the machine's own.
import { realpathSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import type { TracedPath } from "../../../../core/api/trace.js";
import { STATE_FOLDER, isWithin } from "../../../../core/kit.js";
import { ownFile } from "../../own-files.js";
import { toolCacheOf } from "../../tree.js";

/** Libraries, locales, users, names and certificates. The key of a result holds the platform and the C library instead. */
const OF_THE_MACHINE = new RegExp(
  "^/(" +
    [
      String.raw`etc/(ld\.so\.|ld-musl|passwd|group|nsswitch|host|resolv|gai\.conf|services|protocols|ssl|pki|ca-cert)`,
      "etc/(os-release|lsb-release|debian_version|alpine-release|locale|machine-id|selinux|alternatives|crypto-policies)",
      String.raw`(usr/)?(local/)?lib(32|64)?/.*\.so[.\d]*$`,
      "(usr/)?(lib(32|64)?|bin|sbin)$",
      "usr/lib/(locale|ssl|os-release|.*/gconv)",
      String.raw`usr/bin/ldd$|\.dockerenv$`,
      "usr/share/(locale|ca-certificates)",
      "(var/)?run(/(?!media/|secrets/)|$)",
      "var/(cache|lib/sss)/",
    ].join("|") +
    ")",
);

/** What tools keep in the temporary folder from one run to the next. */
const KEPT_IN_TEMPORARY =
  /^(jest(_.*)?|tsx-.*|tsmk-(trace|reads|tests?)-.*|esbuild-.*|yarn--.*|xfs-.*|node-jiti|.*-cache(-\d+)?)$/;
/** As nanoid and randomUUID make them. */
const RANDOM_NAME = /^[\w-]{21}$|[\da-f]{8}-([\da-f]{4}-){3}[\da-f]{12}|[\da-f]{16}/;

/** From the home folder. The first holds nothing that a build could depend on, the second may. */
const TOOL_STATE_IN_HOME = /^\.(npm\/_(logs|update-notifier)|config\/(configstore|[^/]+-nodejs)(\/|$))/;
const CACHE_IN_HOME =
  /^\.(cache\/[^/]+|local\/state\/[^/]+|local\/share\/pnpm|npm|yarn|bun|node-gyp)(?=\/|$)|^\.cache$/;

function realPath(path: string | undefined): string[] {
  try {
    return path ? [realpathSync.native(path)] : [];
  } catch {
    return [];
  }
}

export class Places {
  readonly #root: string;
  readonly #copy: string | undefined;
  readonly #home = realPath(homedir())[0];
  readonly #temporaryFolders = [...new Set([tmpdir(), "/tmp", "/var/tmp"].flatMap(realPath))];
  readonly #ignored: readonly string[];
  /** The files and folders at the top of a temporary folder that the command made for itself. */
  readonly #ownTemporaries = new Set<string>();
  readonly #writtenCaches = new Set<string>();

  /** `root` and `tsmkHome` are absolute. `copy` counts from the root. */
  constructor(root: string, tsmkHome: string, paths: readonly TracedPath[], copy?: string) {
    this.#copy = copy;
    this.#root = root;
    const certificates = process.env["NODE_EXTRA_CA_CERTS"];
    const own = [tsmkHome, ownFile("dist/bundle/trace-preload.cjs"), process.execPath, certificates];
    this.#ignored = [tsmkHome, ...own.flatMap(realPath)].filter((place) => !isWithin(place, root));
    for (const { path, before, change } of paths) {
      if (change === undefined) continue;
      const cache = this.#cacheOf(path);
      if (cache !== undefined) this.#writtenCaches.add(cache);
      const isNewAtTop = before === "absent" && this.#temporaryOf(path) === path;
      const isUnique = change.isPrivate === true || RANDOM_NAME.test(path.slice(path.lastIndexOf("/") + 1));
      if (isNewAtTop && isUnique) this.#ownTemporaries.add(path);
    }
  }

  /** Its path from the root, if it is in the project. */
  inProject(path: string): string | undefined {
    return isWithin(this.#root, path) ? path.slice(this.#root.length + 1) || "." : undefined;
  }

  /** A cache counts as a tool's own only if the command wrote to it. Otherwise it is an input like any other. */
  isIrrelevant(path: string): boolean {
    if (this.#ignored.some((place) => isWithin(place, path))) return true;
    if (this.#writtenCaches.has(this.#cacheOf(path) ?? "")) return true;
    const inner = this.inProject(path);
    if (inner !== undefined && this.#copy !== undefined && isWithin(this.#copy, inner)) return false;
    if (inner !== undefined) return `/${inner}/`.includes(`/${STATE_FOLDER}/`);
    const temporary = this.#temporaryOf(path);
    if (temporary !== undefined && !isWithin(temporary, this.#root))
      return (
        this.#ownTemporaries.has(temporary) ||
        KEPT_IN_TEMPORARY.test(temporary.slice(temporary.lastIndexOf("/") + 1))
      );
    return OF_THE_MACHINE.test(path) || TOOL_STATE_IN_HOME.test(this.#inHome(path) ?? "");
  }

  isHiddenInHome(path: string): boolean {
    return this.#inHome(path)?.startsWith(".") === true;
  }

  #inHome(path: string): string | undefined {
    return this.#home !== undefined && isWithin(this.#home, path)
      ? path.slice(this.#home.length + 1)
      : undefined;
  }

  #temporaryOf(path: string): string | undefined {
    const folder = this.#temporaryFolders.find((each) => path.startsWith(`${each}/`));
    return folder && `${folder}/${path.slice(folder.length + 1).split("/", 1)[0]}`;
  }

  #cacheOf(path: string): string | undefined {
    const inner = this.inProject(path);
    if (inner !== undefined) return toolCacheOf(inner);
    // The project's node_modules may be a link, or lie above it.
    const installed = path.indexOf("/node_modules/.") + 1;
    const amongPackages = installed > 0 ? toolCacheOf(path.slice(installed)) : undefined;
    if (amongPackages !== undefined) return path.slice(0, installed) + amongPackages;
    const cache = CACHE_IN_HOME.exec(this.#inHome(path) ?? "")?.[0];
    return cache === undefined || isWithin(`${this.#home}/${cache}`, this.#root) ? undefined : `~/${cache}`;
  }
}
