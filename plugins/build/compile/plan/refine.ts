// Checks a choice of build method against the disk: the compiler that is installed, the configs, and what git tracks.
// The scripts alone give the first choice, which can be remembered with the manifests. This step runs every time.
import { posix, resolve } from "node:path";
import type { BuildMethod, CompilerCall } from "../../../../core/api/dependencies.js";
import type { App, Build } from "../../../../core/api/index.js";
import {
  ancestors,
  filesAt,
  isFile,
  isOutside,
  isWithin,
  joinPath,
  shellQuote,
} from "../../../../core/kit.js";
import { appAt } from "../../../shared/apps.js";
import { commands } from "../../../shared/builds/choice.js";
import { entryFolders } from "../../../shared/builds/entries.js";
import { FORMATS, TSC_OPTS } from "../../../shared/settings.js";
import { indexOf, trackedAmong, workTreeOf } from "../../../shared/tracked.js";
import type { PlanningCache } from "../planning-cache.js";
import type { Compiler } from "../toolchain.js";
import { mainConfigOf, type CompilerOptions, type Tsconfig } from "../tsconfig.js";
import { entryWithoutSource } from "./entry-sources.js";
import type { Choice } from "./script-plan.js";

const NPX_CALL = /\b(?:npx|bunx|dlx)(?: +-\S+)* +(\S+)/g;

const tooOld = ({ version }: Compiler): string => `TypeScript ${version} is too old for tsmk to drive`;

const isAtOrAbove = (dir: string, file: string): boolean =>
  ancestors(resolve(dir)).some((folder) => isFile(`${folder}/${file}`));

/** A program that the commands would have npx fetch, since it is not installed. */
function programFetchedBy({ dir }: App, buildMethod: BuildMethod): string | undefined {
  if (!("steps" in buildMethod)) return undefined;
  const text = buildMethod.steps.map(([, command]) => command).join("\n");
  const names = Array.from(text.matchAll(NPX_CALL), ([, name]) => name!);
  return names.find((name) => !isAtOrAbove(dir, `node_modules/.bin/${name}`));
}

/** Whether the call is a bare `tsc` in a package that has no tsconfig at all. */
function findsNoConfig(app: App, call: CompilerCall, missing: string): boolean {
  if (missing !== joinPath(app.dir, "tsconfig.json") || call.flags.length > 0) return false;
  // Only without -b does the compiler look for a config in the folders above.
  return call.buildsReferences || !isAtOrAbove(app.dir, "tsconfig.json");
}

/** Has the script itself run, since tsmk's compiler cannot stand in for it. */
const asScript = (choice: Choice, cause: string): Choice => ({
  ...choice,
  buildMethod: choice.asScript!,
  why: `${choice.why}; ${cause}`,
});

export class Refiner {
  readonly #build: Build;
  readonly #cache: PlanningCache;
  readonly #isBuilt: (app: App) => boolean;

  constructor(build: Build, cache: PlanningCache, isBuilt: (app: App) => boolean) {
    this.#build = build;
    this.#cache = cache;
    this.#isBuilt = isBuilt;
  }

  /** `likely` is a script that may be the package's build, though it has another name. */
  async refine(app: App, choice: Choice, likely?: Choice): Promise<Choice> {
    const { buildMethod } = choice;
    if (buildMethod.by !== "compiler") return choice;
    if (buildMethod.call !== undefined) return this.#refineCall(app, choice, buildMethod.call);

    const file = mainConfigOf(app.dir);
    if (buildMethod.isAssumed && likely !== undefined) {
      const obstacle = await this.#obstacleToConventions(app, file);
      if (obstacle !== undefined) {
        const fetched = programFetchedBy(app, likely.buildMethod);
        const why = `${likely.why}, since it has no build script and ${obstacle}`;
        if (fetched === undefined) return this.refine(app, { ...likely, why });
        // A guess is no ground for running something from a registry.
        const heldBack = `${obstacle}, and ${likely.why} would fetch ${fetched}. To have tsmk run that, add "build": "npm run ${likely.scripts![0]}"`;
        return this.refine(app, { ...choice, buildMethod: { ...buildMethod, heldBack } });
      }
    }

    if (file === undefined) return choice;
    const compiler = this.#cache.compilerFor(app.dir);
    if (compiler.isDriven) return choice;
    return {
      ...choice,
      buildMethod: await this.#plainCommand(app, file, compiler, buildMethod.heldBack !== undefined),
      why: `${choice.why}; ${tooOld(compiler)}`,
    };
  }

