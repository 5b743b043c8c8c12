// Reports a broken tsconfig in the compiler's own words, which editors and problem matchers know.
import { posix, resolve } from "node:path";
import type { Build } from "../../../core/api/index.js";
import { commandOf, compilerFinder } from "./toolchain.js";

export async function showCompilersView({ exec, log, project }: Build, file: string): Promise<void> {
  const compilerFor = compilerFinder();
  const [program, ...leadingArgs] = await commandOf(compilerFor(posix.dirname(file)));
  const args = [...leadingArgs, "-b", resolve(file), "--dry", "--pretty", "false"];
  const { stdout } = await exec(program, args, { cwd: project.startDir, capture: true });
  for (const line of stdout.split(/\r?\n/)) if (/\berror TS\d+:/.test(line)) log(line);
}
