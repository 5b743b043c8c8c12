// A tool's arguments, read strictly: an option that is not known may change what the tool does.

export interface KnownOptions {
  /** Names with their dashes. `a|b` makes b another name for a. */
  readonly switches?: readonly string[];
  readonly valued?: readonly string[];
}

export interface Options {
  readonly words: readonly string[];
  has(name: string): boolean;
  valuesOf(name: string): readonly string[];
}

const findIn = (known: readonly string[] = [], given: string): string | undefined =>
  known.find((names) => names.split("|").includes(given))?.split("|")[0];

/** Undefined if an option is not known, or lacks its value. */
export function readOptions(
  args: readonly string[],
  { switches, valued }: KnownOptions,
): Options | undefined {
  const words: string[] = [];
  const values = new Map<string, string[]>();
  const queue = [...args];
  for (let arg = queue.shift(); arg !== undefined; arg = queue.shift()) {
    if (!arg.startsWith("-")) {
      words.push(arg);
      continue;
    }
    const [, given = "", glued] = /^([^=]*)(?:=(.*))?$/s.exec(arg)!;
    const isSwitch = glued === undefined && findIn(switches, given) !== undefined;
    const name = findIn(isSwitch ? switches : valued, given);
    const letters = /^-[a-zA-Z]{2,}$/.test(arg) ? Array.from(arg.slice(1), (letter) => `-${letter}`) : [];
    if (name === undefined && letters.length > 0) {
      queue.unshift(...letters);
      continue;
    }
    const value = isSwitch ? "" : (glued ?? queue.shift());
    if (name === undefined || value === undefined) return undefined;
    values.set(name, [...(values.get(name) ?? []), value]);
  }
  return { words, has: (name) => values.has(name), valuesOf: (name) => values.get(name) ?? [] };
}
