// The look-ups that the steps of one survey share. Choosing how a package is built and finding its units both ask
// for its configs and its compiler, and in a large workspace asking twice shows in a run with nothing to do.
import type { Project } from "../../../core/api/index.js";
import { isFile } from "../../../core/kit.js";
import { compilerFinder } from "./toolchain.js";
import { TsconfigReader } from "./tsconfig.js";

/** It never looks at the disk again, so each survey has its own. */
export class PlanningCache {
  readonly configs: TsconfigReader;
  readonly compilerFor = compilerFinder();
  readonly #files = new Map<string, boolean>();

  constructor(project: Project) {
    this.configs = new TsconfigReader(project);
  }

  isFile(path: string): boolean {
    const answer = this.#files.get(path) ?? isFile(path);
    this.#files.set(path, answer);
    return answer;
  }
}
