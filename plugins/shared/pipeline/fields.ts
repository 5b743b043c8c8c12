// Reads the fields of one object of a config. It refuses a value of the wrong type, and knows which keys nobody asked for.
import { UsageError, isRecord, isStringList } from "../../../core/kit.js";

/** A key that tsmk does not follow. */
export interface UnfollowedKey {
  readonly file: string;
  /** Such as tasks.build.outputLogs. */
  readonly path: string;
  /** It only concerns the runner's own display, cache or other commands. */
  readonly isHarmless: boolean;
}

export class Fields {
  readonly file: string;
  readonly #path: string;
  readonly #values: Readonly<Record<string, unknown>>;
  readonly #asked = new Set<string>();

  constructor(values: Readonly<Record<string, unknown>>, file: string, path = "") {
    this.#values = values;
    this.file = file;
    this.#path = path;
  }

  get keys(): string[] {
    return Object.keys(this.#values);
  }

  pathOf(key: string): string {
    return this.#path === "" ? key : `${this.#path}.${key}`;
  }

  error(key: string, complaint: string): UsageError {
    return new UsageError(`${this.file}: ${this.pathOf(key)} ${complaint}`);
  }

  /** Null counts as absent. */
  raw(key: string): unknown {
    this.#asked.add(key);
    return Object.hasOwn(this.#values, key) ? (this.#values[key] ?? undefined) : undefined;
  }

  flag(key: string): boolean | undefined {
    return this.#typed(key, "true or false", (value) => typeof value === "boolean");
  }

  text(key: string): string | undefined {
    return this.#typed(key, "a string", (value) => typeof value === "string");
  }

  choice<Choice extends string>(key: string, choices: readonly Choice[]): Choice | undefined {
    const expected = choices.map((each) => `"${each}"`).join(" or ");
    return this.#typed(key, expected, (value): value is Choice => choices.includes(value as Choice));
  }

  list(key: string): string[] | undefined {
    return this.#typed(key, "a list of strings", isStringList);
  }

  /** A list whose items are strings, or objects with fields of their own. */
  mixedList(key: string): (string | Fields)[] | undefined {
    const isMixed = (value: unknown): value is (string | Record<string, unknown>)[] =>
      Array.isArray(value) && value.every((item) => typeof item === "string" || isRecord(item));
    return this.#typed(key, "a list of strings and objects", isMixed)?.map((item, index) =>
      typeof item === "string" ? item : new Fields(item, this.file, `${this.pathOf(key)}[${index}]`),
    );
  }

  /** An absent object reads as an empty one. */
  object(key: string): Fields {
    return new Fields(this.#typed(key, "an object", isRecord) ?? {}, this.file, this.pathOf(key));
  }

  /** Takes keys as read that say nothing which tsmk would have to do. */
  accept(...keys: string[]): void {
    for (const key of keys) this.#asked.add(key);
  }

  /** The keys that nobody has asked for. A key of "//" is a comment. */
  unfollowed(harmless: readonly string[] = []): UnfollowedKey[] {
    return this.keys
      .filter((key) => !this.#asked.has(key) && !key.startsWith("//"))
      .map((key) => ({ file: this.file, path: this.pathOf(key), isHarmless: harmless.includes(key) }));
  }

  #typed<T>(key: string, expected: string, holds: (value: unknown) => value is T): T | undefined {
    const value = this.raw(key);
    if (value === undefined || holds(value)) return value;
    const shown = typeof value === "function" ? "a function" : JSON.stringify(value).slice(0, 80);
    throw this.error(key, `must be ${expected}, not ${shown}.`);
  }
}
