// Recognises a command that is a plain call of the compiler, whose work tsmk can do with the same result.
import { posix } from "node:path";
import type { CompilerCall } from "../../../../core/api/dependencies.js";
import { isLiteral } from "../../../shared/scripts/chain.js";
import type { Program } from "../../../shared/scripts/program.js";

const SWITCHES =
  `allowImportingTsExtensions allowJs allowSyntheticDefaultImports alwaysStrict checkJs composite declaration
  declarationMap downlevelIteration emitDeclarationOnly emitDecoratorMetadata erasableSyntaxOnly esModuleInterop
  exactOptionalPropertyTypes experimentalDecorators forceConsistentCasingInFileNames importHelpers incremental
  inlineSourceMap inlineSources isolatedDeclarations isolatedModules noCheck noEmit noEmitHelpers noEmitOnError
  noFallthroughCasesInSwitch noImplicitAny noImplicitOverride noImplicitReturns noImplicitThis noUncheckedIndexedAccess
  noUnusedLocals noUnusedParameters preserveConstEnums removeComments resolveJsonModule rewriteRelativeImportExtensions
  skipDefaultLibCheck skipLibCheck sourceMap strict strictNullChecks stripInternal useDefineForClassFields
  verbatimModuleSyntax`.split(/\s+/);
const VALUED =
  `baseUrl customConditions declarationDir jsx jsxFactory jsxFragmentFactory jsxImportSource lib module
  moduleDetection moduleResolution newLine outDir outFile rootDir target tsBuildInfoFile typeRoots types`.split(
    /\s+/,
  );
/** These options change only what is printed, or how much is done again. */
const HARMLESS = ["pretty", "listEmittedFiles", "listFiles"];
const HARMLESS_IN_BUILD = ["verbose", "force", "incremental"];
const SHORT_NAMES = new Map(
  Object.entries({ d: "declaration", i: "incremental", m: "module", t: "target", p: "project" }),
);
const SHORT_IN_BUILD = new Map(Object.entries({ v: "verbose", f: "force", i: "incremental" }));

/** The compiler takes a name in any case on its command line, but in a config only as it is spelled. */
const spelledIn = (names: readonly string[], given: string): string | undefined =>
  names.find((name) => name.toLowerCase() === given.toLowerCase());

const configAt = (path: string): string =>
  posix.normalize(path.endsWith(".json") ? path : `${path}/tsconfig.json`);

type Arguments = Pick<CompilerCall, "configs" | "flags">;

const optionIn = (word: string): string | undefined => /^--?(\w+)$/.exec(word)?.[1];

/** Takes the `true` or `false` that may follow a switch. */
function takeSwitchValue(unread: string[]): string {
  return unread[0] === "true" || unread[0] === "false" ? unread.shift()! : "true";
}

/** Reads the words after `-b`. There an option holds for the referenced projects too, so only harmless ones pass. */
function readBuildArguments(words: readonly string[]): Arguments | undefined {
  const configs: string[] = [];
  const unread = [...words];
  while (unread.length > 0) {
    const word = unread.shift()!;
    if (!/^[-@]/.test(word)) {
      configs.push(word);
      continue;
    }
    const given = optionIn(word) ?? "";
    const option = SHORT_IN_BUILD.get(given) ?? given;
    if (spelledIn([...HARMLESS, ...HARMLESS_IN_BUILD], option) === undefined) return undefined;
    takeSwitchValue(unread);
  }
  return { configs, flags: [] };
}

/** Reads the words of a call without `-b`. */
function readProjectArguments(words: readonly string[]): Arguments | undefined {
  let configs: string[] = [];
  const flags: string[] = [];
  const unread = [...words];
  while (unread.length > 0) {
    const given = optionIn(unread.shift()!);
    if (given === undefined) return undefined;
    const option = SHORT_NAMES.get(given) ?? given;
    if (spelledIn(HARMLESS, option) !== undefined) {
      takeSwitchValue(unread);
      continue;
    }
    const switchName = spelledIn(SWITCHES, option);
    if (switchName !== undefined) {
      const value = takeSwitchValue(unread);
      flags.push(`--${switchName}`, value);
      continue;
    }
    const name = spelledIn([...VALUED, "project"], option);
    const value = unread.shift();
    if (name === undefined || value === undefined) return undefined;
    if (name === "project") configs = [value];
    else flags.push(`--${name}`, value);
  }
  return { configs, flags };
}

/** Returns undefined for any other command, and for a call that names source files or has an option that is not listed here. */
export function compilerCallOf({ name: program, args, isBare, head }: Program): CompilerCall | undefined {
  const isInstalledCompiler = /^((\.\/)?node_modules\/\.bin\/)?(tsc6?|tsgo)$/.test(head.at(-1)!.value);
  if (!isInstalledCompiler || !isBare || !args.every(isLiteral)) return undefined;
  const words = args.map(({ value }) => value);
  const buildsReferences = words[0] === "-b" || words[0] === "--build";
  const read = buildsReferences ? readBuildArguments(words.slice(1)) : readProjectArguments(words);
  if (read === undefined || read.configs.some((path) => posix.isAbsolute(path))) return undefined;
  const paths = read.configs.length > 0 ? read.configs : ["."];
  return { program, configs: paths.map(configAt), flags: read.flags, buildsReferences };
}
