// What kind of program an actor of a trace is, as far as that changes what its calls mean.
import { posix } from "node:path";
import type { Actor, FileTrace } from "../../../../core/api/trace.js";

export interface Role {
  /** Its text names the variables that it uses. */
  readonly isShell: boolean;
  /** It may read any variable, and does not tell. */
  readonly hidesVariables: boolean;
  /** A package manager that only starts a script or a tool. */
  readonly isLauncher: boolean;
  /** tsmk started that one itself, for a script whose text is in the task's signature. */
  readonly isOwnLauncher: boolean;
  /** It reads the lock file at every start, whatever it is asked to run. */
  readonly glancesAtLockFile: boolean;
  /** It lists every folder above a module to resolve it, as esbuild does. */
  readonly listsUpwards: boolean;
  /** It takes a folder whose times are unchanged to hold the same names. */
  readonly isTsmk: boolean;
}

const SHELL = /^(a|ba|da|k|mk|z)?sh$|^busybox$/;
const INTERPRETER =
  /^(bun|bunx|deno|python|ruby|perl|php|java|lua|g?make|cmake|ninja|cargo|go|dotnet|turbo|jq|envsubst|printenv|fish|pwsh)[\d.]*(\.exe)?$/;
const MANAGER = /^(npm|npx|pnpm|pnpx|yarn|bun|bunx)(-cli|-[\d.]+)?(\.[cm]?js|\.exe)?$/;
const WORKS_ON_PACKAGES =
  /^(add|audit|ci|dedupe|deploy|i|info|install|licenses|list|ls|outdated|pack|pm|prune|publish|query|rebuild|sbom|update|version|view|why)$/;

const nameOf = (path: string | undefined): string => posix.basename(path ?? "");
const isNode = ({ program }: Actor): boolean => /^node(js)?[\d.]*$/.test(nameOf(program));

/** What Node runs, or else the program, with the words after it. */
function commandOf(actor: Actor): { name: string; words: readonly string[] } {
  const { args, program } = actor;
  if (!isNode(actor)) return { name: nameOf(program), words: args.slice(1) };
  // npm puts its command in place of its arguments.
  const words = args[0]?.includes(" ") && !args[0].includes("/") ? ["", ...args[0].split(" ")] : args;
  const at = words.findIndex((word, index) => index > 0 && !word.startsWith("-"));
  return { name: at < 0 ? "" : nameOf(words[at]), words: words.slice(at + 1) };
}

function onlyStarts(actor: Actor): boolean {
  const { name, words } = commandOf(actor);
  if (!MANAGER.test(name)) return false;
  const isRun = /^(npx|pnpx|bunx)/.test(name) || words.some((word) => /^(run|run-script|exec)$/.test(word));
  return isRun || !words.some((word) => WORKS_ON_PACKAGES.test(word));
}

/** `env` without a command prints the whole environment, and awk has it as an array. */
function takesAllVariables({ program, args }: Actor): boolean {
  if (nameOf(program).endsWith("awk")) return args.some((word) => word.includes("ENVIRON"));
  return (
    nameOf(program) === "env" && args.slice(1).every((word) => word.startsWith("-") || word.includes("="))
  );
}

/** One for each actor. With `hasOwnLauncher`, tsmk started a package manager to run the script. */
export function rolesIn({ actors, paths, notes }: FileTrace, hasOwnLauncher: boolean): Role[] {
  const imagesOf = (ids: readonly number[]): Set<number> => new Set(ids.map((id) => actors[id]!.image));
  const preloaded = imagesOf(notes.flatMap(({ kind, actor }) => (kind === "preloaded" ? actor : [])));
  const listingTop = imagesOf(paths.find(({ path }) => path === "/")?.uses.list ?? []);
  const firstLauncher = actors.find((actor) => !actor.isFork && onlyStarts(actor))?.image;
  return actors.map((actor) => {
    const { name } = commandOf(actor);
    const isLauncher = onlyStarts(actor) && !name.startsWith("bun");
    const isSilentNode = isNode(actor) && !preloaded.has(actor.image) && !isLauncher;
    return {
      isShell: SHELL.test(nameOf(actor.program)),
      hidesVariables:
        !actor.isFork &&
        (isSilentNode || INTERPRETER.test(nameOf(actor.program)) || takesAllVariables(actor)),
      isLauncher,
      isOwnLauncher: isLauncher && hasOwnLauncher && actor.image === firstLauncher,
      glancesAtLockFile: onlyStarts(actor),
      listsUpwards: listingTop.has(actor.image),
      isTsmk: /^tsmk(\.js)?$/.test(name),
    };
  });
}
