// The text of a script as simple commands that `&&` joins. Whatever else a shell can do is left to the shell.

export interface Word {
  /** As written, with its quotes. */
  readonly raw: string;
  /** What the program gets, unless the shell expands it. */
  readonly value: string;
}

/** Its words, from the variables in front of it on. */
export type Command = readonly Word[];

const TOKEN = /(?:"(?:[^"\\`]|\\.)*"|'[^']*'|\\.|[^\s"'\\;&|<>()`])+|&&|\|\||>&|\n|\S/g;
const QUOTED = /"((?:[^"\\]|\\.)*)"|'([^']*)'|\\(.)/g;
const OPERATOR = /^([\n"'\\;&()`{}!]$|\|\||#)/;
/** They change the shell for the commands that follow, or are no commands at all. */
const SHELL_WORD =
  /^(cd|pushd|popd|export|set|unset|source|\.|eval|exec|exit|trap|umask|ulimit|alias|if|for|while)$/;

export const isAssignment = ({ raw }: Word): boolean => /^[A-Za-z_]\w*=/.test(raw);

/** Whether the shell passes its value on as it is. */
export const isLiteral = ({ raw }: Word): boolean =>
  !raw.replaceAll(/'[^']*'/g, "").includes("$") && !/[*?[{]|^~/.test(raw.replaceAll(QUOTED, ""));

export const textOf = (words: readonly Word[]): string => words.map(({ raw }) => raw).join(" ");

const unquote = (raw: string): string =>
  raw.replaceAll(
    QUOTED,
    (_, double: string | undefined, single: string | undefined, escaped: string | undefined) =>
      double?.replaceAll(/\\(["$\\`])/g, "$1") ?? single ?? escaped!,
  );

/** What stands between two `&&`. */
export interface Link {
  readonly text: string;
  readonly words: Command;
  /** It has a pipe or a redirection, which its words then hold too. */
  readonly isRedirected: boolean;
}

function standsAlone({ words }: Link): boolean {
  const program = words.find((word) => !isAssignment(word));
  return program !== undefined && !SHELL_WORD.test(program.value);
}

/** Undefined unless each link does the same in a shell of its own. */
export function parseChain(script: string): Link[] | undefined {
  const tokens = [...script.trim().matchAll(TOKEN)];
  if (script.includes("$(") || tokens.some(([raw]) => OPERATOR.test(raw))) return undefined;
  const groups: RegExpExecArray[][] = [[]];
  for (const token of tokens) {
    if (token[0] === "&&") groups.push([]);
    else groups.at(-1)!.push(token);
  }
  const links = groups.map((group): Link => {
    const last = group.at(-1);
    return {
      text: last === undefined ? "" : last.input.slice(group[0]!.index, last.index + last[0].length),
      words: group.map(([raw]) => ({ raw, value: unquote(raw) })),
      isRedirected: group.some(([raw]) => /^[<>|]/.test(raw)),
    };
  });
  return links.every(standsAlone) ? links : undefined;
}
