// A build by make or node-gyp as one task: when it may be incremental, what it read, and which files are its own.
import { posix } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { Build, Job, Task } from "../../../core/api/index.js";
import {
  isFile,
  isWithin,
  joinPath,
  lstatIfPresent,
  relativeTo,
  statIfPresent,
} from "../../../core/base/paths.js";
import { shellQuote } from "../../../core/base/text.js";
import { isMacOS } from "../../../core/os/system.js";
import { isLitter, listTree } from "../../shared/tree.js";
import { locate } from "./headers.js";
import { isSource, type Native } from "./native.js";
import { TOOL_VARIABLES, identify } from "./toolchain.js";

const INTERMEDIATE = /\.(o|d|lo|gch|gcno)$/;
const BINARY = /\.(node|a|dylib|so(\.\d+)*)$/;
const HEADER = /\.(h|hh|hpp|hxx)$/;
const EDITORS_FILE = /(^|\/)(\.[^/]*|#[^/]*#|[^/]*~)$/;

export const makeProgram = (): string => process.env["MAKE"] || "make";

/** Words for a recipe's shell, as make has to be given them. */
export const forMake = (words: readonly string[]): string =>
  words.map(shellQuote).join(" ").replaceAll("$", "$$$$");

/** The settings, and none of the options of a make that tsmk itself runs under. */
export const makeEnvironment = ({ words }: Native): Record<string, string | undefined> => ({
  ...Object.fromEntries(Object.entries(words).map(([name, value]) => [name, forMake(value) || undefined])),
  MAKEFLAGS: undefined,
  MFLAGS: undefined,
  MAKELEVEL: undefined,
});

/** Each name that the Makefile in `dir` knows, and whether it has a recipe. */
export async function askMake(
  { exec }: Tools,
  native: Native,
  dir: string,
  goals: readonly string[] = [],
): Promise<Map<string, boolean>> {
  const env = { ...makeEnvironment(native), LC_ALL: "C" };
  const { stdout } = await exec(makeProgram(), ["-pqk", ...goals], { cwd: dir, env, capture: true });
  const entries = stdout.slice(stdout.lastIndexOf("\n# Files\n") + 1).split("\n\n");
  return new Map(
    entries.flatMap((entry) => {
      const name = /^([^#\t\n].*?)::?(?: |$)/m.exec(entry)?.[1];
      return name === undefined ? [] : [[name, /^# {2}(recipe|commands) to execute/m.test(entry)] as const];
    }),
  );
}

export interface Foreign {
  readonly label: string;
  readonly command: string;
  /** The Makefile or binding.gyp. */
  readonly file: string;
  /** Where make runs. */
  readonly makeDir: string;
  /** A folder of nothing but its results. */
  readonly workDir?: string;
  /** Files that other tasks make for it. */
  readonly inputs: readonly string[];
  findSignature?(): Promise<Record<string, unknown>>;
  /**
   * `isAfresh`: its own earlier results are gone. `hasLeftovers`: some of unknown origin are there.
   * Returns the files that it wrote without make.
   */
  run(job: Job, state: { isAfresh: boolean; hasLeftovers: boolean }): Promise<readonly string[]>;
}

/** The timestamps of each file where it may write. */
function look({ folder, output }: Native, { workDir }: Foreign): Map<string, string> {
  const folders = [folder, posix.dirname(output), ...(workDir === undefined ? [] : [workDir])];
  const paths = folders.flatMap((dir) => listTree(dir).map((path) => joinPath(dir, path)));
  return new Map(
    paths.map((path) => {
      const { mtimeMs, ctimeMs, size, ino } = lstatIfPresent(path) ?? {};
      return [path, [mtimeMs, ctimeMs, size, ino].join()];
    }),
  );
}

/** The make of macOS, GNU Make 3.81, compares whole seconds. */
const asMakeSees = (milliseconds: number): number =>
  isMacOS() ? Math.floor(milliseconds / 1000) : milliseconds;

/**
 * The last run's files, if make can be trusted to bring them up to date. It sees only that a source is newer than
 * its object: not a flag, a deleted or older file, or a header that the Makefile does not name.
 */
function reusableFiles(job: Job): readonly string[] | undefined {
  const delta = job.delta();
  if (delta === undefined || delta.added.length > 0) return undefined;
  const own = delta.memo as readonly string[];
  const timeOf = (path: string): number => asMakeSees(statIfPresent(path)?.mtimeMs ?? 0);
  const built = own.reduce((latest, path) => Math.max(latest, timeOf(path)), 0);
  return delta.changed.every((path) => isSource(path) && timeOf(path) > built) ? own : undefined;
}

async function run(build: Build, job: Job, native: Native, foreign: Foreign): Promise<void> {
  const { workDir, makeDir } = foreign;
  const reused = reusableFiles(job);
  job.claim([...(reused ?? [])]);
  const before = look(native, foreign);
  const hasLeftovers =
    reused === undefined && [...before.keys()].some((path) => path.endsWith(".o") || path === native.output);
  const [own, leftBefore] = [new Set(reused), new Set(job.leftBefore)];
  try {
    for (const path of await foreign.run(job, { isAfresh: reused === undefined, hasLeftovers }))
      own.add(path);
  } finally {
    const isWork = (path: string): boolean => workDir !== undefined && isWithin(workDir, path);
    const hasMakefile = workDir === undefined || isFile(`${makeDir}/Makefile`);
    // After an interrupt nothing more can be run, and what was written still has to be told.
    const known = hasMakefile ? await askMake(job, native, makeDir).catch(() => []) : [];
    const hasRecipe = new Map(
      Array.from(known, ([name, isMade]) => [relativeTo(build.project.root, locate(makeDir, name)), isMade]),
    );
    const after = look(native, foreign);
    for (const [path, stamp] of after) {
      const isWritten = before.get(path) !== stamp;
      const isResult =
        isWork(path) ||
        path === native.output ||
        INTERMEDIATE.test(path) ||
        (!before.has(path) && (BINARY.test(path) || hasRecipe.get(path) === true));
      // Any other new file may have been saved by the user meanwhile: it is never deleted.
      const isOther = !before.has(path) && !isSource(path) && !HEADER.test(path) && !EDITORS_FILE.test(path);
      if (own.has(path) || (isWritten && isResult)) own.add(path);
      else if (isOther || leftBefore.has(path) || path === native.output) job.left([path]);
    }
    const kept = [...own].filter((path) => after.has(path));
    job.wrote(kept);
    job.leaveMemo(kept);
    const read = [...hasRecipe].flatMap(([path, isMade]) => (isMade || own.has(path) ? [] : path));
    job.discovered({
      files: read.filter((path) => !INTERMEDIATE.test(path) && !isWork(path) && isFile(path)),
    });
  }
}

export function foreignTask(build: Build, native: Native, foreign: Foreign): Task {
  const { project } = build;
  const { app, folder, output, type, words } = native;
  const { label, command, file, workDir, inputs } = foreign;
  // Where the folder is the application's own, it holds the results of other tasks too.
  const isInput = (path: string): boolean =>
    folder === app.dir
      ? isSource(path) || HEADER.test(path)
      : !INTERMEDIATE.test(path) && !EDITORS_FILE.test(path) && path !== output;
  const list = (): Promise<string[]> =>
    project.remember(
      `files of ${folder}`,
      (watch) =>
        listTree(folder, (path) => isLitter(path) || joinPath(folder, path) === workDir, watch).map((path) =>
          joinPath(folder, path),
        ),
      [workDir],
    );
  return {
    name: `c_src:${app.dir}`,
    label,
    subject: posix.dirname(file) === "." ? file : posix.dirname(file),
    origin: file,
    app: app.dir,
    inputs: [file, ...inputs],
    findInputs: async (isOwn) => (await list()).filter((path) => isInput(path) && !isOwn(path)),
    uses: (path) => isWithin(folder, path) && isInput(path),
    rewritesInputs: true,
    outputFolders: workDir === undefined ? [] : [workDir],
    env: [...TOOL_VARIABLES, "CPPFLAGS", "AR", "MAKE"],
    signature: { "a setting": [words, output, type], "its command": command },
    findSignature: async () => ({
      "the compiler": await identify(project, [...words.CC, ...words.CXX], foreign.makeDir),
      ...(await foreign.findSignature?.()),
    }),
    command,
    run: (job) => run(build, job, native, foreign),
  };
}
