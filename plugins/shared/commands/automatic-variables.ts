// $@, $<, $^ and $* in a user's command. The values reach the shell as variables, so a name is never code.
import { shellQuote } from "../../../core/kit.js";
import type { ShellCommand } from "./command.js";

export interface Automatic {
  readonly target: string;
  readonly inputs: readonly string[];
  readonly stem: string;
}

type Quoting = "none" | "double" | "single";
type Sigil = "@" | "<" | "^" | "*";
type Replace = (sigil: Sigil, quoting: Quoting) => string;

/** Some text of the command, and what stands in its place if not itself. */
interface Piece {
  readonly text: string;
  readonly replacement?: string;
}

const VARIABLES = { "@": "TSMK_TARGET", "<": "TSMK_INPUT", "*": "TSMK_STEM", "^": "*" } as const;
const HERE_DOCUMENT = /^<<-?[ \t]*(['"\\]?)([\w.-]+)['"]?/;

/** Follows the shell's quotes, substitutions, comments and here-documents through a command. */
class Scanner {
  readonly #replace: Replace;
  /** The characters that will close what is open, the innermost last. */
  readonly #closers: string[] = [];
  /** Here-documents that were announced. Their bodies start at the next line. */
  readonly #documents: { readonly end: string; readonly expands: boolean }[] = [];

  constructor(replace: Replace) {
    this.#replace = replace;
  }

  /** The first piece of `rest`. `previous` is the character before that, if there is one. */
  next(rest: string, previous = " "): Piece {
    const char = rest[0]!;
    const pair = rest.slice(0, 2);
    const closer = this.#closers.at(-1);
    const quoting = closer === '"' ? "double" : closer === "'" ? "single" : "none";
    if (/^\$[@<^*]/.test(pair)) return { text: pair, replacement: this.#replace(pair[1] as Sigil, quoting) };
    if (char === closer) return this.#close(char);
    if (quoting === "single") return { text: char };

    if (char === "\\" || pair === "$$") return { text: pair };
    if (pair === "$(") return this.#open(pair, ")");
    if (char === "`") return this.#open(char, char);
    if (quoting === "double") return { text: char };

    if (char === '"' || char === "'") return this.#open(char, char);
    if (char === "(") return this.#open(char, ")");
    if (char === "#" && /[\s;]/.test(previous)) return { text: rest.split("\n", 1)[0]! };
    if (char === "\n" && this.#documents.length > 0) return this.#documentBody(rest);
    const document = HERE_DOCUMENT.exec(rest);
    if (document === null) return { text: char };
    this.#documents.push({ end: document[2]!, expands: !document[1] });
    return { text: document[0] };
  }

  #open(text: string, closer: string): Piece {
    this.#closers.push(closer);
    return { text };
  }

  #close(text: string): Piece {
    this.#closers.pop();
    return { text };
  }

  #documentBody(rest: string): Piece {
    const { end, expands } = this.#documents.shift()!;
    const lines = rest.split("\n");
    const last = lines.findIndex((line) => line.replace(/^\t+/, "") === end);
    const text = lines.slice(0, last < 0 ? undefined : last + 1).join("\n");
    if (!expands) return { text };
    const expand = (match: string, sigil?: Sigil): string => (sigil ? this.#replace(sigil, "double") : match);
    return { text, replacement: text.replaceAll(/\\.|\$\$|\$([@<^*])/g, expand) };
  }
}

function substitute(command: string, replace: Replace): string {
  const scanner = new Scanner(replace);
  let result = "";
  for (let at = 0; at < command.length;) {
    const { text, replacement = text } = scanner.next(command.slice(at), command[at - 1]);
    result += replacement;
    at += text.length;
  }
  return result;
}

const asVariable: Replace = (sigil, quoting) => {
  const variable = `\${${sigil === "^" && quoting === "none" ? "@" : VARIABLES[sigil]}}`;
  return { none: `"${variable}"`, double: variable, single: `'"${variable}"'` }[quoting];
};

/** A path that no program takes for an option. */
const asOperand = (path: string): string => (path.startsWith("-") ? `./${path}` : path);

/** Its `display` has the values written in. With `numbered`, the inputs are `$1`, `$2` and so on too. */
export function withAutomatic(
  given: string,
  { target, inputs, stem }: Automatic,
  numbered = false,
): ShellCommand {
  // A script saved with CRLF would otherwise end each of its commands in a carriage return.
  const text = given.replaceAll("\r\n", "\n");
  const operands = inputs.map(asOperand);
  const values = { "@": [asOperand(target)], "<": operands.slice(0, 1), "^": operands, "*": [stem] };
  const asValue: Replace = (sigil, quoting) =>
    values[sigil].map((value) => (quoting === "none" ? shellQuote(value) : value)).join(" ");
  return {
    shell: substitute(text, asVariable),
    stopsAtError: true,
    operands: numbered || text.includes("$^") ? operands : [],
    env: { [VARIABLES["@"]]: values["@"][0], [VARIABLES["<"]]: operands[0] ?? "", [VARIABLES["*"]]: stem },
    display: substitute(text, asValue),
  };
}
