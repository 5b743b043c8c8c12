// Divides the trace of a runner into what each test file depends on, what its search for files does, and what all do.
import { posix } from "node:path";
import type { Project } from "../../../../core/api/index.js";
import type { FileTrace, PathUse, TraceNote, TracedPath } from "../../../../core/api/trace.js";
import { isWithin } from "../../../../core/kit.js";
import { Places } from "../../../shared/commands/trace/places.js";
import type { Runner } from "../files.js";
import { SECTIONS, type Event } from "../protocol.js";

/** No file's path is one of these. */
export const SHARED = "\0shared";
export const SEARCH = "\0search";

/** A test file, or one of the two above. */
type Part = string;

export interface Division {
  readonly project: Pick<Project, "root" | "home">;
  readonly runner: Runner;
  readonly events: readonly Event[];
  /** The files that ran. */
  readonly files: readonly string[];
  /** Those too that were only found. */
  readonly found: readonly string[];
  readonly copy: string | undefined;
  /** Absolute: folders of tsmk's reports, which hold no tests. */
  readonly reports: readonly string[];
}

const NOT_SEARCHED = /\/(node_modules|\.git)(\/|$)/;

type Uses = Partial<Record<PathUse, number[]>>;

/** The trace of one part, with its own numbers for the actors. */
class PartTrace {
  readonly paths: TracedPath[] = [];
  readonly #notes: TraceNote[] = [];
  readonly #ids = new Map<number, number>();

