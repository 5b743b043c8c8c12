// Where programs are found, and how shell text becomes a call of one.
import { delimiter, resolve } from "node:path";
import type { ProgramCall, ShellText } from "../../api/command.js";

/** The folders of this process's PATH. */
export const pathFolders = (): string[] => (process.env["PATH"] ?? "").split(delimiter);

/** Absolute: the files that a program's name may stand for, in order, when it is started in `dir`. */
export const programPlaces = (name: string, folders: readonly string[], dir = "."): string[] =>
  name.includes("/") ? [resolve(dir, name)] : folders.map((folder) => resolve(dir, folder, name));

const BASIC_PROGRAM =
  /^(\/usr)?\/bin\/(sh|dash|bash|env|cat|cp|mv|rm|rmdir|ln|ls|mkdir|chmod|touch|echo|printf|test|true|false|sed|grep|find|xargs|sort|head|tail|cut|tr|wc|tee|basename|dirname|readlink|realpath|uname|sleep|pwd|mktemp)$/;

/** One of the system's own, whose every version is taken to do the same. */
export const isBasicProgram = (file: string): boolean => BASIC_PROGRAM.test(file);

/** @internal Its types do not ship. */
export const shellCall = ({ shell, stopsAtError, operands = [] }: ShellText): ProgramCall => ({
  program: "sh",
  args: [...(stopsAtError ? ["-e"] : []), "-c", shell, "sh", ...operands],
});
