// The files that configure npm and pnpm, read only as far as it takes to tell what an answer of theirs depends on.
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import type { Watcher } from "../../../../core/api/project.js";
import { PNPM_WORKSPACE, ancestors, isFile, readText } from "../../../../core/kit.js";
import type { Variables } from "./dialects.js";

/** A setting's name without its case and its separators, which differ between .npmrc, YAML and the environment. */
export const plainName = (name: string): string =>
  name
    .toLowerCase()
    .replace(/^p?npm_config_/, "")
    .replaceAll(/[_-]/g, "");

/** `NAME:KEY=` in an .npmrc, by which pnpm overrides the `config` of one package. */
const FOR_ONE_PACKAGE = /^\s*(@[\w.-]+\/)?\w[\w.-]*(@[^:=\s]*)?:[\w-]+\s*=/m;

/** Those whose places are known before the manager is asked. */
export function usualConfigFiles(root: string, env: Variables): string[] {
  const home = env["HOME"] || homedir();
  const inProject = ancestors(root).flatMap((folder) => [
    join(folder, ".npmrc"),
    join(folder, PNPM_WORKSPACE),
  ]);
  return [...inProject, join(home, ".npmrc")];
}

/** Those that a script's environment names, and the one inside the manager's own package. */
export function namedConfigFiles(root: string, env: Variables): string[] {
  const named = Object.entries(env).filter(([name]) => /^npm_config_(npm_)?(user|global)config$/i.test(name));
  const builtIn = ["../../npmrc", "../../dist/pnpmrc"].map((path) => resolve(env["npm_execpath"]!, path));
  return [...named.flatMap(([, file]) => (file ? [resolve(root, file)] : [])), ...builtIn];
}

export class ConfigFiles {
  /** Plain names. Keys at any depth of a YAML file count, which errs towards asking the manager. */
  readonly settings = new Set<string>();
  /** Plain names of those in the project's pnpm-workspace.yaml. */
  readonly committedSettings = new Set<string>();
  /** The variables that the files refer to. */
  readonly variables = new Set<string>();
  /** Something in them applies to one package alone, or cannot be read here. */
  isUnusual = false;
  readonly #watch: Watcher;

  constructor(watch: Watcher) {
    this.#watch = watch;
  }

  read(files: readonly string[]): void {
    for (const file of files) {
      this.#watch.file(file);
      if (!isFile(file)) continue;
      try {
        this.#scan(readText(file), file.endsWith(PNPM_WORKSPACE));
      } catch {
        this.isUnusual = true;
      }
    }
  }

  #scan(text: string, isYaml: boolean): void {
    const key = isYaml ? /(?:^|[{,])\s*["']?([\w-]+)["']?\s*:/gm : /^\s*["']?([\w-]+)/gm;
    for (const [, name] of text.matchAll(key)) {
      this.settings.add(plainName(name!));
      if (isYaml) this.committedSettings.add(plainName(name!));
    }
    for (const [, name] of text.matchAll(/\$\{(\w+)/g)) {
      this.variables.add(name!);
      this.#watch.variable(name!);
    }
    if (isYaml ? /nodeLinker\W+pnp\b/.test(text) : FOR_ONE_PACKAGE.test(text)) this.isUnusual = true;
  }
}
