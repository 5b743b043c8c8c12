// What the bootstrap targets do. None of them overwrites a file.
import type { Build, Setting } from "../../../core/api/index.js";
import {
  PNPM_WORKSPACE,
  UsageError,
  findConfigFile,
  isFile,
  joinPath,
  relativeTo,
  suggest,
} from "../../../core/kit.js";
import { wouldScriptCompile } from "../../build/compile/exports.js";
import { appAt } from "../../shared/apps.js";
import { planWrites, writeNew, type Files } from "../../shared/new-files.js";
import { PLAIN_FILE } from "../../shared/release-files.js";
import { RELEASE_CONFIG } from "../../shared/settings.js";
import { installedVersion } from "../../shared/tools/provide.js";
import { allTemplates, type Folders } from "./folder-templates.js";
import { addToManifest, missingPackages } from "./packages.js";
import { render } from "./render.js";
import { isBuiltin } from "node:module";
import { basename, dirname, join } from "node:path";

type Kind = "app" | "lib";

const MAX_NAME_LENGTH = 214;
const PACKAGE_NAME = /^(@[a-z\d][a-z\d._-]*\/)?[a-z\d][a-z\d._-]*$/;
const FILE_NAME = /^([\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*\/)*[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*$/u;

function packageNameFrom(text: string): string {
  const plain = text.normalize("NFKD").replaceAll(/\p{M}/gu, "").toLowerCase();
  const name =
    plain
      .replaceAll(/[^a-z\d._-]+/g, "-")
      .replaceAll(/^[._-]+|-+$/g, "")
      .slice(0, 100) || "app";
  return isBuiltin(name) || ["node_modules", "tsmk"].includes(name) ? `my-${name}` : name;
}

/** What the project asks for, else what it has installed. */
async function compilerMajor({ project }: Build, dir: string): Promise<number> {
  const [asked] = [appAt(project.apps, dir), project.apps[0]].flatMap((app) => {
    const { dependencies, devDependencies } = app?.manifest ?? {};
    return /^[~^=]?(\d+)\b/.exec({ ...dependencies, ...devDependencies }["typescript"] ?? "")?.[1] ?? [];
  });
  return Number.parseInt(asked ?? (await installedVersion("typescript", dir)) ?? "7");
}

/** The files that an application or library in `dir` starts with. */
async function packageFiles(build: Build, kind: Kind, dir: string, name: string): Promise<Files> {
  const files = render([kind, "shared"], name);
  // TypeScript 5 takes every package of @types unasked, and refuses the "*" that later versions need for that.
  if ((await compilerMajor(build, dir)) < 6)
    files["tsconfig.json"] = files["tsconfig.json"]!.replace(/^\t*"types": .*\n/m, "");
  return files;
}

interface NewProject {
  readonly name: string;
  readonly files: Files;
  /** Warns of a choice that the files could not record. */
  remind(): void;
}

export async function projectFiles(build: Build, kind: Kind, setting: Setting<number>): Promise<NewProject> {
  const { startDir, root, apps } = build.project;
  const spaces = setting.get();
  const given = apps.find(({ dir }) => join(root, dir) === startDir)?.manifest.name;
  const name = given !== undefined && PACKAGE_NAME.test(given) ? given : packageNameFrom(basename(startDir));
  const isMember =
    relativeTo(root, dirname(startDir)) === "apps" ||
    apps.slice(1).some(({ dir }) => join(root, dir) === startDir);
  const files = {
    ...(await packageFiles(build, kind, relativeTo(root, startDir), name)),
    ...render(isMember ? [] : ["root"], name, { spaces }),
  };
  const config = findConfigFile(startDir);
  if (config !== undefined) delete files["tsmk.config.ts"];
  const remind = (): void => {
    if (config !== undefined && spaces !== (setting.inConfigs()[0]?.value ?? 2)) {
      build.warn(`${config} is yours, so SP=${spaces} is not remembered. Add "sp: ${spaces}" to it.`);
    }
  };
  return { name, files, remind };
}

export async function startProject(build: Build, kind: Kind, setting: Setting<number>): Promise<void> {
  const { files, remind } = await projectFiles(build, kind, setting);
  await writeNew(build, build.project.startDir, files, setting.get(), (path) => path.startsWith("src/"));
  remind();
}

export const releaseFileName = ({ declared }: Build): string =>
  declared.setting(RELEASE_CONFIG)?.get() ?? "release.config.ts";

export async function addRelease(build: Build, spaces: number): Promise<void> {
  const { project } = build;
  const { "release.config.ts": definition = "", ...files } = render(["release"], "");
  const app = project.selectedApp() ?? project.apps[0]!;
  const usual = releaseFileName(build);
  const isPlain =
    !build.declared.setting(RELEASE_CONFIG)?.isSet() &&
    !isFile(joinPath(app.dir, usual)) &&
    (isFile(joinPath(app.dir, PLAIN_FILE)) ||
      (await wouldScriptCompile(build, app, joinPath(app.dir, usual))));
  const name = isPlain ? PLAIN_FILE : usual;
  const text = isPlain ? definition.replaceAll(/^import type .*\n+| satisfies \w+/gm, "") : definition;
  await writeNew(build, app.dir, { [name]: text, ...files }, spaces, (path) => path === name);
}

export async function addApp(build: Build, kind: Kind, spaces: number): Promise<void> {
  const { project } = build;
  const name = project.argument("in");
  if (!name) throw new UsageError(`new-${kind} needs a name. Write tsmk new-${kind} in=NAME.`);
  if (!PACKAGE_NAME.test(name) || name.length > MAX_NAME_LENGTH) {
    throw new UsageError(
      `in=${name} is no package name, which has lower-case letters, digits, "-", "_" and ".", ` +
        `and starts with a letter or digit. Try in=${packageNameFrom(name)}.`,
    );
  }
  if (isBuiltin(name) || name === "node_modules") {
    throw new UsageError(`in=${name} is a name that Node keeps for itself. Try in=${packageNameFrom(name)}.`);
  }
  const twin = project.apps.slice(1).find((app) => app.name === name);
  if (twin !== undefined)
    throw new UsageError(`${twin.dir} is called "${name}" already. Choose another name.`);
  const dir = join("apps", basename(name));
  await writeNew(build, dir, await packageFiles(build, kind, dir, name), spaces);
  const isProject =
    isFile("package.json") || isFile(PNPM_WORKSPACE) || findConfigFile(project.root) !== undefined;
  if (!isProject)
    await writeNew(build, ".", render(["workspace", "root"], name, { spaces }), spaces, () => false);
}

export async function addFromTemplate(build: Build, folders: Folders, spaces: number): Promise<void> {
  const { project } = build;
  const [choice, name] = [project.argument("t"), project.argument("n")];
  if (!choice || !name)
    throw new UsageError("new needs a template and a name. Write tsmk new t=TEMPLATE n=NAME.");
  const templates = await allTemplates(build, folders);
  const template = templates.get(choice);
  if (template === undefined) {
    const hint = suggest(choice, templates.keys(), '"tsmk list-templates" lists them.');
    throw new UsageError(`t=${choice}: no such template.${hint}`);
  }
  if (!FILE_NAME.test(name) || name.length > MAX_NAME_LENGTH) {
    throw new UsageError(
      `n=${name} is no valid name. Use letters, digits, "-", "_" and ".", with "/" between folders.`,
    );
  }
  const app = project.selectedApp() ?? project.apps[0]!;
  // A watch beside it must see the files and their packages together.
  await build.lock();
  const writeFiles = planWrites(build, app.dir, await template.files(name, app), spaces);
  await addToManifest(build, app.dir, await missingPackages(build, app.dir, template));
  await writeFiles();
}
