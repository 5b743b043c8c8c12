// Under `--watch`: the results of earlier rounds, for as long as no change reaches their files.
import type { Build } from "../../../core/api/index.js";
import { linkedFolders } from "../../deps/deps/exports.js";
import { digestTree } from "../../shared/tree.js";
import { findImpact, surveyFiles, type ProjectFiles } from "../affected/exports.js";
import type { Chosen } from "./choose.js";
import type { FileResult } from "./results.js";

const KEY = "tests";

interface Kept {
  /** Of each file, and of each source dependency, when tests last ran. */
  readonly digests: ReadonlyMap<string, string>;
  readonly results: Map<string, FileResult>;
}

const idOf = ({ kind, source }: Chosen): string => `${kind} ${source}`;

/** Tests write there. `.env` files are ignored too, but read. Normalised, as git gives names on macOS. */
async function ignoredByGit({ exec }: Build): Promise<Set<string>> {
  const args = ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"];
  const { stdout } = await exec("git", args, { capture: true }).catch(() => ({ stdout: "" }));
  return new Set(
    stdout
      .normalize()
      .split("\0")
      .flatMap((path) => (/(^|\/)\.env/.test(path) ? [] : path.replace(/\/$/, ""))),
  );
}

/** Looking at them has the watch follow them, fixtures and all. */
async function digestFiles(build: Build, files: ProjectFiles): Promise<Map<string, string>> {
  const { project } = build;
  const ignored = await ignoredByGit(build);
  const own = await project.remember(
    "files of tests",
    (watch) =>
      files
        .list((path) => ignored.has(path.normalize()), watch)
        .map((path): [string, string] => [path, watch.file(path)]),
    [...ignored],
  );
  const digests = new Map(own);
  for (const folder of await linkedFolders()) digests.set(folder, await digestTree(project, folder));
  return digests;
}

export class Reruns {
  readonly #results: Kept["results"];

  private constructor(results: Kept["results"]) {
    this.#results = results;
  }

  static async open(build: Build, kept: Map<string, unknown>): Promise<Reruns> {
    const files = await surveyFiles(build);
    const digests = await digestFiles(build, files);
    const { digests: before, results } = (kept.get(KEY) as Kept | undefined) ?? {
      digests,
      results: new Map(),
    };
    const changed = [...new Set([...before.keys(), ...digests.keys()])].filter(
      (path) => before.get(path) !== digests.get(path),
    );
    const impact = await findImpact(build, files, changed);
    for (const [id, { file }] of results) if (impact.reachesFile(file.source)) results.delete(id);
    kept.set(KEY, { digests, results } satisfies Kept);
    return new Reruns(results);
  }

  standing(): FileResult[] {
    return [...this.#results.values()];
  }

  keep(results: readonly FileResult[]): void {
    for (const result of results) this.#results.set(idOf(result.file), result);
  }
}
