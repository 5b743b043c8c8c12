// What tsmk lays over a tsconfig: TSC_OPTS, TSC_EXCLUDE, and the defaults where there is no tsconfig.
import { posix } from "node:path";
import { UsageError, joinPath } from "../../../core/kit.js";
import { Roots, excludeOf } from "./roots.js";
import type { Compiler } from "./toolchain.js";
import { PATH_LIST_OPTIONS, placeOptions, type CompilerOptions, type Tsconfig } from "./tsconfig.js";

const LIST_OPTIONS = [...PATH_LIST_OPTIONS, "lib", "types", "customConditions", "moduleSuffixes"];
const SHORT_NAMES: Readonly<Record<string, string>> = {
  d: "declaration",
  i: "incremental",
  m: "module",
  t: "target",
};
const TEST_FILES = ["*.test.*", "*.spec.*", "*.suite.*", "*_SUITE.*", "__tests__"];

function valueOf(name: string, text: string | undefined): unknown {
  if (text === undefined) return true;
  if (LIST_OPTIONS.includes(name)) return text.split(",").filter(Boolean);
  const isNumber = name === "maxNodeModuleJsDepth" && /^\d+$/.test(text);
  return isNumber || /^(true|false|null)$/.test(text) ? JSON.parse(text) : text;
}

/** Turns flags as tsc takes them into options. `tsc -b` takes no such flags, so they have to go into a config. */
export function optionsFromFlags(flags: readonly string[], dir: string): CompilerOptions {
  if (flags.length === 0) return {};
  const options: Record<string, unknown> = {};
  const unread = [...flags];
  while (unread.length > 0) {
    const flag = unread.shift()!;
    const [, given, valueAfterEquals] = /^--?([a-zA-Z]\w*)(?:=(.*))?$/s.exec(flag) ?? [];
    if (given === undefined) {
      throw new UsageError(
        `TSC_OPTS: "${flag}" is no option. Write them as for tsc, such as --target es2022.`,
      );
    }
    const name = SHORT_NAMES[given] ?? given;
    const takesNextWord = valueAfterEquals === undefined && unread[0]?.startsWith("-") === false;
    const text = takesNextWord ? unread.shift() : valueAfterEquals;
    options[name] = valueOf(name, text);
  }
  return placeOptions(options, (path) =>
    posix.isAbsolute(path) ? posix.relative(".", path) : posix.join(dir, path),
  );
}

/** In overrides, a null takes back what the tsconfig sets. This gives them as they read once they are applied. */
export function withNullsUnset(overrides: CompilerOptions): CompilerOptions {
  return Object.fromEntries(Object.entries(overrides).map(([name, value]) => [name, value ?? undefined]));
}

/** The config of an application that has none. */
export function defaultConfig(dir: string, compiler: Compiler): Tsconfig {
  const src = joinPath(dir, "src");
  return {
    dir,
    options: {
      target: "es2022",
      module: "nodenext",
      jsx: "react-jsx",
      strict: true,
      skipLibCheck: true,
      resolveJsonModule: true,
      declaration: true,
      sourceMap: true,
      rootDir: src,
      outDir: joinPath(dir, "dist"),
      // Up to version 5, all of node_modules/@types is the compiler's own default.
      ...(compiler.isAtLeast(6) && { types: ["*"] }),
    },
    include: [src],
    exclude: TEST_FILES.map((pattern) => `${src}/**/${pattern}`),
    references: [],
    chain: [],
  };
}

/** `excluded` holds globs and paths from `appDir`, and bare names that stand for a module in any folder. */
export function adjust(
  config: Tsconfig,
  options: CompilerOptions,
  excluded: readonly string[],
  appDir: string,
): Tsconfig {
  const adjusted = { ...config, options: { ...config.options, ...options } };
  if (excluded.length === 0) return adjusted;
  const patterns = excluded
    .flatMap((entry) => (entry.includes("/") ? [entry] : [`**/${entry}`]))
    .flatMap((entry) => [entry, `${entry}.ts`, `${entry}.tsx`, `${entry}.?ts`])
    .map((pattern) => posix.join(appDir, pattern).replace(/\/(\*\*)?$/, ""));
  const matcher = new Roots({ ...config, exclude: patterns });
  const files = config.files?.filter((file) => !matcher.isExcluded(file));
  return { ...adjusted, files, exclude: [...excludeOf(adjusted), ...patterns] };
}
