// One trace while it is being recorded.
import type { Actor, FileTrace, TraceNote } from "../../api/trace.js";
import { PathLog } from "./path-log.js";
import type { Image, TracedProcess } from "./processes.js";
import { ServedSockets, type Address } from "./sockets.js";

export class Recording {
  readonly paths = new PathLog();
  readonly sockets = new ServedSockets();
  /** The sessions that its commands have opened. */
  readonly sessions = new Set<number>();
  readonly #actors: Actor[] = [];
  /** A list of sections stays the same object until it changes. */
  readonly #actorIds = new Map<Image, Map<readonly string[], number>>();
  readonly #notes = new Map<string, TraceNote>();
  readonly #contacts = new Map<string, { readonly address: Address; readonly actor: number }>();

  actorOf(process: TracedProcess, thread: number): number {
    const { image } = process;
    const sections = process.sectionsOf(thread);
    const known = this.#actorIds.get(image)?.get(sections);
    if (known !== undefined) return known;
    const { id, program, args, isFork } = image;
    const actor = this.#actors.push({ image: id, program, args, isFork, sections }) - 1;
    this.#actorIds.set(
      image,
      (this.#actorIds.get(image) ?? new Map<readonly string[], number>()).set(sections, actor),
    );
    // The kernel opens a script's interpreter without a call.
    if (!isFork && program.startsWith("/")) this.paths.use(program, "run", actor);
    return actor;
  }

  note(kind: TraceNote["kind"], text: string, actor: number): void {
    this.#notes.set(`${actor} ${kind} ${text}`, { kind, text, actor });
  }

  contact(address: Address, actor: number, thread: number): void {
    this.sockets.lookUp(address, thread);
    this.#contacts.set(JSON.stringify([address, actor]), { address, actor });
  }

  finish(): FileTrace {
    for (const { address, actor } of this.#contacts.values()) {
      if (this.sockets.serves(address)) continue;
      if (address.family === "local") this.note("local socket", address.name, actor);
      else this.note("network", `${address.host}:${address.port}`, actor);
    }
    return { actors: this.#actors, paths: this.paths.paths, notes: [...this.#notes.values()] };
  }
}
