// What the compilation of one template gathers: the numbers of its names, its functions and its imports.
import type { Loader, Parsed } from "./loader.js";
import type { Node, Tag } from "./syntax.js";

/** An expression to append, or statements. */
export type Piece = { readonly output: string } | string;

export type Values = Readonly<Record<string, unknown>>;

/** A template and those that it extends, the youngest first. */
export type Lineage = readonly Parsed[];

/** The names that one level of Django's context sets, which get their old values back at its end. */
export interface Scope {
  readonly parent: Scope | undefined;
  readonly names: Set<string>;
  /** Of named cycles, which outlast the scope if the name had a value before. */
  readonly cycles: Set<string>;
}

/** Where in a template the compiler is. */
export interface Place {
  readonly unit: Unit;
  /** The file that holds the tag. */
  readonly template: Parsed;
  readonly lineage: Lineage;
  readonly escapes: boolean;
  readonly scope: Scope;
  /** Takes the names that are read and that no scope of this function sets. */
  readonly free: Set<string>;
  /** The blocks that are being rendered, the innermost last. */
  readonly blocks: readonly string[];
  /** Through tags, blocks and includes. */
  readonly depth: number;
}

export interface Compiled {
  readonly name: string;
  readonly free: Set<string>;
  code: string;
}

export class Unit {
  readonly loader: Loader;
  readonly constants: Values;
  /** Handed in, since tags hold bodies and bodies hold tags. */
  readonly writeNode: (place: Place, node: Node) => Piece;
  readonly names = new Map<string, number>();
  /** Of safe strings, which are made once. */
  readonly literals = new Map<string, number>();
  readonly libraries = new Map<string, number>();
  /** By all that their code depends on. */
  readonly functions = new Map<string, Compiled>();
  readonly templates = new Set<Parsed>();
  readonly uses = new Set<"filters" | "translations" | "modules">();
  /** How often a `forloop` may have been read. A loop whose body adds nothing to this keeps no counters. */
  loopReads = 0;
  readonly #ids = new Map<unknown, number>();
  #temporaries = 0;

  constructor(loader: Loader, constants: Values, writeNode: Unit["writeNode"]) {
    this.writeNode = writeNode;
    this.loader = loader;
    this.constants = constants;
  }

  slot(name: string): string {
    return `v[${numberIn(this.names, name)}]`;
  }

  /** Of a tag that remembers something while a template is rendered. */
  idOf(tag: Tag): number {
    return numberIn(this.#ids, tag);
  }

  temporary(letter: string): string {
    return `${letter}${this.#temporaries++}`;
  }
}

export function numberIn<Key>(numbers: Map<Key, number>, key: Key): number {
  if (!numbers.has(key)) numbers.set(key, numbers.size);
  return numbers.get(key)!;
}

export function noteRead({ scope, free, unit }: Place, name: string): void {
  if (name === "forloop") unit.loopReads++;
  for (let each: Scope | undefined = scope; each !== undefined; each = each.parent)
    if (each.names.has(name) || each.cycles.has(name)) return;
  free.add(name);
}
