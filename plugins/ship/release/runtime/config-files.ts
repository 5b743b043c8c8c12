// config/app.env and config/node.args. Node's own parser gives no places, and skips what it cannot read.
import { isUtf8 } from "node:buffer";
import { UsageError, decodeText, encodingOf, splitWords } from "../../../../core/kit.js";

const MAX_BYTES = 1024 * 1024;

interface Assignment {
  readonly value: string;
  /** As it is written, with its line end. */
  readonly text: string;
}

/** Comments and blank lines have no name. */
type Piece = Assignment & { readonly name?: string };

const PIECE =
  /[ \t]*(?:(?:export[ \t]+)?([A-Za-z_][\w.-]*)[ \t]*=[ \t]*(?:"((?:[^"\\]|\\[^])*)"|'([^']*)'|((?![ \t"'])(?:[^\r\n#]|(?<![ \t])#)*))[ \t]*)?(?:#.*)?(?:\r\n?|\n|$)/y;

const lineAt = (text: string, index: number): number => text.slice(0, index).split(/\r\n?|\n/).length;

function textOf(bytes: Buffer, place: string): string {
  if (bytes.length > MAX_BYTES)
    throw new UsageError(`${place} is larger than 1 MiB, its limit. Is it the right file?`);
  const text = decodeText(bytes);
  // A legacy code page does no harm in a comment.
  const undecoded =
    encodingOf(bytes).encoding === "utf8" && !isUtf8(bytes) ? /^[^#\n]*\uFFFD/m.exec(text) : null;
  if (undecoded === null) return text;
  throw new UsageError(
    `${place}:${lineAt(text, undecoded.index)}: this is not UTF-8 text. Save the file as UTF-8.`,
  );
}

function piecesOf(bytes: Buffer, place: string): Piece[] {
  const text = textOf(bytes, place);
  const pieces: Piece[] = [];
  for (let at = 0; at < text.length; at = PIECE.lastIndex) {
    PIECE.lastIndex = at;
    const match = PIECE.exec(text);
    // The line is not shown, since it may hold a secret.
    if (match === null || match[0].includes("\0"))
      throw new UsageError(
        `${place}:${lineAt(text, at)}: expected NAME=value. Close its quotes, or start a comment with #.`,
      );
    const [whole, name, double, single, bare = ""] = match;
    const unescaped = double?.replaceAll(/\\([n"\\])/g, (_, letter: string) =>
      letter === "n" ? "\n" : letter,
    );
    pieces.push({ name, value: (unescaped ?? single ?? bare.trim()).replaceAll("\r\n", "\n"), text: whole });
  }
  return pieces;
}

const byName = (pieces: readonly Piece[]): Map<string, Assignment> =>
  new Map(pieces.flatMap((piece) => (piece.name === undefined ? [] : [[piece.name, piece]])));

export const parseEnv = (bytes: Buffer, place: string): Record<string, string> =>
  Object.fromEntries(Array.from(byName(piecesOf(bytes, place)), ([name, { value }]) => [name, value]));

/** The operator's file, with each variable that is still as `base` shipped it following `next`. */
export function mergeEnv(own: Buffer, base: Buffer, next: Buffer, place: string): Buffer {
  const pieces = piecesOf(own, place);
  const [mine, was, is] = [byName(pieces), byName(piecesOf(base, place)), byName(piecesOf(next, place))];
  const ended = (text: string): string => (/[\r\n]$|^$/.test(text) ? text : `${text}\n`);
  const kept = pieces.map(({ name, text }) => {
    if (name === undefined) return text;
    const shipped = was.get(name)?.value;
    const follows = mine.get(name)!.value === shipped && is.get(name)?.value !== shipped;
    return follows ? (is.get(name)?.text ?? "") : text;
  });
  const added = [...is].filter(([name]) => !mine.has(name) && !was.has(name)).map(([, { text }]) => text);
  return Buffer.from([...kept, ...added].map(ended).join(""));
}

export function parseArgs(bytes: Buffer, place: string): string[] {
  return textOf(bytes, place)
    .split(/\r\n?|\n/)
    .flatMap((line, index) => {
      const words = splitWords(line.replace(/^((?:"[^"]*"|'[^']*'|[^"'])*?)(^|\s)#.*/, "$1"));
      if (words.length === 0 || words[0]!.startsWith("-")) return words;
      throw new UsageError(
        `${place}:${index + 1}: expected an option of Node, such as --max-old-space-size=512. Start a comment with #.`,
      );
    });
}