  /** tsmk's compiler takes the place of a script's call only where the result is the same. */
  async #refineCall(app: App, choice: Choice, call: CompilerCall): Promise<Choice> {
    const files = call.configs.map((config) => posix.join(app.dir, config));
    const missing = files.find((file) => !this.#cache.isFile(file) || isOutside(file));
    if (missing !== undefined) {
      if (!findsNoConfig(app, call, missing)) return asScript(choice, `${missing} is not in the project`);
      const why = `${choice.why} finds no tsconfig, so the defaults apply`;
      return { ...choice, buildMethod: { by: "compiler" }, why };
    }

    const compiler = this.#cache.compilerFor(app.dir, call.program);
    if (!compiler.isDriven) return asScript(choice, tooOld(compiler));
    if (call.buildsReferences) return choice;

    // Without -b the compiler builds no reference, whereas tsmk would build them all.
    const config = await this.#read(files[0]!);
    const unbuilt = config?.references.find((file) => !this.#isBuiltByAnother(app, file));
    return unbuilt === undefined ? choice : asScript(choice, `it does not build its reference ${unbuilt}`);
  }

  #isBuiltByAnother(app: App, file: string): boolean {
    const owner = appAt(this.#build.project.apps, file);
    return owner !== undefined && owner !== app && this.#isBuilt(owner);
  }

  /** A config that cannot be read is for the compiler to complain of. */
  #read(file: string): Promise<Tsconfig | undefined> {
    return this.#cache.configs.read(file).catch(() => undefined);
  }

  async #optionsOf(app: App, file: string | undefined): Promise<CompilerOptions> {
    if (file === undefined) return { outDir: joinPath(app.dir, "dist") };
    const config = await this.#read(file);
    return config?.options ?? {};
  }

  /** A sign that the conventions do not make what the package is meant to hold, if there is one. */
  async #obstacleToConventions(app: App, file: string | undefined): Promise<string | undefined> {
    const options = await this.#optionsOf(app, file);
    const { noEmit, outDir } = options;
    if (noEmit || outDir === undefined) return `${file} emits to no folder`;
    const folders = entryFolders(app.manifest).map((name) => joinPath(app.dir, name));
    if (folders.length > 0 && !folders.some((folder) => isWithin(folder, outDir)))
      return `its entry points lie outside ${outDir}`;
    const hasMoreFormats = this.#build.declared.setting(FORMATS)?.isSet() === true;
    const bundled = hasMoreFormats ? undefined : entryWithoutSource(app, options);
    if (bundled !== undefined) return `no source compiles to ${bundled}`;
    const isTracked = await this.#build.project.remember(`tracked ${outDir}`, (watch) => {
      const workTree = workTreeOf(resolve("."));
      watch.file(indexOf(workTree ?? "."));
      watch.folder(outDir);
      return trackedAmong(filesAt(outDir)).length > 0;
    });
    return isTracked ? `git tracks ${outDir}` : undefined;
  }

  /** The command that runs a compiler which tsmk cannot drive. */
  async #plainCommand(
    app: App,
    file: string,
    { program }: Compiler,
    isHeldBack: boolean,
  ): Promise<BuildMethod> {
    const config = await this.#read(file);
    const { outDir, outFile, composite } = config?.options ?? {};
    const hasReferences = config !== undefined && config.references.length > 0;
    const wouldEmitBesideSources = (outDir ?? outFile ?? composite) === undefined;
    const words = [program, hasReferences ? "-b" : "-p", posix.basename(file)];
    if (!hasReferences && (isHeldBack || wouldEmitBesideSources)) words.push("--noEmit");
    words.push(...(this.#build.declared.setting(TSC_OPTS)?.get(app) ?? []));
    return commands([["", words.map(shellQuote).join(" ")]]);
  }
}
