// The files that a package.json promises.
import { posix } from "node:path";
import type { Manifest } from "../../../core/api/project.js";
import { isRecord } from "../../../core/kit.js";

/** An entry point, as the paths that can stand for it: one is enough. */
export type Entry = readonly string[];

const NODE_CONDITIONS = ["node", "import", "require", "default", "module-sync", "node-addons"];

const tidy = (path: string): string => posix.normalize(path).replace(/\/$/, "");
const texts = (value: unknown): string[] => (typeof value === "string" && value !== "" ? [tidy(value)] : []);

function targets(value: unknown, follows: (condition: string) => boolean): string[] {
  if (Array.isArray(value)) return value.flatMap((each) => targets(each, follows));
  if (!isRecord(value)) return texts(value);
  return Object.entries(value).flatMap(([key, each]) => (follows(key) ? targets(each, follows) : []));
}

const leaves = (value: unknown, follows: (condition: string) => boolean): string[] =>
  targets(value, follows).filter((path) => !path.includes("*"));

export const isTypeScript = (path: string): boolean => /(?<!\.d)\.([cm]?ts|tsx)$/.test(path);

/** The TypeScript that an import of the package leads Node to. A path may hold a star. */
export const exportedSources = ({ exports, main }: Manifest): string[] =>
  targets(exports ?? main, (key) => key.startsWith(".") || NODE_CONDITIONS.includes(key)).filter(
    isTypeScript,
  );

export const exportsTypeScript = (manifest: Manifest): boolean => exportedSources(manifest).length > 0;

/** By the name that each is run as. */
export function binsOf({ bin, name = "" }: Manifest): [name: string, path: string][] {
  const named = typeof bin === "string" ? { [name]: bin } : (bin ?? {});
  return Object.entries(named).map(([command, path]) => [posix.basename(command), tidy(path)]);
}

/** What Node loads for an import of the package or of a path in it, the main entry point first. */
export function moduleEntries({ exports, main }: Manifest): Entry[] {
  if (exports === undefined || exports === null) {
    return texts(main).map((path) =>
      ["", ".js", ".json", ".node", "/index.js"].map((end) => tidy(path + end)),
    );
  }
  const isMap = isRecord(exports) && Object.keys(exports).some((key) => key.startsWith("."));
  const { ".": whole, "./package.json": _, ...parts } = isMap ? exports : { ".": exports };
  return [whole, ...Object.values(parts)]
    .map((value) => leaves(value, (key) => NODE_CONDITIONS.includes(key)))
    .filter((paths) => paths.length > 0);
}

export function typeEntries({ exports, types, typings }: Manifest): Entry[] {
  const declared = leaves(exports, () => true).filter((path) => /\.d\.[cm]?ts$/.test(path));
  const field = texts(types ?? typings).map((path) => [path, `${path}.d.ts`, `${path}/index.d.ts`]);
  return [...declared.map((path) => [path]), ...field];
}

export const runnableEntries = (manifest: Manifest): Entry[] => [
  ...moduleEntries(manifest),
  ...binsOf(manifest).map(([, path]) => [path]),
];

/** The folders right below the package that hold its modules and their types. */
export function entryFolders(manifest: Manifest): string[] {
  const paths = [...moduleEntries(manifest), ...typeEntries(manifest)].map(([first]) => first!);
  const compiled = paths.filter((path) => path.includes("/") && /\.([cm]?js|d\.[cm]?ts)$/.test(path));
  return [...new Set(compiled.map((path) => path.split("/")[0]!))].filter(
    (name) => name !== "src" && name !== "..",
  );
}
