// How npm and pnpm differ from one package or script to the next. All else that they give a script is asked of them.
import { join, posix } from "node:path";
import { binFolders, isFile, isRecord, shellQuote, type ManagerKind } from "../../../../core/kit.js";
import type { Steps } from "../steps.js";

export type Variables = Readonly<Record<string, string | undefined>>;

/** A package as it is on the disk now. */
export interface Package {
  /** Absolute. */
  readonly folder: string;
  readonly isRoot: boolean;
  readonly manifest: Readonly<Record<string, unknown>>;
  readonly scripts: Readonly<Record<string, string>>;
}

export interface Dialect {
  readonly program: string;
  /** The major versions whose behaviour is known. */
  readonly majors: readonly string[];
  /** What comes before a script's name, for `shell` to be started in its place and nothing else to happen. */
  askingArgs(shell: string): string[];
  /** Matches the name of a setting that makes the manager do more than start the shell, in any spelling. */
  readonly unusualSettings: RegExp;
  /** Matches inherited variables that it removes or replaces, depending on the package. */
  readonly replacedVariables?: RegExp;
  /** Whether the package, or one of these commands of it, gets special treatment. */
  isUnusual(pkg: Package, steps: Steps): boolean;
  /** Whether it runs this `pre` or `post` script along with a script of that text. */
  runsHook(hook: string, text: string): boolean;
  /** The start of the PATH. */
  ownBins(pkg: Package): string[];
  variablesOf(pkg: Package, script: string, args: readonly string[]): Variables;
}

export const withArgs = (command: string, args: readonly string[]): string =>
  [command, ...args.map(shellQuote)].join(" ");

function flatten(name: string, value: unknown): [name: string, value: unknown][] {
  if (typeof value !== "object" || value === null) return value === undefined ? [] : [[name, value]];
  return Object.entries(value).flatMap(([key, inner]) => flatten(`${name}_${key}`, inner));
}

const commonVariables = ({ folder }: Package, script: string): Variables => ({
  INIT_CWD: folder,
  npm_package_json: join(folder, "package.json"),
  npm_lifecycle_event: script,
});

/** Undefined where npm would mend a name or a path. */
function npmBinsOf({ name, bin = {} }: Package["manifest"]): Record<string, string> | undefined {
  const given = typeof bin === "string" && typeof name === "string" ? { [posix.basename(name)]: bin } : bin;
  if (!isRecord(given)) return undefined;
  const bins: Record<string, string> = {};
  for (const [key, path] of Object.entries(given)) {
    if (!/^\w[\w.-]*$/.test(key) || typeof path !== "string") return undefined;
    if (!/^(\.\/)?\w[\w.-]*(\/\w[\w.-]*)*$/.test(path)) return undefined;
    bins[key] = path.replace(/^\.\//, "");
  }
  return bins;
}

const npm: Dialect = {
  program: "npm",
  majors: ["10", "11"],
  askingArgs: (shell) => ["run", `--script-shell=${shell}`],
  unusualSettings: /^(scriptshell|ignorescripts|workspaces?|includeworkspaceroot|global|location|json)$/,
  isUnusual: ({ manifest }, steps) =>
    npmBinsOf(manifest) === undefined ||
    // Some versions take this folder off the start of a command.
    steps.some(([, command]) => /^(\.\/)?node_modules\/.bin\//.test(command)),
  runsHook: () => true,
  ownBins: ({ folder }) => binFolders(folder),
  variablesOf(pkg, script) {
    const { name, version, config, engines } = pkg.manifest;
    const fields = flatten("npm_package", { name, version, config, engines, bin: npmBinsOf(pkg.manifest) });
    const textOf = (value: unknown): string => (value === null || value === false ? "" : String(value));
    return {
      ...Object.fromEntries(fields.map(([key, value]) => [key, textOf(value)])),
      ...commonVariables(pkg, script),
      npm_lifecycle_script: pkg.scripts[script],
    };
  },
};

const pnpm: Dialect = {
  program: "pnpm",
  majors: ["10"],
  askingArgs: (shell) => [
    `--config.script-shell=${shell}`,
    "--config.shell-emulator=false",
    "--config.verify-deps-before-run=false",
    "run",
  ],
  unusualSettings: new RegExp(
    `^(${[
      "scriptshell|shellemulator|ignorescripts|enableprepostscripts|verifydepsbeforerun|enginestrict",
      "usenodeversion|executionenv|scriptsprependnodepath|syncinjecteddepsafterscripts",
      "configdependencies|(global)?pnpmfile|filter(prod)?|recursive|workspaceroot|dir|bail",
      "prefersymlinkedexecutables|sharedworkspacelockfile",
    ].join("|")})$`,
  ),
  replacedVariables: /^npm_package_/,
  isUnusual: ({ folder, isRoot, manifest: { engines, pnpm: own, config } }, steps) =>
    // The root's range is checked when pnpm is asked.
    (!isRoot && isRecord(engines) && "pnpm" in engines) ||
    (isRecord(own) && ("executionEnv" in own || "configDependencies" in own)) ||
    // It leaves out the keys that start with an underscore.
    /"_/.test(JSON.stringify(config ?? {})) ||
    [".pnp.cjs", ".pnpmfile.cjs"].some((file) => isFile(join(folder, file))) ||
    steps.some(
      ([script, command]) =>
        command === "npx only-allow pnpm" || isFile(join(folder, "node_modules/.hooks", script)),
    ),
  runsHook: (hook, text) => !text.includes(hook),
  ownBins: ({ folder }) => binFolders(folder).slice(0, 1),
  variablesOf(pkg, script, args) {
    const { name, version, config, engines, bin } = pkg.manifest;
    const fields = flatten("npm_package", { name, version, config, engines, bin });
    const textOf = (text: string): string => (text.includes("\n") ? JSON.stringify(text) : text);
    // A single quote is written in double quotes here.
    const words = args.map((word) =>
      word.includes("'") ? `'${word.replaceAll(/'+/g, `'"$&"'`)}'`.replace(/^''|''$/g, "") : shellQuote(word),
    );
    return {
      ...Object.fromEntries(
        fields.map(([key, value]) => [key.replaceAll(/\W/g, "_"), textOf(String(value))]),
      ),
      ...commonVariables(pkg, script),
      npm_lifecycle_script: [pkg.scripts[script], ...words].join(" "),
      PNPM_SCRIPT_SRC_DIR: pkg.folder,
    };
  },
};

export const DIALECTS: Partial<Record<ManagerKind, Dialect>> = { npm, pnpm };
