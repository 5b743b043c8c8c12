// What make read and made, from the database that it prints.
import type { Tools } from "../../../../core/api/command.js";
import { isFile, relativeTo } from "../../../../core/kit.js";
import { locate } from "../../locate.js";
import { runCommand, type ProgramCommand } from "../command.js";
import type { Read } from "../observer.js";

export const MAKEFILE_NAMES = ["GNUmakefile", "makefile", "Makefile"];

/** Each name that the Makefile knows, and whether it has a recipe. */
export async function askMake(
  tools: Tools,
  make: ProgramCommand,
  goals: readonly string[] = [],
): Promise<Map<string, boolean>> {
  const env = { ...make.env, LC_ALL: "C" };
  const { stdout } = await runCommand(tools, { ...make, args: ["-pqk", ...goals], env, capture: true });
  const entries = stdout.slice(stdout.lastIndexOf("\n# Files\n") + 1).split("\n\n");
  return new Map(
    entries.flatMap((entry) => {
      const name = /^([^#\t\n].*?)::?(?: |$)/m.exec(entry)?.[1];
      return name === undefined ? [] : [[name, /^# {2}(recipe|commands) to execute/m.test(entry)] as const];
    }),
  );
}

/** It makes what has a recipe, and reads the other files that it knows. */
export async function makesAccount(
  tools: Tools,
  make: ProgramCommand,
): Promise<{ read: Read[]; made: string[] }> {
  const dir = make.cwd ?? ".";
  const hasMakefile = MAKEFILE_NAMES.some((name) => isFile(`${dir}/${name}`));
  // After an interrupt nothing more can be run, and what was written still has to be told.
  const known = hasMakefile ? await askMake(tools, make).catch(() => []) : [];
  const place = (name: string): string => relativeTo(process.cwd(), locate(dir, name));
  const hasRecipe = new Map(Array.from(known, ([name, isMade]) => [place(name), isMade]));
  const paths = [...hasRecipe.keys()];
  const sources = paths.filter((path) => !hasRecipe.get(path) && isFile(path));
  return {
    read: sources.map((path) => ({ kind: "files", path })),
    made: paths.filter((path) => hasRecipe.get(path)),
  };
}
