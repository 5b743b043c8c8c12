// Which program a command comes to, behind npx, cross-env and their like.
import { posix } from "node:path";
import { isAssignment, type Command, type Word } from "./chain.js";

export interface Program {
  /** Without its folder and ending. */
  readonly name: string;
  /** The words up to and including its own. */
  readonly head: Command;
  readonly args: readonly Word[];
  /** Nothing in front of it sets a variable, or does more than find it. */
  readonly isBare: boolean;
  /** `head` without a coverage tool, whose thresholds hold only for a whole run. */
  readonly uncoveredHead: Command;
}

const FINDERS = [
  ["npx", "--no-install"],
  ["npx", "--no"],
  ["npx"],
  ["bunx"],
  ["npm", "exec", "--"],
  ["pnpm", "exec"],
  ["yarn", "exec"],
];
/** These run a script of that name if there is one, and else an installed program. */
const FALLING_BACK = [["yarn", "run"], ["bun", "run"], ["yarn"], ["pnpm"], ["bun"]];
/** The programs that tsmk knows something of. Any other word after a package manager may be one of its own commands. */
const KNOWN =
  /^(tsc6?|tsgo|tsmk|turbo|nx|lerna|vitest|jest|_?mocha|node|tsx|c8|nyc|cross-env|run-s|npm-run-all2?)$/;

const nameOf = (path: string): string => posix.basename(path).replace(/\.[cm]?js$/, "");

/** Where the command behind the wrapper at `at` starts, if there is one. */
function afterWrapper(values: readonly string[], at: number): number | undefined {
  const name = nameOf(values[at]!);
  const rest = values.slice(at + 1);
  const skip = (index: number): number | undefined => (index < 0 ? undefined : at + 1 + index);
  if (name === "cross-env" || name === "env") return rest[0]?.startsWith("-") ? undefined : at + 1;
  if (/^(dotenv|dotenvx)$/.test(name) && rest.includes("--")) return skip(rest.indexOf("--") + 1);
  if (name === "c8" || name === "nyc")
    return skip(rest.findIndex((word) => KNOWN.test(nameOf(word)) || word === "npx"));
  // As in `node --experimental-vm-modules node_modules/jest/bin/jest.js`.
  const script =
    name === "node"
      ? rest.findIndex((word) => /node_modules\/.*\/(jest|vitest|_?mocha)(\.[cm]?js)?$/.test(word))
      : -1;
  return skip(script);
}

export function programOf(command: Command, isScript: (name: string) => boolean): Program {
  const values = command.map(({ value }) => value);
  const covering = new Set<Word>();
  let isBare = true;
  let at = 0;
  const startsWith = (words: readonly string[]): boolean =>
    words.every((word, index) => values[at + index] === word);
  const leadsOn = (words: readonly string[]): boolean =>
    startsWith(words) && /^[^-]/.test(values[at + words.length] ?? "");
  const fallsBack = (words: readonly string[]): boolean =>
    leadsOn(words) && KNOWN.test(values[at + words.length]!) && !isScript(values[at + words.length]!);
  while (at < command.length - 1) {
    const finder = FINDERS.find(leadsOn) ?? FALLING_BACK.find(fallsBack);
    const next = finder ? at + finder.length : isAssignment(command[at]!) ? at + 1 : afterWrapper(values, at);
    if (next === undefined || next >= command.length) break;
    if (/^(c8|nyc)$/.test(nameOf(values[at]!)))
      for (const word of command.slice(at, next)) covering.add(word);
    isBare &&= finder !== undefined;
    at = next;
  }
  const head = command.slice(0, at + 1);
  return {
    name: nameOf(values[at]!),
    head,
    args: command.slice(at + 1),
    isBare,
    uncoveredHead: head.filter((word) => !covering.has(word)),
  };
}
