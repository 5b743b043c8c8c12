// Holds a choice against the disk: the compiler that is installed, the configs, and what git tracks.
import type { BuildMethod } from "../../../../core/api/dependencies.js";
import type { App, Build } from "../../../../core/api/index.js";
import { ancestors, filesAt, isFile, isOutside, isWithin, joinPath } from "../../../../core/base/paths.js";
import { shellQuote } from "../../../../core/base/text.js";
import { appAt } from "../../../../core/project/workspace.js";
import { commands } from "../../../shared/builds/choice.js";
import { entryFolders } from "../../../shared/builds/entries.js";
import { TSC_OPTS } from "../../../shared/settings.js";
import { indexOf, trackedAmong, workTreeOf } from "../../../shared/tracked.js";
import { compilerFinder, type Compiler } from "../toolchain.js";
import { TsconfigReader, mainConfigOf, type CompilerOptions, type Tsconfig } from "../tsconfig.js";
import type { Choice } from "./script-plan.js";
import { posix, resolve } from "node:path";

type Compiled = Choice & { readonly buildMethod: Extract<BuildMethod, { by: "compiler" }> };

const tooOld = ({ version }: Compiler): string => `TypeScript ${version} is too old for tsmk to drive`;

/** A program that the commands would have npx fetch. A guess is no ground for running something from a registry. */
function fetchedBy({ dir }: App, buildMethod: BuildMethod): string | undefined {
  const text = "steps" in buildMethod ? buildMethod.steps.map(([, command]) => command).join("\n") : "";
  const names = Array.from(text.matchAll(/\b(?:npx|bunx|dlx)(?: +-\S+)* +(\S+)/g), ([, name]) => name!);
  return names.find(
    (name) => !ancestors(resolve(dir)).some((each) => isFile(`${each}/node_modules/.bin/${name}`)),
  );
}

export class Refiner {
  readonly #build: Build;
  readonly #reader: TsconfigReader;
  readonly #compilerFor = compilerFinder();
  readonly #isBuilt: (app: App) => boolean;

  constructor(build: Build, isBuilt: (app: App) => boolean) {
    this.#build = build;
    this.#reader = new TsconfigReader(build.project);
    this.#isBuilt = isBuilt;
  }

  /** `likely` is a script that may be the package's build, though it has another name. */
  async refine(app: App, choice: Choice, likely?: Choice): Promise<Choice> {
    const { buildMethod } = choice;
    if (buildMethod.by !== "compiler") return choice;
    if (buildMethod.call !== undefined) return this.#refineCall(app, { ...choice, buildMethod });
    const file = mainConfigOf(app.dir);
    const obstacle = buildMethod.isAssumed && likely && (await this.#obstacleToConventions(app, file));
    if (obstacle) {
      const fetched = fetchedBy(app, likely.buildMethod);
      const why = `${likely.why}, since it has no build script and ${obstacle}`;
      if (fetched === undefined) return this.refine(app, { ...likely, why });
      const heldBack = `${obstacle}, and ${likely.why} would fetch ${fetched}. To have tsmk run that, add "build": "npm run ${likely.scripts![0]}"`;
      return this.refine(app, { ...choice, buildMethod: { ...buildMethod, heldBack } });
    }
    const compiler = file === undefined ? undefined : this.#compilerFor(app.dir);
    if (compiler?.isDriven !== false) return choice;
    return {
      ...choice,
      buildMethod: await this.#plainCommand(app, file!, compiler, buildMethod.heldBack !== undefined),
      why: `${choice.why}; ${tooOld(compiler)}`,
    };
  }

  async #refineCall(app: App, choice: Compiled): Promise<Choice> {
    const { program, configs, buildsReferences } = choice.buildMethod.call!;
    const asScript = (cause: string): Choice => ({
      ...choice,
      buildMethod: choice.asScript!,
      why: `${choice.why}; ${cause}`,
    });
    const files = configs.map((config) => posix.join(app.dir, config));
    const missing = files.find((file) => !isFile(file) || isOutside(file));
    // Only without -b does the compiler look for one in the folders above.
    const hasOuterConfig = (): boolean =>
      !buildsReferences && ancestors(resolve(app.dir)).some((dir) => isFile(`${dir}/tsconfig.json`));
    if (
      missing === joinPath(app.dir, "tsconfig.json") &&
      choice.buildMethod.call!.flags.length === 0 &&
      !hasOuterConfig()
    )
      return {
        ...choice,
        buildMethod: { by: "compiler" },
        why: `${choice.why} finds no tsconfig, so the defaults apply`,
      };
    if (missing !== undefined) return asScript(`${missing} is not in the project`);
    const compiler = this.#compilerFor(app.dir, program);
    if (!compiler.isDriven) return asScript(tooOld(compiler));
    // Without -b the compiler builds no reference, and tsmk's would build them all.
    const references = buildsReferences ? [] : ((await this.#read(files[0]!))?.references ?? []);
    const unbuilt = references.find((file) => {
      const owner = appAt(this.#build.project.apps, file);
      return owner === undefined || owner === app || !this.#isBuilt(owner);
    });
    return unbuilt === undefined ? choice : asScript(`it does not build its reference ${unbuilt}`);
  }

  /** A config that cannot be read is for the compiler to complain of. */
  #read(file: string): Promise<Tsconfig | undefined> {
    return this.#reader.read(file).catch(() => undefined);
  }

  /** What shows that the conventions do not make what the package is meant to hold. */
  async #obstacleToConventions(app: App, file: string | undefined): Promise<string | undefined> {
    const options =
      file === undefined ? { outDir: joinPath(app.dir, "dist") } : (await this.#read(file))?.options;
    const { noEmit, outDir }: CompilerOptions = options ?? {};
    if (noEmit || outDir === undefined) return `${file} emits to no folder`;
    const folders = entryFolders(app.manifest).map((name) => joinPath(app.dir, name));
    if (folders.length > 0 && !folders.some((folder) => isWithin(folder, outDir)))
      return `its entry points lie outside ${outDir}`;
    const isTracked = await this.#build.project.remember(`tracked ${outDir}`, (watch) => {
      const top = workTreeOf(resolve("."));
      watch.file(indexOf(top ?? "."));
      watch.folder(outDir);
      return trackedAmong(filesAt(outDir)).length > 0;
    });
    return isTracked ? `git tracks ${outDir}` : undefined;
  }

  async #plainCommand(
    app: App,
    file: string,
    { program }: Compiler,
    isHeldBack: boolean,
  ): Promise<BuildMethod> {
    const config = await this.#read(file);
    const given = this.#build.declared.setting(TSC_OPTS)?.get(app) ?? [];
    const { outDir, outFile, composite } = config?.options ?? {};
    const staysOutOfSources =
      isHeldBack || (outDir ?? outFile ?? composite) === undefined ? ["--noEmit"] : [];
    const name = posix.basename(file);
    const words = config?.references.length
      ? ["-b", name, ...given]
      : ["-p", name, ...staysOutOfSources, ...given];
    return commands([["", [program, ...words].map(shellQuote).join(" ")]]);
  }
}
