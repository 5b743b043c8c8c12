// Follows a script through `npm run X` and its kin, to the commands that it comes to.
import type { App, Project, Watcher } from "../../../core/api/project.js";
import { PNPM_WORKSPACE, isFile, managerKindOf, namedManagers, readText } from "../../../core/kit.js";
import { regexpFor } from "../patterns.js";
import { parseChain, textOf, type Word } from "./chain.js";
import { programOf, type Program } from "./program.js";
import { scriptNamesOf, scriptOf, stepsOf, type Steps } from "./steps.js";

/** One command of a script, or as much of it as only a shell can follow. That has no `program`. */
export interface Part {
  /** The script that it stands in. */
  readonly script: string;
  readonly text: string;
  readonly program?: Program;
  /** For a call of the package's other scripts: what they come to. */
  readonly inner?: readonly Part[];
}

interface ScriptCall {
  readonly names: readonly string[];
  readonly args: readonly Word[];
  /** Whether the scripts before and after it run, if the caller settles that. */
  readonly hasHooks?: boolean;
}

/** Past this many commands a script is taken as a whole. Scripts that call each other twice over double at each level. */
const MAX_PARTS = 1000;
const QUIET = /^(-s|--silent|-q|--quiet|--if-present)$/;
/** Of npm-run-all. */
const LABELLING = /^(-[nl]+|--print-(name|label)|--serial|--sequential)$/;
/** Without `run` in front, these mean the package manager's own command. */
const BUILT_IN =
  /^(add|audit|bin|check|config|create|deploy|dedupe|exec|import|info|init|install|link|list|pack|patch|prune|publish|rebuild|remove|setup|unlink|update|upgrade|version|why)$/;

/** `enters` says which calls of other scripts to replace by what they come to. */
export const leavesOf = (parts: readonly Part[], enters: (part: Part) => boolean = () => true): Part[] =>
  parts.flatMap((part) => (part.inner !== undefined && enters(part) ? leavesOf(part.inner, enters) : part));

/** As npm-run-all reads a pattern, in which a colon is what a slash is in a glob. */
function scriptsMatching(app: App, pattern: string): string[] {
  const source = regexpFor(pattern).replaceAll("\\*\\*", ".*").replaceAll("\\*", "[^:]*");
  return scriptNamesOf(app.manifest).filter((name) => new RegExp(`^${source}$`).test(name));
}

function scriptCallOf(app: App, { name, args, isBare }: Program): ScriptCall | undefined {
  if (!isBare) return undefined;
  const end = args.findIndex(({ value }) => value === "--");
  const own = args.filter(
    (word, index) => (end < 0 || index < end) && !(QUIET.test(word.value) && (name === "npm" || index < 2)),
  );
  const passed = end < 0 ? [] : args.slice(end + 1);
  const [first = "", second = ""] = own.map(({ value }) => value);
  if (/^(run-s|npm-run-all2?)$/.test(name)) {
    const found = own.flatMap(({ value }) => (LABELLING.test(value) ? [] : [scriptsMatching(app, value)]));
    return end < 0 && found.every((names) => names.length > 0)
      ? { names: found.flat(), args: [] }
      : undefined;
  }
  const hasVerb = /^(run|run-script)$/.test(first) || (name === "node" && first === "--run");
  const script = hasVerb ? second : name === "npm" && first === "t" ? "test" : first;
  const rest = own.slice(hasVerb ? 2 : 1);
  if (name === "npm" || name === "node") {
    const isCall = rest.length === 0 && (hasVerb || (name === "npm" && script === "test"));
    return isCall
      ? { names: [script], args: passed, hasHooks: name === "node" ? false : undefined }
      : undefined;
  }
  // `run` is a command in the scripts of Yarn 2 and later.
  if (!/^(pnpm|yarn|bun|run)$/.test(name)) return undefined;
  if (!hasVerb && (BUILT_IN.test(script) || (name === "bun" && /^(test|build)$/.test(script))))
    return undefined;
  // Whether a `--` is passed on differs between the managers and their versions.
  return end < 0 ? { names: [script], args: rest } : undefined;
}

