// Asks a package manager how it starts a script, by giving it a shell that only reports what it was handed.
import { execFile } from "node:child_process";
import { readFileSync, realpathSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import type { Watcher } from "../../../../core/api/project.js";
import { PNPM_WORKSPACE, ancestors, isFile, statIfPresent } from "../../../../core/kit.js";
import { ownFile } from "../../own-files.js";
import { ConfigFiles, namedConfigFiles, plainName, usualConfigFiles } from "./config-files.js";
import type { Dialect, Package, Variables } from "./dialects.js";

export interface Question {
  readonly root: string;
  readonly dialect: Dialect;
  /** Absolute. */
  readonly program: string;
  /** What `packageManager` in the root's package.json says. */
  readonly pinned: string | undefined;
  /** The example that it is asked about. */
  readonly pkg: Package;
  readonly script: string;
  /** All that the manager would be started with. */
  readonly env: Variables;
}

/** What a manager gives every script, besides the variables that its dialect derives. */
export interface Answer {
  readonly added: Readonly<Record<string, string>>;
  readonly removed: readonly string[];
  /** The folders of the PATH between the package's own and the inherited ones. */
  readonly bins: readonly string[];
  /** It may hold a secret, and so must not reach the disk. */
  readonly isPrivate: boolean;
}

const REPORTER = "plugins/shared/scripts/templates/report-environment.sh";
const PATIENCE_MS = 60_000;
/** The shell sets these itself, or the question does. */
const NOT_THE_MANAGERS =
  /^(PATH|PWD|OLDPWD|SHLVL|_|npm_config_(script_shell|shell_emulator)|__CF_USER_TEXT_ENCODING)$/;
const OWN_SETTINGS = /^npm_(command|config_(user_agent|npm_version))$/;
const OWN_PATHS =
  /^(NODE|npm_\w*execpath|npm_config_(cache|init_module|node_gyp|(global_|local_)?prefix|(npm_)?(user|global)config))$/;
/** A flag, a small number, a short word, or a server's bare address. */
const PLAIN_VALUE = /^(\d{0,4}|[a-z~^-]{1,12}|https?:\/\/[\w.:-]+\/?)$/;

/** The environment in which the script's shell would start. Undefined if the manager fails, or starts no such shell. */
async function reportOf({ dialect, program, pkg, script, env }: Question): Promise<Variables | undefined> {
  const args = [...dialect.askingArgs(ownFile(REPORTER)), script];
  const options = { cwd: pkg.folder, env, timeout: PATIENCE_MS, maxBuffer: Infinity };
  const output = await new Promise<string>((done) => {
    const child = execFile(program, args, options, (error, stdout) => done(error === null ? stdout : ""));
    child.stdin?.end();
  });
  for (const report of output.split("\0tsmk-report\0").slice(1)) {
    // The manager's own lines follow the last zero byte.
    const [flag, command, ...entries] = report.split("\0").slice(0, -1);
    const given: Variables = Object.fromEntries(entries.map((entry) => entry.split(/=(.*)/s, 2)));
    const isWanted = given["npm_lifecycle_event"] === script;
    if (isWanted && flag === "-c" && command === pkg.scripts[script]) return given;
  }
  return undefined;
}

/** A version manager's shim picks by files that are not known here, so its choice cannot be remembered. */
function isSettled({ dialect, program, pinned }: Question, entry: string, version: string): boolean {
  if (realpathSync(program) === entry || pinned?.split("+")[0] === `${dialect.program}@${version}`)
    return true;
  const isWrapper = statIfPresent(program)!.size < 10_000;
  return isWrapper && readFileSync(program, "utf8").includes(entry.split("/").slice(-3).join("/"));
}

function isKnownManager(question: Question, given: Variables, watch: Watcher): boolean {
  const { root, dialect } = question;
  const [, name, version = ""] = /^(\w+)\/(\S+)/.exec(given["npm_config_user_agent"] ?? "") ?? [];
  const entry = given["npm_execpath"]!;
  watch.file(entry);
  watch.file(resolve(entry, "../../package.json"));
  const isInOuterWorkspace =
    dialect.program === "npm"
      ? given["npm_config_local_prefix"] !== root
      : ancestors(root).some((folder) => folder !== root && isFile(join(folder, PNPM_WORKSPACE)));
  return (
    name === dialect.program &&
    dialect.majors.includes(version.split(".")[0]!) &&
    isSettled(question, entry, version) &&
    !isInOuterWorkspace
  );
}

/** Whether a value is known to be no secret. A config file may hold one under any name. */
function isPublic(name: string, value: string, { env }: Question, config: ConfigFiles): boolean {
  const substituted = [...config.variables].flatMap((variable) => env[variable] || []);
  if (OWN_PATHS.test(name)) return true;
  if (substituted.some((text) => value.includes(text))) return false;
  if (OWN_SETTINGS.test(name) || /^(true|false|)$/.test(value)) return true;
  if (/auth|token|secret|pass|key|otp|cred|user/i.test(name)) return false;
  const isPath = value.startsWith("/") && statIfPresent(value) !== undefined;
  return isPath || PLAIN_VALUE.test(value) || config.committedSettings.has(plainName(name));
}

/** Undefined if the report does not bear out what the dialect derives. */
function answerFrom(question: Question, given: Variables, config: ConfigFiles): Answer | undefined {
  const { dialect, pkg, script, env } = question;
  const derived = dialect.variablesOf(pkg, script, []);
  // Some shells drop a variable whose name they cannot spell.
  const isDropped = (name: string): boolean => /\W/.test(name) && !(name in given);
  if (Object.keys(derived).some((name) => given[name] !== derived[name] && !isDropped(name)))
    return undefined;

  const start = dialect.ownBins(pkg).join(delimiter) + delimiter;
  const end = delimiter + env["PATH"];
  const path = given["PATH"] ?? "";
  if (!path.startsWith(start) || !path.endsWith(end)) return undefined;

  const added = Object.entries(given).flatMap(([name, value]): [string, string][] =>
    value === env[name] || name in derived || NOT_THE_MANAGERS.test(name) ? [] : [[name, value!]],
  );
  if (added.some(([name]) => name.startsWith("npm_package_"))) return undefined;
  return {
    added: Object.fromEntries(added),
    removed: Object.keys(env).filter((name) => name.startsWith("npm_") && !(name in given)),
    bins: path.slice(start.length, -end.length).split(delimiter).filter(Boolean),
    isPrivate: !added.every(([name, value]) => isPublic(name, value, question, config)),
  };
}

/** Undefined if scripts have to go through the manager. `watch` is told of all that the answer depends on. */
export async function ask(question: Question, watch: Watcher): Promise<Answer | undefined> {
  const { root, dialect, env } = question;
  const config = new ConfigFiles(watch);
  const fromEnvironment = Object.keys(env).filter(
    // pnpm itself hands "false" down to scripts.
    (name) =>
      /^p?npm_config_/i.test(name) &&
      env[name] &&
      !/verify_deps_before_run=false/.test(`${name}=${env[name]}`),
  );
  const isUnusual = (): boolean =>
    config.isUnusual ||
    [...config.settings, ...fromEnvironment.map(plainName)].some((name) =>
      dialect.unusualSettings.test(name),
    );

  watch.file(question.program);
  for (const folder of ancestors(root)) watch.file(join(folder, "package.json"));
  config.read(usualConfigFiles(root, env));
  if (isUnusual()) return undefined;

  const given = await reportOf(question);
  if (given?.["npm_execpath"] === undefined) {
    // Whatever went wrong may be over by the next run.
    watch.forget();
    return undefined;
  }
  config.read(namedConfigFiles(root, { ...env, ...given }));
  if (!isKnownManager(question, given, watch) || isUnusual()) return undefined;
  return answerFrom(question, given, config);
}
