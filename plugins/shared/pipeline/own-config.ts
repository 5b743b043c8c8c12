// The setting `scripts`: what tsmk's own config says of a package's script.
import type { ScriptConfig } from "../../../core/api/config.js";
import type { App, Build } from "../../../core/api/index.js";
import { suggest } from "../../../core/kit.js";
import { scriptNamesOf } from "../scripts/steps.js";
import { SCRIPTS } from "../settings.js";
import { placeGlob, type Definition } from "./definition.js";
import { Fields } from "./fields.js";
import { ROOT_NAME, type Packages } from "./packages.js";

/** The key of the entry that holds for every script. */
const EVERY_SCRIPT = "*";
const KEYS_FOR_EVERY_SCRIPT = ["inputs", "env", "passThroughEnv", "envMode"];
const KEYS = [
  ...KEYS_FOR_EVERY_SCRIPT,
  "dependsOn",
  "with",
  "outputs",
  "cache",
  "persistent",
  "interactive",
  "interruptible",
];

interface Entry {
  /** Undefined if it holds for every package. */
  readonly app: App | undefined;
  readonly script: string;
  readonly given: ScriptConfig;
  readonly origin: string;
}

function readScriptConfig(fields: Fields, keys: readonly string[]): ScriptConfig {
  const unknown = fields.keys.find((key) => !keys.includes(key));
  if (unknown !== undefined)
    throw fields.error(
      unknown,
      `is no field.${suggest(unknown, keys, `The fields are ${keys.join(", ")}.`)}`,
    );
  return {
    dependsOn: fields.list("dependsOn"),
    with: fields.list("with"),
    inputs: fields.list("inputs"),
    outputs: fields.list("outputs"),
    env: fields.list("env"),
    passThroughEnv: fields.list("passThroughEnv"),
    envMode: fields.choice("envMode", ["strict", "loose"]),
    cache: fields.flag("cache"),
    persistent: fields.flag("persistent"),
    interactive: fields.flag("interactive"),
    interruptible: fields.flag("interruptible"),
  };
}

function readEntries({ declared }: Build, packages: Packages): Entry[] {
  return (declared.setting(SCRIPTS)?.inConfigs() ?? []).flatMap(({ value, source }) => {
    const table = new Fields(value, source.file, SCRIPTS.name);
    const member = packages.all.find(({ dir }) => dir === source.dir && dir !== ".");
    return table.keys.map((key): Entry => {
      const origin = `${source.file}: ${table.pathOf(key)}`;
      const mark = key.indexOf("#");
      const script = key.slice(mark + 1);
      if (member !== undefined && mark >= 0)
        throw table.error(key, `names a package, which only the root's config may. Write "${script}".`);
      const app = mark < 0 ? member : packages.require(key.slice(0, mark), origin);
      const given = readScriptConfig(
        table.object(key),
        script === EVERY_SCRIPT ? KEYS_FOR_EVERY_SCRIPT : KEYS,
      );
      return { app, script, given, origin };
    });
  });
}

/** A misspelt name would silently say nothing. One that only gathers other scripts needs no script of its own. */
function refuseUnknownScripts(entries: readonly Entry[], packages: Packages, build: Build): void {
  for (const { app, script, given, origin } of entries) {
    if (script === EVERY_SCRIPT || (given.dependsOn ?? given.with) !== undefined) continue;
    const names = (app === undefined ? packages.all : [app]).flatMap(({ manifest }) =>
      scriptNamesOf(manifest),
    );
    if (names.includes(script) || script === "build") continue;
    throw build.usageError(`${origin} names no script.${suggest(script, names, "Add it to package.json.")}`);
  }
}

const specificityOf = ({ app, script }: Entry): number =>
  Number(app !== undefined) + 2 * Number(script !== EVERY_SCRIPT);

export class OwnConfig {
  readonly #packages: Packages;
  /** The later rule the earlier. */
  readonly #entries: readonly Entry[];

  constructor(build: Build, packages: Packages) {
    const entries = readEntries(build, packages);
    refuseUnknownScripts(entries, packages, build);
    this.#packages = packages;
    this.#entries = entries.toSorted((first, second) => specificityOf(first) - specificityOf(second));
  }

  get names(): string[] {
    return this.#entries.map(({ script }) => script).filter((script) => script !== EVERY_SCRIPT);
  }

  /** With `isByName`, only an entry that names the package counts. */
  lists(app: App, script: string, isByName = false): boolean {
    return this.#entries.some((entry) => entry.script === script && (entry.app ?? (isByName || app)) === app);
  }

  /** Lists of files and variables add to those of `base`. Any other field takes its place. */
  overlay(app: App, script: string, base: Definition): Definition {
    const holds = (entry: Entry): boolean =>
      (entry.app ?? app) === app && (entry.script === script || entry.script === EVERY_SCRIPT);
    return this.#entries.filter(holds).reduce((below, entry) => this.#layOver(app, entry, below), base);
  }

  #layOver(app: App, { given, origin }: Entry, below: Definition): Definition {
    const placed = (globs: readonly string[] = []): string[] =>
      globs.map((glob) => placeGlob(glob, app.dir, ROOT_NAME));
    const edgesIn = (list: "dependsOn" | "with"): Definition["needs"] =>
      given[list] && (() => this.#packages.edgesOf(app, given[list]!, `${origin}.${list}`));
    return {
      ...below,
      needs: edgesIn("dependsOn") ?? below.needs,
      companions: edgesIn("with") ?? below.companions,
      inputs: [...(below.inputs ?? []), ...placed(given.inputs)],
      outputs: [...(below.outputs ?? []), ...placed(given.outputs)],
      env: [...(below.env ?? []), ...(given.env ?? [])],
      passThroughEnv: [...(below.passThroughEnv ?? []), ...(given.passThroughEnv ?? [])],
      isStrict: given.envMode === undefined ? below.isStrict : given.envMode === "strict",
      cache: given.cache ?? below.cache,
      isPersistent: given.persistent ?? below.isPersistent,
      isInteractive: given.interactive ?? below.isInteractive,
      isInterruptible: given.interruptible ?? below.isInterruptible,
    };
  }
}