  idOf(actor: number): number {
    if (!this.#ids.has(actor)) this.#ids.set(actor, this.#ids.size);
    return this.#ids.get(actor)!;
  }

  note(note: TraceNote): void {
    this.#notes.push({ ...note, actor: this.idOf(note.actor) });
  }

  /** `preloaded` holds the images that reported their variables, which they did before any section began. */
  finish(whole: FileTrace, preloaded: ReadonlySet<number>): FileTrace {
    const actors = Array.from(this.#ids.keys(), (actor) => whole.actors[actor]!);
    const marks = actors.flatMap(({ image }, actor): TraceNote[] =>
      preloaded.has(image) ? [{ kind: "preloaded", text: "", actor }] : [],
    );
    return { actors, paths: this.paths, notes: [...this.#notes, ...marks] };
  }
}

export class Partition {
  readonly #trace: FileTrace;
  readonly #division: Division;
  /** For each actor. */
  readonly #owners: readonly Part[];
  /** The processes that worked for a file at some time. */
  readonly #workers: ReadonlySet<number>;
  /** By absolute path: the files that ran a module which another process read for them. */
  readonly #runners = new Map<string, Set<Part>>();
  /** By absolute path. */
  readonly #testFiles: ReadonlyMap<string, string>;
  readonly #sections: ReadonlySet<string>;
  readonly #parts = new Map<Part, PartTrace>();

  constructor(trace: FileTrace, division: Division) {
    const { project, events, files, found } = division;
    this.#trace = trace;
    this.#division = division;
    const ran = new Set(files);
    this.#owners = trace.actors.map(({ sections: [first = ""] }) => {
      const file = first.startsWith(SECTIONS.file) ? first.slice(SECTIONS.file.length) : "";
      return ran.has(file) ? file : first === SECTIONS.search ? SEARCH : SHARED;
    });
    const inFiles = trace.actors.filter(({ sections }) => sections[0]?.startsWith(SECTIONS.file));
    this.#workers = new Set(inFiles.map(({ image }) => image));
    this.#sections = new Set(trace.actors.flatMap(({ sections }) => sections));
    this.#testFiles = new Map(found.map((file) => [posix.resolve(project.root, file), file]));
    for (const event of events) {
      if (event.type !== "module") continue;
      if (!this.#runners.has(event.path)) this.#runners.set(event.path, new Set());
      this.#runners.get(event.path)!.add(ran.has(event.file) ? event.file : SHARED);
    }
    for (const part of [SHARED, SEARCH, ...files]) this.#parts.set(part, new PartTrace());
  }

  ownerOf(actor: number): Part {
    return this.#owners[actor]!;
  }

  divide(): Map<Part, FileTrace> {
    const trace = this.#trace;
    const { project, copy } = this.#division;
    // Only the whole trace tells which temporary folders and caches are the runner's own.
    const places = new Places(project.root, project.home, trace.paths, copy);
    for (const traced of trace.paths)
      if (traced.path === process.execPath || !places.isIrrelevant(traced.path)) this.#dealOut(traced);
    const preloaded = new Set<number>();
    for (const note of trace.notes) {
      const owner = this.ownerOf(note.actor);
      if (note.kind === "preloaded") preloaded.add(trace.actors[note.actor]!.image);
      else this.#parts.get(owner === SEARCH ? SHARED : owner)!.note(note);
    }
    return new Map(Array.from(this.#parts, ([part, own]) => [part, own.finish(trace, preloaded)]));
  }

  /** Whom one use of a path counts for, and as what. */
  #bearingOf({ path, before }: TracedPath, use: PathUse, actor: number): [readonly Part[], PathUse] {
    const { runner, reports } = this.#division;
    const { sections, image } = this.#trace.actors[actor]!;
    const owner = this.ownerOf(actor);
    const isManifest = path.endsWith("/package.json");
    if (owner !== SHARED && owner !== SEARCH) {
      // A worker of Jest looks these up once for all its files.
      const isRemembered = runner === "jest" && (isManifest || before === "link");
      return [[isRemembered ? SHARED : owner], use];
    }
    const isNodesSearch = runner === "node" && !this.#workers.has(image) && use !== "read" && use !== "run";
    if (owner === SEARCH || isNodesSearch) {
      if (NOT_SEARCHED.test(path.slice(this.#division.project.root.length)) && runner !== "vitest")
        return [use === "read" && !isManifest ? [SHARED] : [], use];
      if (reports.some((folder) => isWithin(folder, path))) return [[], use];
      // Jest reads every source for its imports, which matter only to options that choose among the files.
      const needsContent = isManifest || (runner === "vitest" && use === "read");
      return [[SEARCH], (use === "stat" || use === "read") && !needsContent ? "probe" : use];
    }
    const testFile = this.#testFiles.get(path);
    const runners = this.#runners.get(path);
    const isVitesLoad = sections[0] === SECTIONS.load + path;
    // The runner looks at every test file, for its size and its leading comment.
    const isByProject =
      use === "read" && (isVitesLoad ? runners === undefined : sections.includes(SECTIONS.all));
    if (testFile !== undefined && before === "file" && !isByProject)
      return [[...(this.#parts.has(testFile) ? [testFile] : []), ...(runners ?? [])], use];
    if (isVitesLoad && runners !== undefined) return [[...runners], use];
    // A resolver asks only whether it is there.
    const isResolved =
      sections[0] === SECTIONS.resolve || (runners !== undefined && this.#sections.has(SECTIONS.load + path));
    return [[SHARED], use === "stat" && isResolved && !isManifest ? "probe" : use];
  }

  #dealOut(traced: TracedPath): void {
    const byPart = new Map<Part, Uses>();
    const usesOf = (part: Part): Uses => byPart.get(part) ?? byPart.set(part, {}).get(part)!;
    for (const [given, actors] of Object.entries(traced.uses))
      for (const actor of actors) {
        const [parts, use] = this.#bearingOf(traced, given as PathUse, actor);
        for (const part of parts) (usesOf(part)[use] ??= []).push(actor);
      }
    this.#shareCommonRead(traced, byPart);
    const writerOf = (actor: number): Part => (this.ownerOf(actor) === SEARCH ? SHARED : this.ownerOf(actor));
    for (const actor of traced.change?.actors ?? []) usesOf(writerOf(actor));
    for (const [part, own] of byPart) {
      const target = this.#parts.get(part)!;
      const renumbered = (actors: readonly number[]): number[] => actors.map((actor) => target.idOf(actor));
      const uses = Object.fromEntries(Object.entries(own).map(([use, actors]) => [use, renumbered(actors)]));
      const writers = traced.change?.actors.filter((actor) => writerOf(actor) === part) ?? [];
      target.paths.push({
        ...traced,
        uses,
        change: traced.change && { ...traced.change, actors: renumbered(writers) },
      });
    }
  }

  /** What every file reads, such as the framework's own modules, is stored once. */
  #shareCommonRead({ before, change }: TracedPath, byPart: Map<Part, Uses>): void {
    const { files } = this.#division;
    if (before !== "file" || change !== undefined || files.length < 2 || byPart.size < files.length) return;
    if (!files.every((file) => byPart.get(file)?.read !== undefined)) return;
    const shared = byPart.get(SHARED) ?? {};
    shared.read = [...(shared.read ?? []), ...files.flatMap((file) => byPart.get(file)!.read!)];
    for (const file of files) byPart.delete(file);
    byPart.set(SHARED, shared);
  }
}
