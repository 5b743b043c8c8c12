// Which of the files that a runner finds are to run. tsmk and the code inside each runner share this.
import { CODE, SUITE, UNIT } from "../../shared/test-names.js";

/** Paths count from the project's root. A file has to pass each part that is given. */
export interface FileFilter {
  /** Folders, one of which holds it. */
  readonly within?: readonly string[];
  /** Folders and files to pass over. */
  readonly outside?: readonly string[];
  /** Whether it is a suite. */
  readonly isSuite?: boolean;
  /** It is called one of these. */
  readonly names?: readonly string[];
  /** Files that tsmk has dealt to this part, and how to share out those that it did not know. */
  readonly shard?: { readonly own: readonly string[]; readonly index: number; readonly count: number };
  /** Only tell which files there are. */
  readonly none?: boolean;
}

const holds = (folder: string, file: string): boolean =>
  folder === "." || `${file}/`.startsWith(`${folder}/`);

/** Without its ending, and without what marks it as a test. */
export const stemOf = (file: string): string => file.replace(CODE, "").replace(SUITE, "").replace(UNIT, "");

/** By its last parts, with or without the endings. */
export const isCalled = (file: string, name: string): boolean =>
  [file, file.replace(CODE, ""), stemOf(file), file.replace(/\.[^/]*$/, "")].some((spelling) =>
    `/${spelling}`.endsWith(`/${name}`),
  );

const hashOf = (text: string): number =>
  Array.from(text).reduce((hash, char) => (hash * 31 + char.codePointAt(0)!) % 1_000_003, 0);

export function takes(
  { within, outside, isSuite, names, shard, none }: FileFilter = {},
  file: string,
): boolean {
  return (
    !none &&
    within?.some((folder) => holds(folder, file)) !== false &&
    outside?.some((folder) => holds(folder, file)) !== true &&
    (isSuite === undefined || isSuite === SUITE.test(file.replace(CODE, ""))) &&
    names?.some((name) => isCalled(file, name)) !== false &&
    (shard === undefined || shard.own.includes(file) || hashOf(file) % shard.count === shard.index)
  );
}
