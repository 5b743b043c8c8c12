// The task that makes the API pages of one application, or of all.
import { readFileSync, realpathSync } from "node:fs";
import { dirname } from "node:path";
import type { App, Build, Setting, Task } from "../../../core/api/index.js";
import {
  UsageError,
  ancestors,
  digestOf,
  filesAt,
  findPackage,
  isFolder,
  isWithin,
  joinPath,
} from "../../../core/kit.js";
import { buildPages, programFile } from "../../shared/pages/run.js";
import {
  PEERS,
  installedVersion,
  providePinned,
  provideTool,
  versionOf,
} from "../../shared/tools/provide.js";
import type { Order } from "./order.js";
import { overviewOf } from "./overview.js";
import { findSubjects } from "./subjects.js";

const PROGRAM = "edoc.cjs";
/** What TypeDoc's links to the sources are made from. */
const GIT_QUESTIONS = [["rev-parse", "HEAD", "--abbrev-ref", "HEAD"], ["remote", "--verbose"], ["ls-files"]];

/** The pages of several applications go to the root. */
function siteOf({ project }: Build): App {
  const selected = project.selectedApps();
  return selected?.length === 1 ? selected[0]! : project.apps[0]!;
}

const folderOf = ({ dir }: App): string => joinPath(dir, "doc/api");

/** TypeScript 7 has none of the interface that TypeDoc calls. */
async function classicCompilerOf(typedoc: string): Promise<string | undefined> {
  const version = await installedVersion("typescript", typedoc);
  return /^[56]\./.test(version ?? "") ? realpathSync(findPackage(typedoc, "typescript")!) : undefined;
}

async function toolVersions(dir: string): Promise<unknown[]> {
  const own = findPackage(dir, "typedoc");
  const compiler = own && (await installedVersion("typescript", realpathSync(own)));
  return [await versionOf("typedoc", dir), compiler, PEERS.typedoc];
}

async function repositoryState({ project, exec }: Build): Promise<unknown> {
  // TypeDoc takes no notice of a linked worktree, whose .git is a file.
  if (!ancestors(project.root).some((folder) => isFolder(`${folder}/.git`))) return undefined;
  const ask = (args: readonly string[]): Promise<string> =>
    exec("git", args, { capture: true }).then(
      ({ stdout }) => stdout,
      () => "",
    );
  return Promise.all(GIT_QUESTIONS.map(ask));
}

export async function fingerprintOf(build: Build): Promise<unknown> {
  const isMade = build.listedTasks().some(({ name }) => name === `edoc:${siteOf(build).dir}`);
  const files = isMade ? filesAt(folderOf(siteOf(build))).sort() : [];
  return files.map((file) => [file, digestOf(readFileSync(file))]);
}

export async function edocTask(
  build: Build,
  options: Setting<readonly string[]>,
  outputs: readonly string[],
): Promise<Task> {
  const app = siteOf(build);
  const subjects = await findSubjects(build, options);
  const destination = folderOf(app);
  if (subjects.length === 0)
    throw new UsageError(`${app.name} has no module to document. Put one in ${joinPath(app.dir, "src")}/.`);
  const site = { name: app.name, dir: app.dir, overview: overviewOf(app), flags: options.get(app) };
  const overviews = [site, ...subjects].map(({ overview }) => overview);
  return {
    name: `edoc:${app.dir}`,
    label: "EDOC",
    subject: destination,
    origin: "edoc",
    app: build.project.selectedApps()?.includes(app) === false ? undefined : app.dir,
    inputs: outputs.filter((output) => overviews.includes(output)),
    // An install can lead a plugin's name to other files, and leave the old ones as they were.
    needs: ["deps"],
    outputFolders: [destination],
    findInputs: () => [programFile(PROGRAM), ...subjects.flatMap(({ files }) => files)],
    signature: {
      EDOC_OPTS: [site, ...subjects].map(({ flags }) => flags),
      "the choice of modules and compiler options": [site.name, subjects],
    },
    findSignature: async () => ({
      "the version of TypeDoc": await toolVersions(app.dir),
      "the git repository": await repositoryState(build),
    }),
    async run(job) {
      const typedoc = await provideTool(build, "typedoc", app.dir);
      const typescript =
        (await classicCompilerOf(typedoc)) ??
        realpathSync(findPackage(await providePinned(build, "typedoc"), "typescript")!);
      const tools = `${build.project.home}/tools`;
      const ignored = [typedoc, typescript, dirname(programFile(PROGRAM))];
      if (isFolder(tools) && !isWithin(tools, build.project.root)) ignored.push(tools, realpathSync(tools));
      const order: Order = { typedoc, typescript, ignored, destination, site, subjects };
      await buildPages(job, PROGRAM, order, destination);
    },
  };
}