/** Whether the project's package manager runs `preNAME` and `postNAME`. */
function runsHooks(root: App, watch?: Watcher): boolean {
  const kind = managerKindOf(".", root.manifest);
  const settings = [".npmrc", PNPM_WORKSPACE]
    .map((file) => (watch?.file(file), isFile(file) ? readText(file) : ""))
    .join("\n");
  if (kind === "npm") return !/^\s*ignore-scripts\s*=\s*true/m.test(settings);
  if (kind !== "pnpm") return kind !== "yarn";
  const given = /^\s*enable-?pre-?post-?scripts\s*[=:]\s*(\w+)/im.exec(settings)?.[1];
  return given === undefined
    ? !/^[78]\./.test(namedManagers(root.manifest)[0]?.version ?? "")
    : given === "true";
}

export class ScriptReader {
  readonly #runsHooks: boolean;
  #partsLeft = 0;

  constructor({ apps }: Pick<Project, "apps">, watch?: Watcher) {
    this.#runsHooks = runsHooks(apps[0]!, watch);
  }

  /** A script with those that the package manager runs before and after it. */
  stepsOf({ manifest }: App, name: string, hasHooks = this.#runsHooks): Steps {
    return stepsOf(manifest, name).filter(([script]) => hasHooks || script === name);
  }

  /** Empty if there is no such script. */
  read(app: App, name: string): Part[] {
    this.#partsLeft = MAX_PARTS;
    return this.#follow(app, { names: [name], args: [] }, []);
  }

  /** Every script that a run of this one starts, as far as that can be seen. */
  reachedBy(app: App, name: string): string[] {
    const namesIn = (parts: readonly Part[]): string[] =>
      parts.flatMap(({ script, inner = [] }) => [script, ...namesIn(inner)]);
    return [...new Set(namesIn(this.read(app, name)))];
  }

  #follow(app: App, { names, args, hasHooks }: ScriptCall, trail: readonly string[]): Part[] {
    return names.flatMap((name) =>
      this.stepsOf(app, name, hasHooks).flatMap(([script, command]) => {
        const text = script === name ? `${command} ${textOf(args)}`.trim() : command;
        return this.#partsOf(app, script, text, [...trail, name]);
      }),
    );
  }

  #partsOf(app: App, script: string, text: string, trail: readonly string[]): Part[] {
    const isScript = (name: string): boolean => scriptOf(app.manifest, name) !== "";
    const links = parseChain(text);
    if (links === undefined) return [{ script, text }];
    return links.map((link) => {
      if (link.isRedirected) return { script, text: link.text };
      const program = programOf(link.words, isScript);
      const call = --this.#partsLeft > 0 ? scriptCallOf(app, program) : undefined;
      const isFollowed = call?.names.every((name) => isScript(name) && !trail.includes(name)) === true;
      return {
        script,
        text: link.text,
        program,
        inner: isFollowed ? this.#follow(app, call, trail) : undefined,
      };
    });
  }
}

/** The words after each `tsmk` in these commands. */
export function tsmkCallsIn(parts: readonly Part[]): string[][] {
  return leavesOf(parts).flatMap(({ program, text }) => {
    if (program === undefined)
      return Array.from(
        text.matchAll(/(?:^|[\s;&|(/])tsmk(?:\.js)?["']?((?:[ \t]+[^\s;&|)]+)*)(?=$|[\s;&|)])/g),
        ([, rest]) => rest!.trim().split(/\s+/),
      );
    const args = program.args.map(({ value }) => value);
    if (program.name === "node" && /(^|\/)tsmk(\.js)?$/.test(args[0] ?? "")) return [args.slice(1)];
    return program.name === "tsmk" ? [args] : [];
  });
}
