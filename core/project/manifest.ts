// Reads a package.json, and checks the fields that tsmk goes by.
import type { Manifest } from "../api/project.js";
import { UsageError } from "../base/errors.js";
import { isFile, joinPath } from "../base/paths.js";
import { isRecord, isStringList, readJson, refuseUndecoded } from "../base/text.js";

export const DEPENDENCY_FIELDS = [
  "dependencies",
  "optionalDependencies",
  "devDependencies",
  "peerDependencies",
] as const;

/** A name that is safe as a folder in node_modules, and in a registry's URL. */
export const isPackageName = (name: string): boolean =>
  /^(@\w[\w.-]*\/)?\w[\w.-]*$/.test(name) && name.length <= 214 && !/^(node_modules|__proto__)$/.test(name);

export async function readManifest(root: string, dir: string): Promise<Manifest> {
  const place = joinPath(dir, "package.json");
  if (!isFile(`${root}/${place}`)) return {};
  const manifest = await readJson(`${root}/${place}`, place);
  const refuse = (field: string, expected: string): never => {
    throw new UsageError(`${place}: "${field}" must be ${expected}.`);
  };
  const holdsStrings = (value: unknown): boolean => isRecord(value) && isStringList(Object.values(value));
  for (const field of ["name", "packageManager"]) {
    if (typeof (manifest[field] ?? "") !== "string") refuse(field, "a string");
  }
  for (const field of DEPENDENCY_FIELDS) {
    if (!holdsStrings(manifest[field] ?? {})) refuse(field, "an object of names and version ranges");
  }
  const { name, bin, workspaces } = manifest;
  refuseUndecoded(JSON.stringify([name, bin, workspaces]), `${root}/${place}`, place);
  if (typeof bin !== "string" && !holdsStrings(bin ?? {})) refuse("bin", "a path, or an object of paths");
  if (!isStringList((isRecord(workspaces) ? workspaces["packages"] : workspaces) ?? [])) {
    refuse("workspaces", "a list of folders or globs");
  }
  return manifest;
}
