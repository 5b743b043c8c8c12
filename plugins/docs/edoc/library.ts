// The parts of TypeDoc and of its TypeScript that are used here, and their loading.
import { readFileSync, writeFileSync } from "node:fs";
import Module, { createRequire, register } from "node:module";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { literal } from "../../shared/generators/emit.js";
import type { Order, Redirects } from "./order.js";

export interface SourceFile {
  readonly fileName: string;
  getLineAndCharacterOfPosition(position: number): { line: number; character: number };
}

export interface Logger {
  log(message: string, level: number): void;
  warn(message: string, ...place: unknown[]): void;
  error(message: string, ...place: unknown[]): void;
  errorCount: number;
  readonly validationWarningCount: number;
}

export interface Options {
  packageDir?: string;
  isSet(name: string): boolean;
  getValue(name: string): unknown;
  setValue(name: string, value: unknown, from?: string): void;
  setCompilerOptions(files: readonly string[], options: object, references: undefined): void;
}

export interface Reader {
  readonly name: string;
  readonly order: number;
  read(options: Options, logger: Logger, cwd: string, onFile: (file: string) => void): unknown;
}

export interface EntryPoint {
  readonly displayName: string;
  readonly program: { getSourceFile(file: string): SourceFile | undefined };
  readonly sourceFile: SourceFile;
}

export interface Output {
  readonly name: string;
  readonly path: string;
}

export interface Reflections {
  /** The pictures and other files that comments link to. */
  readonly files: { getName(id: number): string | undefined };
}

export interface Application {
  readonly options: Options;
  readonly logger: Logger;
  readonly outputs: {
    getOutputSpecs(): Output[];
    writeOutput(output: Output, project: object): Promise<void>;
  };
  getEntryPoints(): EntryPoint[] | undefined;
  convert(): Promise<Reflections | undefined>;
  validate(project: object): void;
  generateJson(project: object, file: string): Promise<void>;
}

export interface TypeDoc {
  readonly Application: { bootstrapWithPlugins(options: object, readers: Reader[]): Promise<Application> };
  readonly ArgumentsReader: new (
    order: number,
    args: readonly string[],
  ) => Reader & { ignoreErrors(): Reader };
  readonly TypeDocReader: new () => Reader;
  readonly PackageJsonReader: new () => Reader;
  readonly TSConfigReader: new () => {
    addTagsFromTsdocJson?(options: Options, logger: Logger, tsconfig: string): void;
  };
  readonly ConsoleLogger: { readonly prototype: Logger };
  readonly LogLevel: Readonly<Record<"Warn" | "Error", number>>;
}

export interface TypeScript {
  readonly versionMajorMinor: string;
  readonly libs: readonly string[];
  readonly sys: { readFile(file: string): string | undefined };
  readConfigFile(
    file: string,
    read: (file: string) => string | undefined,
  ): { config?: Record<string, unknown> };
  convertCompilerOptionsFromJson(json: object, dir: string): { options: Record<string, unknown> };
}

export interface Libraries {
  readonly typedoc: TypeDoc;
  readonly ts: TypeScript;
  /** Absolute: the modules that have been loaded, among them plugins and option files. */
  modules(): string[];
}

type ResolveFilename = (specifier: string, ...rest: unknown[]) => string;

/** For an import of a CommonJS file, Node scans its text for exports, which for TypeScript takes half a second. */
function writeFacade(file: string, main: string, ts: TypeScript): void {
  const lines = [
    'import { createRequire as $require } from "node:module";',
    `const $ts = $require(import.meta.url)(${literal(main)});`,
    "export default $ts;",
    `export const { ${Object.keys(ts).filter((name) => name !== "default" && /^\w+$/.test(name))} } = $ts;`,
  ];
  writeFileSync(file, lines.join("\n"));
}

export async function loadLibraries(order: Order, workFolder: string): Promise<Libraries> {
  const require = createRequire(`${order.typedoc}/package.json`);
  const mains = { typedoc: require.resolve("typedoc"), typescript: require.resolve(order.typescript) };
  const urlOf = (path: string): string => pathToFileURL(path).href;
  const facade = `${workFolder}/typescript.mjs`;
  const data: Redirects = {
    packages: { typedoc: urlOf(mains.typedoc), typescript: urlOf(mains.typescript) },
    typescript: urlOf(facade),
    fallbacks: [order.site, ...order.subjects].map(({ dir }) => urlOf(resolve(dir, "package.json"))),
    log: `${workFolder}/modules.txt`,
  };
  writeFileSync(data.log, "");
  register("./edoc-hooks.mjs", import.meta.url, { data });
  // The hooks do not see `require`.
  const loader = Module as unknown as { _resolveFilename: ResolveFilename };
  const original = loader._resolveFilename.bind(Module);
  loader._resolveFilename = (specifier, ...rest) =>
    specifier === "typedoc" || specifier === "typescript" ? mains[specifier] : original(specifier, ...rest);
  const ts = require(mains.typescript) as TypeScript;
  writeFacade(facade, mains.typescript, ts);
  const typedoc = (await import(data.packages["typedoc"]!)) as TypeDoc;
  const imported = (): string[] =>
    readFileSync(data.log, "utf8")
      .split("\n")
      .flatMap((url) => (url.startsWith("file:") ? fileURLToPath(url) : []));
  return { typedoc, ts, modules: () => [...imported(), ...Object.keys(require.cache)] };
}
