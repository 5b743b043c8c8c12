// $@, $<, $^ and $* in a rule's command. The values reach the shell as variables, so a name is never code.
import { shellQuote } from "../base/text.js";

export interface Automatic {
  readonly target: string;
  readonly inputs: readonly string[];
  readonly stem: string;
}

export interface ShellCall {
  readonly args: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  /** The command with the values written in, for people to read. */
  readonly display: string;
}

type Quoting = "none" | "double" | "single";
type Sigil = "@" | "<" | "^" | "*";

const VARIABLES = { "@": "TSMK_TARGET", "<": "TSMK_INPUT", "*": "TSMK_STEM", "^": "*" } as const;
const HERE_DOCUMENT = /^<<-?[ \t]*(['"\\]?)([\w.-]+)['"]?/;

/** Replaces each automatic variable, following the shell's quotes, substitutions, comments and here-documents. */
function substitute(command: string, replace: (sigil: Sigil, quoting: Quoting) => string): string {
  const open: string[] = [];
  const documents: { readonly end: string; readonly expands: boolean }[] = [];
  let result = "";
  for (let at = 0; at < command.length;) {
    const [rest, char, inside] = [command.slice(at), command[at]!, open.at(-1)];
    const quoting = inside === '"' ? "double" : inside === "'" ? "single" : "none";
    const document = quoting === "none" ? HERE_DOCUMENT.exec(rest) : null;
    let taken = char;
    let written: string | undefined;
    if (/^\$[@<^*]/.test(rest)) [taken, written] = [rest.slice(0, 2), replace(rest[1] as Sigil, quoting)];
    else if (char === inside) open.pop();
    else if (quoting === "single") taken = char;
    else if (char === "\\" || rest.startsWith("$$")) taken = rest.slice(0, 2);
    else if (rest.startsWith("$(")) [taken] = ["$(", open.push(")")];
    else if (char === "`") open.push(char);
    else if (quoting === "double") taken = char;
    else if (char === '"' || char === "'") open.push(char);
    else if (char === "(") open.push(")");
    else if (char === "#" && /^$|[\s;]/.test(command[at - 1] ?? "")) taken = rest.split("\n", 1)[0]!;
    else if (document) [taken] = [document[0], documents.push({ end: document[2]!, expands: !document[1] })];
    else if (char === "\n" && documents.length > 0) {
      const { end, expands } = documents.shift()!;
      const lines = rest.split("\n");
      const last = lines.findIndex((line) => line.replace(/^\t+/, "") === end);
      taken = lines.slice(0, last < 0 ? undefined : last + 1).join("\n");
      const inBody = (text: string, sigil?: Sigil): string => (sigil ? replace(sigil, "double") : text);
      if (expands) written = taken.replaceAll(/\\.|\$\$|\$([@<^*])/g, inBody);
    }
    result += written ?? taken;
    at += taken.length;
  }
  return result;
}

/** A path that no program takes for an option. */
const asOperand = (path: string): string => (path.startsWith("-") ? `./${path}` : path);

/** With `numbered`, the inputs are `$1`, `$2` and so on too. */
export function shellCall(command: string, { target, inputs, stem }: Automatic, numbered = false): ShellCall {
  const all = inputs.map(asOperand);
  const values = { "@": [asOperand(target)], "<": all.slice(0, 1), "^": all, "*": [stem] };
  const script = substitute(command, (sigil, quoting) => {
    const variable = `\${${sigil === "^" && quoting === "none" ? "@" : VARIABLES[sigil]}}`;
    return { none: `"${variable}"`, double: variable, single: `'"${variable}"'` }[quoting];
  });
  return {
    args: ["-e", "-c", script, "sh", ...(numbered || command.includes("$^") ? all : [])],
    env: Object.fromEntries(
      (["@", "<", "*"] as const).map((sigil) => [VARIABLES[sigil], values[sigil][0] ?? ""]),
    ),
    display: substitute(command, (sigil, quoting) =>
      values[sigil].map((value) => (quoting === "none" ? shellQuote(value) : value)).join(" "),
    ),
  };
}
