// A build by make or node-gyp as one task: when it may be incremental, what it read, and which files are its own.
import { posix } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { Build, Job, Task } from "../../../core/api/index.js";
import { isMacOS, isWithin, joinPath, shellQuote, statIfPresent } from "../../../core/kit.js";
import type { ProgramCommand } from "../../shared/commands/command.js";
import { execute, type Start } from "../../shared/commands/execute.js";
import type { PlacedFile } from "../../shared/commands/effects.js";
import type { Ownership } from "../../shared/commands/outcome.js";
import { isLitter, listTree } from "../../shared/tree.js";
import { isSource, type Native } from "./native.js";
import { TOOL_VARIABLES, identify } from "./toolchain.js";

const INTERMEDIATE = /\.(o|d|lo|gch|gcno)$/;
const BINARY = /\.(node|a|dylib|so(\.\d+)*)$/;
const HEADER = /\.(h|hh|hpp|hxx)$/;
const EDITORS_FILE = /(^|\/)(\.[^/]*|#[^/]*#|[^/]*~)$/;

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

export const makeCommand = (native: Native, dir: string, args: readonly string[] = []): ProgramCommand => ({
  program: process.env["MAKE"] || "make",
  args,
  cwd: dir,
  env: makeEnvironment(native),
});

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
   * Runs its commands with `tools`. Returns the files that it wrote without make.
   * `isAfresh`: its own earlier results are gone. `hasLeftovers`: some of unknown origin are there.
   */
  run(
    job: Job,
    tools: Tools,
    state: { isAfresh: boolean; hasLeftovers: boolean },
  ): Promise<readonly string[]>;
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

async function run(job: Job, native: Native, foreign: Foreign): Promise<void> {
  const { folder, output } = native;
  const { workDir, makeDir } = foreign;
  const reused = reusableFiles(job);
  const isAfresh = reused === undefined;
  job.claim([...(reused ?? [])]);

  const own = new Set(reused);
  const steps = async (tools: Tools, { found }: Start): Promise<void> => {
    const hasLeftovers = isAfresh && [...found].some((path) => path.endsWith(".o") || path === output);
    for (const path of await foreign.run(job, tools, { isAfresh, hasLeftovers })) own.add(path);
  };
  const folders = [folder, posix.dirname(output), ...(workDir === undefined ? [] : [workDir])];
  const places = folders.map((each) => ({ folder: each }));
  const outcome = await execute(job, steps, { places, make: makeCommand(native, makeDir) });

  const leftBefore = new Set(job.leftBefore);
  const isByproduct = (path: string): boolean =>
    INTERMEDIATE.test(path) || (workDir !== undefined && isWithin(workDir, path));
  const ownershipOf = ({ path, change }: PlacedFile): Ownership | undefined => {
    const isNew = change === "created";
    const isResult =
      isByproduct(path) || path === output || (isNew && (BINARY.test(path) || outcome.made.has(path)));
    if (own.has(path) || (change !== "none" && isResult)) return "output";
    // Any other new file may have been saved by the user meanwhile: it is never deleted.
    const isOther = isNew && !isSource(path) && !HEADER.test(path) && !EDITORS_FILE.test(path);
    return isOther || leftBefore.has(path) || path === output ? "left" : undefined;
  };
  const outputs = outcome.recordIn(job, { ownershipOf, isInput: (path) => !isByproduct(path) });
  job.leaveMemo(outputs);
  outcome.throwIfFailed();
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
    run: (job) => run(job, native, foreign),
  };
}
