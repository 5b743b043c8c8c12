// Errors as the user sees them: place, cause and fix, and no stack.

/** Bad usage or configuration: exit status 2. */
export class UsageError extends Error {}

/** A config imports a package that is not installed. */
export class MissingPackage extends UsageError {}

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

/** A program that ended with a status other than 0. */
export class CommandFailed extends Error {
  readonly status: number;

  constructor(subject: string, status: number) {
    super(`${subject} exited with status ${status}.`);
    this.status = status;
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

/** An outside plugin has its own copies of these classes, in the kit. Makes `instanceof` take theirs for this one. */
function recogniseCopies(kind: { readonly prototype: Error }, name: string): void {
  const brand = Symbol.for(`tsmk.${name}`);
  Object.defineProperty(kind.prototype, brand, { value: true });
  Object.defineProperty(kind, Symbol.hasInstance, {
    value(this: typeof kind, value: unknown): boolean {
      if (!(value instanceof Error)) return false;
      // Subclasses inherit this test, and have no brand of their own.
      return this === kind ? brand in value : Object.prototype.isPrototypeOf.call(this.prototype, value);
    },
  });
}

recogniseCopies(UsageError, "UsageError");
recogniseCopies(SourceError, "SourceError");
recogniseCopies(ReportedFailure, "ReportedFailure");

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
