// What turbo.json says of a package's task, once the files that the package extends are merged.
import type { App } from "../../../core/api/index.js";
import { UsageError } from "../../../core/kit.js";
import { scriptOf } from "../scripts/steps.js";
import { negationsLast, placeGlob, type Definition, type Runner, type SharedTerms } from "./definition.js";
import { ROOT_NAME, type Packages } from "./packages.js";
import {
  TURBO_FLAGS,
  TURBO_LISTS,
  type TurboConfig,
  type TurboFile,
  type TurboTask,
} from "./turbo-config.js";
import { frameworkVariablesOf } from "./turbo-variables.js";

const EXTENDS = "$TURBO_EXTENDS$";
const DEFAULT_INPUTS = "$TURBO_DEFAULT$";
const TOP = "$TURBO_ROOT$";

/** A task's entry in one file. */
interface Layer {
  readonly task: TurboTask;
  /** Where it stands, for errors. */
  readonly origin: string;
}

function layerIn({ file, tasks }: TurboFile, name: string): Layer | undefined {
  const task = tasks.find(([key]) => key === name)?.[1];
  return task && { task, origin: `${file}: ${name}` };
}

function merged(layers: readonly Layer[]): TurboTask {
  const all: TurboTask = {};
  for (const { task } of layers) {
    for (const flag of TURBO_FLAGS) all[flag] = task[flag] ?? all[flag];
    for (const list of TURBO_LISTS) {
      const inherited = task[list]?.includes(EXTENDS) === false ? undefined : all[list];
      const own = task[list]?.filter((entry) => entry !== EXTENDS);
      all[list] = own === undefined ? inherited : [...(inherited ?? []), ...own];
    }
  }
  return all;
}

export class Turbo implements Runner {
  readonly names: readonly string[];
  readonly shared: SharedTerms;
  readonly #config: TurboConfig;
  readonly #packages: Packages;
  readonly #files: ReadonlyMap<string, TurboFile>;
  readonly #rootFile: TurboFile;
  readonly #isWorkspace: boolean;

  constructor(config: TurboConfig, packages: Packages) {
    this.#config = config;
    this.#packages = packages;
    this.#files = new Map(config.files);
    this.#rootFile = this.#files.get(config.top)!;
    this.#isWorkspace = packages.all.some(({ dir, managed }) => managed && dir !== config.top);
    const keys = config.files.flatMap(([, { tasks }]) => tasks.map(([key]) => key));
    this.names = [...new Set(keys.map((key) => key.slice(key.indexOf("#") + 1)))];
    this.shared = {
      inputs: this.#placed(config.globalInputs, config.top),
      env: config.globalEnv,
      passThroughEnv: config.globalPassThroughEnv,
    };
  }

  definitionOf(app: App, script: string): Definition | undefined {
    const layers = this.#layersOf(app, script);
    if (layers.length === 0) return undefined;
    const task = merged(layers);
    const edgesIn = (list: "dependsOn" | "with"): ReturnType<Packages["edgesOf"]> => {
      const origin = layers.findLast((layer) => layer.task[list] !== undefined)?.origin;
      return this.#packages.edgesOf(app, task[list] ?? [], `${origin}.${list}`);
    };
    const inputs = (task.inputs ?? []).filter((glob) => glob !== DEFAULT_INPUTS);
    return {
      needs: () => edgesIn("dependsOn"),
      companions: () => edgesIn("with"),
      inputs: [...this.#placed(inputs, app.dir), ...this.#placed(task.dotEnv ?? [], app.dir)],
      outputs: this.#placed(task.outputs ?? [], app.dir),
      env: [...frameworkVariablesOf(app.manifest), ...(task.env ?? [])],
      passThroughEnv: task.passThroughEnv,
      isStrict: this.#isStrict(script, task),
      cache: task.cache,
      isCachedByDefault: true,
      isPersistent: task.persistent,
      isInteractive: task.interactive,
      isInterruptible: task.interruptible,
    };
  }

  selects(app: App, script: string): boolean {
    if (!this.#offers(app, script)) return false;
    const hasScript = ({ manifest }: App): boolean => scriptOf(manifest, script) !== "";
    if (hasScript(app) || !this.#config.startsOnlyAtScripts) return true;
    return !this.#packages.all.some((other) => hasScript(other) && this.#offers(other, script));
  }

  #placed(globs: readonly string[], dir: string): string[] {
    return negationsLast(globs).map((glob) => placeGlob(glob, dir, TOP, this.#config.top));
  }

  /** The files that apply to a package, in Turborepo's order: the later rule, and one that is reached twice has its later place. */
  #chainOf(app: App): TurboFile[] {
    const fromLast = new Set<TurboFile>();
    const visit = (file: TurboFile, trail: readonly TurboFile[]): void => {
      if (trail.includes(file)) {
        const cycle = [...trail.slice(trail.indexOf(file)), file].map((each) => each.file).join(" -> ");
        throw new UsageError(`these extend each other: ${cycle}. Remove one of the links.`);
      }
      if (fromLast.has(file)) return;
      fromLast.add(file);
      if (file === this.#rootFile) return;
      for (const name of file.extends.toReversed()) visit(this.#extendedBy(file, name), [...trail, file]);
    };
    visit(this.#files.get(app.dir) ?? this.#rootFile, []);
    return [...fromLast].reverse();
  }

  #extendedBy({ file }: TurboFile, name: string): TurboFile {
    if (name === ROOT_NAME) return this.#rootFile;
    const other = this.#files.get(this.#packages.require(name, `${file}: extends`).dir);
    if (other !== undefined) return other;
    throw new UsageError(
      `${file}: extends names "${name}", which has no turbo.json. Give it one, or remove the name.`,
    );
  }

  /** The entries that make up a task, the later ruling the earlier. Empty if no file lists it. */
  #layersOf(app: App, script: string): Layer[] {
    const isRoot = app.dir === this.#config.top;
    const specific = layerIn(this.#rootFile, `${isRoot ? ROOT_NAME : app.name}#${script}`);
    const base = specific ?? (isRoot && this.#isWorkspace ? undefined : layerIn(this.#rootFile, script));
    const chain = this.#chainOf(app);
    const start = chain.findLastIndex((file) => layerIn(file, script)?.task.extends === false);
    if (start >= 0)
      return chain
        .slice(start)
        .flatMap((file) => (file === this.#rootFile ? base : layerIn(file, script)) ?? []);
    const others = chain.filter((file) => file !== this.#rootFile).map((file) => layerIn(file, script));
    return [base, ...others].filter((layer) => layer !== undefined);
  }

  /** A package can take a task away from itself. It still runs where another one names it. */
  #offers(app: App, script: string): boolean {
    const file = this.#files.get(app.dir);
    const own = file && layerIn(file, script)?.task;
    return !(own?.extends === false && own.isBare) && this.#layersOf(app, script).length > 0;
  }

  #isStrict(script: string, { passThroughEnv }: TurboTask): boolean {
    const { calls, envMode, isVersion1, globalPassThroughEnv } = this.#config;
    const called = calls.find(([task]) => task === script)?.[1];
    if (called === "strict" || called === "loose") return called === "strict";
    const mode = process.env["TURBO_ENV_MODE"] || envMode;
    if (mode !== undefined) return mode === "strict";
    // Version 1 is strict only where a list of variables to pass through shows that this is wanted.
    return called === "default" && (!isVersion1 || (passThroughEnv ?? globalPassThroughEnv) !== undefined);
  }
}
