// What a command was seen to take from its environment: variables, their names, and programs on the PATH.
//
// These cannot be rows of a record's inputs, which the daemon checks without knowing its client's environment.
import type { Observation } from "../api/trace.js";
import { digestOf } from "../base/digest.js";
import { pathFolders, programPlaces, relativeTo } from "../os/system.js";
import { ABSENT, linkKey, presenceKey, type Disk } from "./disk.js";
import { otherVariables } from "./variables.js";

/** By part, in the words that `--explain` uses. A variable's value is held only as a digest. */
export type Environment = Readonly<Record<string, string>>;

const VARIABLE = "$";
const NAMES = "the set of variables";
const PROGRAM = "the program ";

export const environmentPartsOf = ({ variables, listsVariables, programs }: Observation): string[] => [
  ...variables.map((name) => VARIABLE + name),
  ...(listsVariables ? [NAMES] : []),
  ...programs.map((name) => PROGRAM + name),
];

/** The program's name, if the part is one. */
export const programIn = (part: string): string | undefined =>
  part.startsWith(PROGRAM) ? part.slice(PROGRAM.length) : undefined;

function findProgram(disk: Disk, name: string): string | undefined {
  const isFile = (path: string): boolean => {
    try {
      return disk.observe(presenceKey(path)).digest === "file";
    } catch {
      // A shell passes over a folder that it may not enter.
      return false;
    }
  };
  return programPlaces(name, pathFolders(), disk.root).find(isFile);
}

/** Its version stands for it, which spares reading 100 MB. */
const isOwnNode = (disk: Disk, path: string): boolean =>
  disk.observe(linkKey(path)).digest === relativeTo(disk.root, process.execPath);

/** From the root: the file whose content counts besides, if the part is a program. */
export function fileBehind(disk: Disk, part: string): string | undefined {
  const name = programIn(part);
  const path = name === undefined ? undefined : findProgram(disk, name);
  return path === undefined || isOwnNode(disk, path) ? undefined : relativeTo(disk.root, path);
}

export function environmentValue(disk: Disk, part: string): string {
  if (part === NAMES) return otherVariables().join(" ");
  const name = programIn(part);
  if (name === undefined) {
    const value = process.env[part.slice(VARIABLE.length)];
    return value === undefined ? ABSENT : digestOf(value);
  }
  const path = findProgram(disk, name);
  if (path === undefined) return ABSENT;
  return isOwnNode(disk, path) ? process.version : path;
}

/** Names the variable that has come or gone, where the part alone would not. */
export function describePart(part: string, before: string, now: string): string {
  if (part !== NAMES) return part;
  const was = before.split(" ");
  const is = now.split(" ");
  const name = is.find((each) => !was.includes(each)) ?? was.find((each) => !is.includes(each));
  return `whether $${name} is set`;
}

export function environmentChanges(disk: Disk, environment: Environment | undefined): string[] {
  return Object.entries(environment ?? {}).flatMap(([part, before]) => {
    const now = environmentValue(disk, part);
    return now === before ? [] : describePart(part, before, now);
  });
}
