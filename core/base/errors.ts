// Errors as the user sees them: place, cause and fix, and no stack.

/** Bad usage or configuration: exit status 2. */
export class UsageError extends Error {}

/** A fault at a place in a user's file. Its message gives the cause and the fix. */
export class SourceError extends Error {
  /** Lines and columns count from 1. */
  constructor(file: string, line: number, column: number, message: string) {
    super(`${file}:${line}:${column}: ${message}`);
  }

  static at(file: string, text: string, offset: number, message: string): SourceError {
    const lines = text.slice(0, offset).split(/\r\n|\r|\n/);
    return new SourceError(file, lines.length, lines.at(-1)!.length + 1, message);
  }
}

/** A program or a server that stopped answering. */
export class Stalled extends Error {}

/** Unwinds a build whose failure has been shown already. */
export class ReportedFailure extends Error {
  readonly status: number;

  constructor(status = 1) {
    super();
    this.status = status;
  }
}

const systemFixes: Readonly<Record<string, string>> = {
  ENOSPC: "the disk is full. Free some space and run tsmk again",
  EDQUOT: "the disk quota is used up. Free some space and run tsmk again",
  EROFS: "the file system is read-only. Mount it writable, or build in a copy",
  EACCES: "permission denied. Check its owner and mode",
  EPERM: "the operation is not permitted. Check its owner and mode",
  EMFILE: "too many files are open. Raise `ulimit -n` or lower -j",
  ELOOP: "its symbolic links form a loop. Remove one of them",
};

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { code = "", path, dest, syscall } = error as NodeJS.ErrnoException & { dest?: string };
  if (syscall === "symlink" && /^(EPERM|ENOSYS|ENOTSUP)$/.test(code))
    return `${dest}: no symbolic link can be made there. Move the project to a file system that has them.`;
  const fix = systemFixes[code];
  if (fix === undefined) return error.message;
  return path === undefined ? `${fix}.` : `${path}: ${fix}.`;
}

/** Edits to turn one word into the other, a swap of neighbours counting as one. */
function distance(a: string, b: string): number {
  let [beforeLast, last]: number[][] = [[], Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replace = last![j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      row.push(
        Math.min(last![j]! + 1, row[j - 1]! + 1, replace, swapped ? beforeLast![j - 2]! + 1 : replace),
      );
    }
    [beforeLast, last] = [last, row];
  }
  return last![b.length]!;
}

/** ` Did you mean "x"?` for the nearest candidate, or `otherwise` if none is near. */
export function suggest(word: string, candidates: Iterable<string>, otherwise = ""): string {
  const plain = (text: string): string => text.toLowerCase().replaceAll(/[-_]/g, "");
  const wanted = plain(word.slice(0, 200));
  let best: string | undefined;
  let bestDistance = Math.max(1, Math.floor(wanted.length / 3)) + 1;
  for (const candidate of candidates) {
    const found = distance(wanted, plain(candidate));
    if (found < bestDistance) [best, bestDistance] = [candidate, found];
  }
  if (best !== undefined) return ` Did you mean "${best}"?`;
  return otherwise && ` ${otherwise}`;
}

/** The `count` candidates that are most like the word, however unlike that is. */
export function nearest(word: string, candidates: readonly string[], count: number): string[] {
  const wanted = word.slice(0, 200).toLowerCase();
  // One that ends in the word, as a case does in its group, is as near as a slip of one letter.
  const score = (text: string): number =>
    Math.min(distance(wanted, text), 1 + distance(wanted, text.slice(-wanted.length)));
  const scored = candidates.map(
    (candidate) => [score(candidate.slice(-400).toLowerCase()), candidate] as const,
  );
  return scored
    .sort(([a], [b]) => a - b)
    .slice(0, count)
    .map(([, candidate]) => candidate);
}
