// A binding.gyp goes to node-gyp, which is given the headers of the Node installation so that it downloads none.
import { copyFileSync, mkdirSync, readdirSync, realpathSync } from "node:fs";
import { posix } from "node:path";
import type { ExecResult } from "../../../core/api/command.js";
import type { Build, Job, Task } from "../../../core/api/index.js";
import { findPackage, isFile, isFolder, joinPath, removeFile, statIfPresent } from "../../../core/kit.js";
import { runCommand, type Command } from "../../shared/commands/command.js";
import { foreignTask, makeEnvironment } from "./foreign.js";
import type { Native } from "./native.js";
import { placesOf } from "./toolchain.js";

const SCRIPT = "bin/node-gyp.js";
/** In node-gyp, these overrule its command line. */
const NODEDIR = /^npm_(config|package_config_node_gyp)_nodedir$/i;

const PYTHON_FRAMES = /^Traceback .*\n|^ {2}File ".*", line \d+, in .*\n( {4}.*\n)*/gm;

const prefixOf = (program: string): string => posix.dirname(posix.dirname(realpathSync(program)));

/** The project's own, else the one that comes with npm. */
function findNodeGyp(dir: string): string {
  const installed = (program: string): string[] => placesOf(program, dir).filter(isFile).map(prefixOf);
  const homes = [
    findPackage(dir, "node-gyp"),
    `${prefixOf(process.execPath)}/lib/node_modules/npm/node_modules/node-gyp`,
    ...installed("npm").map((npm) => findPackage(npm, "node-gyp")),
    ...installed("node-gyp"),
  ];
  const home = homes.find((each) => each !== undefined && isFile(`${each}/${SCRIPT}`));
  if (home === undefined)
    throw new Error("it needs node-gyp, which is not installed. Add it to devDependencies.");
  return home;
}

function findNodeDir(node: string): string {
  const given = Object.entries(process.env).find(([name, value]) => NODEDIR.test(name) && value)?.[1];
  const prefix = given ?? prefixOf(node);
  if (["include/node/common.gypi", "common.gypi"].some((name) => isFile(`${prefix}/${name}`)))
    return posix.resolve(prefix);
  throw new Error(
    `node-gyp needs Node's headers, and ${prefix}/include/node lacks them. ` +
      "Install them, or set npm_config_nodedir to a folder that has them.",
  );
}

/** The sole result of its type becomes the output. The others lie beside that, under their own names. */
function copyResults(from: string, { output, type }: Native): string[] {
  const isResult = (name: string): boolean => {
    const stats = statIfPresent(`${from}/${name}`);
    return stats?.isFile() === true && (name.endsWith(".node") || (stats.mode & 0o100) !== 0);
  };
  const names = isFolder(from) ? readdirSync(from).filter(isResult) : [];
  if (names.length === 0) throw new Error("node-gyp built no addon or program. Add a target that is one.");
  mkdirSync(posix.dirname(output), { recursive: true });
  const fitting = names.filter((name) => name.endsWith(".node") === (type === "shared"));
  return names.map((name) => {
    const isSole = fitting.length === 1 && name === fitting[0];
    const copy = isSole ? output : joinPath(posix.dirname(output), name);
    // A running program may have the old one mapped.
    removeFile(copy);
    copyFileSync(`${from}/${name}`, copy);
    return copy;
  });
}

/** node-gyp and the headers become inputs of the job. */
async function gypCommand(
  build: Build,
  job: Job,
  native: Native,
  dir: string,
  step: string,
): Promise<Command> {
  const node = await build.node();
  const home = findNodeGyp(dir);
  const nodeDir = findNodeDir(node);
  for (const file of [`${home}/package.json`, `${nodeDir}/include/node/node_version.h`]) job.watch.file(file);
  const env = {
    ...makeEnvironment(native),
    ...Object.fromEntries(
      Object.keys(process.env).flatMap((name) => (NODEDIR.test(name) ? [[name, nodeDir]] : [])),
    ),
    ...(!build.verbose && { MAKEFLAGS: "-s" }),
  };
  const args = [
    `${home}/${SCRIPT}`,
    step,
    `--nodedir=${nodeDir}`,
    `--jobs=${build.jobLimit}`,
    "--loglevel=error",
  ];
  return { program: node, args, cwd: dir, env, capture: true };
}

/** Throws if node-gyp has failed. */
function showResult(job: Job, { status, stdout, stderr }: ExecResult): void {
  job.note(stdout);
  // Its own account of a failure is a stack trace, of which only the message helps.
  const lines = stderr
    .replaceAll(PYTHON_FRAMES, "")
    .split("\n")
    .filter((line) => line !== "" && !/^gyp ERR! (?!stack Error|find)/.test(line))
    .map((line) => line.replace(/^gyp ERR! (stack Error: )?/, ""));
  if (status !== 0) throw new Error([`node-gyp exited with status ${status}:`, ...lines].join("\n"));
  if (lines.length > 0) job.log(lines.join("\n"));
}

export function gypTask(build: Build, native: Native, file: string): Task {
  const dir = posix.dirname(file);
  const workDir = joinPath(dir, "build");
  return foreignTask(build, native, {
    label: "GYP",
    command: "node-gyp configure build",
    file,
    makeDir: workDir,
    workDir,
    inputs: [],
    findSignature: async () => ({
      "Node's headers": [process.version, Object.entries(process.env).filter(([name]) => NODEDIR.test(name))],
    }),
    async run(job, tools, { isAfresh, hasLeftovers }) {
      // Its "rebuild" deletes the folder whole, which is right only for one that it made.
      const isGyps = hasLeftovers && isFile(`${workDir}/config.gypi`);
      const isConfigured = !isAfresh && isFile(`${workDir}/Makefile`);
      for (const step of isGyps ? ["rebuild"] : isConfigured ? ["build"] : ["configure", "build"]) {
        const command = await gypCommand(build, job, native, dir, step);
        showResult(job, await runCommand(tools, command));
      }
      return copyResults(`${workDir}/Release`, native);
    },
  });
}
