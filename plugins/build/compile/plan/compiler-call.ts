// Whether a command is a plain call of the compiler, whose work tsmk can do with the same result.
import { posix } from "node:path";
import type { CompilerCall } from "../../../../core/api/dependencies.js";
import { isLiteral } from "../../../shared/scripts/chain.js";
import type { Program } from "../../../shared/scripts/program.js";

const SWITCHES = `allowImportingTsExtensions allowJs allowSyntheticDefaultImports alwaysStrict checkJs composite declaration
  declarationMap downlevelIteration emitDeclarationOnly emitDecoratorMetadata erasableSyntaxOnly esModuleInterop
  exactOptionalPropertyTypes experimentalDecorators forceConsistentCasingInFileNames importHelpers incremental
  inlineSourceMap inlineSources isolatedDeclarations isolatedModules noCheck noEmit noEmitHelpers noEmitOnError
  noFallthroughCasesInSwitch noImplicitAny noImplicitOverride noImplicitReturns noImplicitThis noUncheckedIndexedAccess
  noUnusedLocals noUnusedParameters preserveConstEnums removeComments resolveJsonModule rewriteRelativeImportExtensions
  skipDefaultLibCheck skipLibCheck sourceMap strict strictNullChecks stripInternal useDefineForClassFields
  verbatimModuleSyntax`;
const VALUED = `baseUrl customConditions declarationDir jsx jsxFactory jsxFragmentFactory jsxImportSource lib module
  moduleDetection moduleResolution newLine outDir outFile rootDir target tsBuildInfoFile typeRoots types`;
/** They change only what is printed, or how much is done again. */
const HARMLESS = ["pretty", "listEmittedFiles", "listFiles"];
const HARMLESS_IN_BUILD = ["verbose", "force", "incremental"];
const SHORT_NAMES = new Map(
  Object.entries({ d: "declaration", i: "incremental", m: "module", t: "target", p: "project" }),
);
const SHORT_IN_BUILD = new Map(Object.entries({ v: "verbose", f: "force", i: "incremental" }));

/** The compiler takes a name in any case on its command line, and in a config only as it is spelled. */
const spelledIn = (names: string | readonly string[], given: string): string | undefined =>
  (typeof names === "string" ? names.split(/\s+/) : names).find(
    (name) => name.toLowerCase() === given.toLowerCase(),
  );

const configAt = (path: string): string =>
  posix.normalize(path.endsWith(".json") ? path : `${path}/tsconfig.json`);

/** Undefined for any other command, and for a call that names source files or has an option that is not listed here. */
export function compilerCallOf({ name: program, args, isBare, head }: Program): CompilerCall | undefined {
  const isInstalled = /^((\.\/)?node_modules\/\.bin\/)?(tsc6?|tsgo)$/.test(head.at(-1)!.value);
  if (!isInstalled || !isBare || !args.every(isLiteral)) return undefined;
  const words = args.map(({ value }) => value);
  const buildsReferences = /^(-b|--build)$/.test(words[0] ?? "");
  const configs: string[] = [];
  const flags: string[] = [];
  for (let at = Number(buildsReferences); at < words.length; at++) {
    const given = /^--?(\w+)$/.exec(words[at]!)?.[1];
    if (given === undefined) {
      if (!buildsReferences || /^[-@]/.test(words[at]!)) return undefined;
      configs.push(words[at]!);
      continue;
    }
    const option = (buildsReferences ? SHORT_IN_BUILD : SHORT_NAMES).get(given) ?? given;
    const isSwitchedHere = /^(true|false)$/.test(words[at + 1] ?? "");
    const switchName = spelledIn(SWITCHES, option);
    const valuedName = spelledIn(`${VALUED} project`, option);
    if (spelledIn([...HARMLESS, ...(buildsReferences ? HARMLESS_IN_BUILD : [])], option))
      at += Number(isSwitchedHere);
    // Under -b an option holds for the referenced projects too.
    else if (buildsReferences) return undefined;
    else if (switchName !== undefined) flags.push(`--${switchName}`, isSwitchedHere ? words[++at]! : "true");
    else if (valuedName === undefined || at + 1 === words.length) return undefined;
    else if (valuedName === "project") configs.splice(0, 1, words[++at]!);
    else flags.push(`--${valuedName}`, words[++at]!);
  }
  if (configs.some((path) => posix.isAbsolute(path))) return undefined;
  return { program, configs: (configs.length > 0 ? configs : ["."]).map(configAt), flags, buildsReferences };
}
