// Heavy tools: the project's own if it has them, else a pinned copy that is installed once under $TSMK_HOME.
import { realpathSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { Build } from "../../../core/api/index.js";
import {
  ReportedFailure,
  describeError,
  findPackage,
  isFile,
  joinPath,
  platformName,
  readManifest,
} from "../../../core/kit.js";
import { binsOf } from "../builds/entries.js";
import { makeFolder } from "./draft-folder.js";
import { npmInstall } from "./npm-install.js";

/** Each runs on Node 20.19. */
export const PINNED = {
  "@asciidoctor/core": "4.1.1",
  "@bufbuild/buf": "1.76.0",
  "@bufbuild/protoc-gen-es": "2.13.0",
  c8: "12.0.0",
  "fast-check": "4.11.1",
  "json-schema-to-typescript": "16.0.0",
  knip: "6.56.0",
  oxlint: "1.98.0",
  peggy: "5.1.0",
  publint: "0.3.25",
  tsx: "4.23.16",
  typedoc: "0.28.20",
} as const;

export type ToolName = keyof typeof PINNED;

/** What is installed beside a tool. */
export const PEERS: Readonly<Partial<Record<ToolName, Readonly<Record<string, string>>>>> = {
  typedoc: { typescript: "6.0.3" },
};

/** Versions with another interface. The pinned copy serves in their place. */
const TOO_OLD: Readonly<Partial<Record<ToolName, RegExp>>> = {
  "@asciidoctor/core": /^[0-3]\./,
  typedoc: /^0\.(1?\d|2[0-7])\./,
};

/** The version of the package that Node finds from `dir`. */
export async function installedVersion(name: string, dir: string): Promise<string | undefined> {
  const folder = findPackage(dir, name);
  return folder && (await readManifest(folder, ".")).version;
}

async function usableVersion(name: ToolName, dir: string): Promise<string | undefined> {
  const version = await installedVersion(name, dir);
  return TOO_OLD[name]?.test(version ?? "") ? undefined : version;
}

/** The version that `provideTool` would give, which this does not install. */
export const versionOf = async (name: ToolName, dir: string): Promise<string> =>
  (await usableVersion(name, dir)) ?? PINNED[name];

/** Absolute: the tool's package. */
export async function provideTool(build: Build, name: ToolName, dir = "."): Promise<string> {
  const own = findPackage(dir, name);
  const isUsable = !(name in TOO_OLD) || (await usableVersion(name, dir)) !== undefined;
  return own !== undefined && isUsable ? realpathSync(own) : providePinned(build, name);
}

const holds = (folder: string, name: ToolName): boolean =>
  isFile(`${folder}/node_modules/${name}/package.json`);

function install(build: Build, tools: Tools, name: ToolName, folder: string): Promise<void> {
  const fill = async (draft: string): Promise<string> => {
    const dependencies = { [name]: PINNED[name], ...PEERS[name] };
    writeFileSync(`${draft}/package.json`, JSON.stringify({ private: true, dependencies }));
    await npmInstall(build, tools, draft, ["--ignore-scripts"]).catch((error: unknown) => {
      if (error instanceof ReportedFailure) throw error;
      throw new Error(
        `cannot install ${name}. Try again, or add it to devDependencies. ${describeError(error)}`,
      );
    });
    return basename(folder);
  };
  return makeFolder(dirname(folder), fill, (found) => holds(found, name));
}

/** By folder, so that tasks that run side by side share one install. */
const installing = new Map<string, Promise<void>>();

/** Absolute: the pinned copy's package. */
export async function providePinned(build: Build, name: ToolName): Promise<string> {
  const folder = join(
    build.project.home,
    "tools",
    `${name.replace("/", "+")}-${PINNED[name]}-${platformName()}`,
  );
  if (!holds(folder, name) && !installing.has(folder)) {
    const work = (tools: Tools): Promise<void> => install(build, tools, name, folder);
    const done = build.act("TOOL", `${name} ${PINNED[name]}`, work, { parallel: true });
    installing.set(
      folder,
      done.finally(() => installing.delete(folder)),
    );
  }
  await installing.get(folder);
  return join(folder, "node_modules", name);
}

/** Absolute: the script that a package's command runs. */
export async function scriptOf(folder: string, command: string): Promise<string> {
  const [, path = ""] = binsOf(await readManifest(folder, ".")).find(([name]) => name === command) ?? [];
  return joinPath(folder, path);
}
