// What a file trace says of a command's result: what it depends on, what was written, and whether it may be skipped.
import { posix } from "node:path";
import type { Project } from "../../../../core/api/index.js";
import type { FileTrace, TracedPath } from "../../../../core/api/trace.js";
import type { Findings } from "../effects.js";
import { Places } from "./places.js";
import { readsIn, withCountedUses, type ReadContext } from "./reads.js";
import { rolesIn, type Role } from "./roles.js";
import { variablesIn } from "./variables.js";
import { writesIn, type Writes } from "./writes.js";

export interface Interpretation {
  readonly project: Pick<Project, "root" | "home">;
  /** From the root: whether a place holds nothing but the command's results. */
  isResultPlace?(path: string): boolean;
  /** Only in strict mode: the variables that are kept from it. */
  readonly hidden?: readonly string[];
  /** tsmk started a package manager to run the script. */
  readonly hasOwnLauncher?: boolean;
  /** From the root: a folder in tsmk's state that the command runs in. What it reads there counts. */
  readonly copy?: string;
  /** Whose reads count, by the sections that the actor was in. All by default. */
  isWanted?(sections: readonly string[]): boolean;
}

/** The C library asks these for users and writes logs to them. */
const SYSTEM_SOCKET = /^\/(var\/)?run\/(nscd|systemd\/(userdb|journal))\/|^\/(dev)\/log$|^\/var\/lib\/sss\//;

function sideEffectOf(
  { notes }: FileTrace,
  { outside }: Writes,
  counts: (actor: number) => boolean,
): string | undefined {
  for (const { kind, text, actor } of notes) {
    if (!counts(actor)) continue;
    if (kind === "network") return `it reached ${text}, which it does not serve itself`;
    if (kind === "local socket" && !SYSTEM_SOCKET.test(text)) return `it reached the socket ${text}`;
    if (kind === "signal") return "it sent a signal to another process";
    if (kind === "process list") return "it looked at the machine's processes";
  }
  return (
    outside &&
    `it wrote ${outside}, which is ${posix.isAbsolute(outside) ? "outside the project" : "in the repository"}`
  );
}

function blindSpotOf({ notes, actors }: FileTrace, counts: (actor: number) => boolean): string | undefined {
  for (const { kind, text, actor } of notes) {
    const program = posix.basename(actors[actor]!.program) || "a program";
    if (kind === "blind spot") return `${program} could not be followed: ${text}`;
    // Such as a build tool's daemon, which was running before.
    if (kind === "local socket" && counts(actor) && !SYSTEM_SOCKET.test(text))
      return `another process may have read files for it, behind the socket ${text}`;
  }
  return undefined;
}

/** A package manager's logs and notes are no effect of the script that it starts. */
function withoutLaunchersWrites(traced: TracedPath, roles: readonly Role[], places: Places): TracedPath {
  const isLaunchers = traced.change?.actors.every((actor) => roles[actor]!.isLauncher) === true;
  return isLaunchers && places.inProject(traced.path) === undefined
    ? { ...traced, change: undefined, uses: {} }
    : traced;
}

export function interpret(trace: FileTrace, how: Interpretation): Findings {
  const { project, isResultPlace = () => false, hasOwnLauncher = false, isWanted } = how;
  const { root } = project;
  const roles = rolesIn(trace, hasOwnLauncher);
  const places = new Places(root, project.home, trace.paths, how.copy);
  const wanted = trace.actors.map(({ sections }) => isWanted?.(sections) ?? true);
  const counts = (actor: number): boolean => wanted[actor]!;

  const all = trace.paths.map((traced) => withoutLaunchersWrites(traced, roles, places));
  const writes = writesIn(all, places);
  const ownWrites =
    isWanted === undefined
      ? writes
      : writesIn(
          all.filter(({ change }) => change?.actors.some(counts)),
          places,
        );
  const context: ReadContext = { root, places, roles, writes, counts, isResultPlace };
  const used = all.flatMap((traced) => withCountedUses(traced, context) ?? []);
  const relevant = used.filter(({ path }) => !places.isIrrelevant(path));
  const blindSpot = blindSpotOf(trace, counts);
  const inProject = (paths: readonly TracedPath[]): string[] =>
    paths.flatMap(({ path }) => places.inProject(path) ?? []);
  const consumed = used.filter(
    ({ path, before, uses }) => before === "file" && uses.read && writes.removed.has(path),
  );
  return {
    observation: {
      ...readsIn(all, used, context),
      ...variablesIn(trace, relevant, roles, counts, how.hidden),
      isExact: blindSpot === undefined,
    },
    wrote: ownWrites.wrote,
    emptyFolders: ownWrites.emptyFolders,
    rewritten: ownWrites.rewritten,
    consumed: consumed.map(({ path }) => places.inProject(path) ?? path).find((path) => !isResultPlace(path)),
    listed: new Set(inProject(used.filter(({ uses }) => uses.list !== undefined))),
    sideEffect: sideEffectOf(trace, ownWrites, counts),
    blindSpot,
  };
}
