// TypeDoc's warnings and errors, in the form of tsmk's.
import { relative } from "node:path";
import type { DocWorker } from "../../shared/pages/doc-worker.js";
import type { SourceFile, TypeDoc } from "./library.js";

interface SyntaxNode {
  getSourceFile(): SourceFile;
  getStart(): number;
}

/** Such pages only lack links to the sources. It is said of the repository around a library, too. */
const NO_REMOTE = 'git remote "origin" was not valid';

/** TypeDoc names a place by a node, or by an offset and a file. */
function placeOf([first, second]: readonly unknown[]): string {
  if (first === undefined) return "edoc";
  const [offset, file] =
    typeof first === "number"
      ? [first, second as SourceFile]
      : [(first as SyntaxNode).getStart(), (first as SyntaxNode).getSourceFile()];
  const { line, character } = file.getLineAndCharacterOfPosition(offset);
  return `${relative(".", file.fileName)}:${line + 1}:${character + 1}`;
}

const textOf = (message: string, place: readonly unknown[]): string =>
  `${placeOf(place)}: ${message
    .replaceAll(/\n\s+at .*/g, "")
    .trim()
    .replaceAll(/\n\s*/g, "\n  ")}`;

/** On the class, since an application logs before it is handed over. */
export function redirectMessages(
  { ConsoleLogger, LogLevel }: TypeDoc,
  { errors, warnings }: DocWorker,
): void {
  const logger = ConsoleLogger.prototype;
  logger.warn = (message, ...place) =>
    void (message.includes(NO_REMOTE) || warnings.add(textOf(message, place)));
  logger.error = function (message, ...place) {
    this.errorCount++;
    errors.add(textOf(message, place));
  };
  logger.log = function (message, level) {
    if (level === LogLevel.Error) this.error(message);
    else if (level === LogLevel.Warn) this.warn(message);
  };
}
