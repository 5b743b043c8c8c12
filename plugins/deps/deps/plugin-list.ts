// The entries of depPlugins or depEarlyPlugins, and the files that they name.
import type { Build } from "../../../core/api/index.js";
import { UsageError, isFile, isFolder, relativeTo, suggest } from "../../../core/kit.js";

interface Entry {
  readonly text: string;
  readonly name: string;
  /** Inside the dependency: the first that exists counts. */
  readonly paths: readonly string[];
  /** Of the local application with that name. */
  readonly appDir: string | undefined;
}

const ENDINGS = ["ts", "mts", "js", "mjs"];

export class PluginList {
  /** Those that the plugins come from. */
  readonly dependencies: readonly string[];
  readonly #root: string;
  readonly #key: string;
  readonly #entries: readonly Entry[];

  constructor({ project }: Build, early: boolean, texts: readonly string[]) {
    const stems = early ? ["early-plugins", "plugins"] : ["plugins"];
    this.#root = project.root;
    this.#key = early ? "depEarlyPlugins" : "depPlugins";
    this.#entries = texts.map((text) => {
      const [, name = "", path] = /^((?:@[^/]+\/)?[^/]*)\/?(.*)$/s.exec(text)!;
      if (text.split("/").some((part) => part === ".." || part === ""))
        throw new UsageError(
          `${this.#key}: "${text}" must be NAME, or NAME/PATH with a path inside that dependency.`,
        );
      const paths = path ? [path] : stems.flatMap((stem) => ENDINGS.map((ending) => `${stem}.${ending}`));
      return { text, name, paths, appDir: project.apps.find((app) => app.manifest.name === name)?.dir };
    });
    this.dependencies = this.#entries.filter(({ appDir }) => appDir === undefined).map(({ name }) => name);
  }

  checkAmong(known: readonly string[]): void {
    const unknown = this.dependencies.find((name) => !known.includes(name));
    if (unknown !== undefined)
      throw new UsageError(
        `${this.#key} names "${unknown}", which is no dependency.${suggest(unknown, known, "Add it to buildDeps.")}`,
      );
  }

  /** Undefined if a dependency is absent, unless it `mustBeThere`. */
  files(depsFolder: string, mustBeThere: boolean): string[] | undefined {
    const files: string[] = [];
    for (const { text, name, paths, appDir } of this.#entries) {
      // In a project that is itself being built as a dependency, its own are only linked.
      const dir =
        appDir ?? [`${depsFolder}/${name}`, `node_modules/${name}`].find(isFolder) ?? `${depsFolder}/${name}`;
      const file = paths.map((path) => relativeTo(this.#root, `${dir}/${path}`)).find(isFile);
      if (file === undefined && !isFolder(dir) && !mustBeThere) return undefined;
      if (file === undefined) {
        const fix = isFolder(dir)
          ? "Name the file as NAME/PATH."
          : `Add "${name}" to buildDeps, and run tsmk without SKIP_DEPS.`;
        throw new UsageError(
          `${this.#key}: "${text}" needs ${dir}/${paths[0]}, which does not exist. ${fix}`,
        );
      }
      files.push(file);
    }
    return files;
  }
}
