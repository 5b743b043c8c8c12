// Which cases `t=` and `c=` mean. tsmk and the code inside each runner share this.

export interface Selection {
  /** The names from a top-level group down to a group or a case, with ":" between them. */
  readonly t?: string;
  /** The name of a case, in whichever group. */
  readonly c?: string;
  /** `t` may also be the name of a case alone. */
  readonly isLoose?: boolean;
  /** Only list the cases. */
  readonly none?: boolean;
}

/** As `t=` takes it. A colon in a name gets a backslash, since it could be read as a separator. */
export const spell = (path: readonly string[]): string =>
  path.some((name) => name.includes(":"))
    ? path.map((name) => name.replaceAll(/[:\\]/g, "\\$&")).join(":")
    : path.join(":");

const spellings = (path: readonly string[]): string[] => [path.join(":"), spell(path)];

export function selects({ t, c, isLoose, none }: Selection, path: readonly string[]): boolean {
  if (none || (c !== undefined && path.at(-1) !== c)) return false;
  if (t === undefined || (isLoose && path.at(-1) === t)) return true;
  return path.some((_, at) => spellings(path.slice(0, at + 1)).includes(t));
}

/** For a group whose cases are not known, because it is skipped or has failed: whether `t` leads to it or into it. */
export const reaches = ({ t, none }: Selection, path: readonly string[]): boolean =>
  !none &&
  t !== undefined &&
  (selects({ t }, path) || spellings(path).some((start) => t.startsWith(`${start}:`)));
