// TypeDoc's options for an application: the user's, and under them what tsmk knows.
import { resolve } from "node:path";
import { isFile, isRecord, isStringList } from "../../../core/kit.js";
import type { Libraries, Options, Reader, TypeScript } from "./library.js";
import type { Order, Subject } from "./order.js";

/** Options that this TypeScript does not know are left out, and what is too new for it counts as its newest. */
export function compilerOptionsFor(ts: TypeScript, subject: Subject): object {
  const json = { ...subject.compilerOptions };
  const { lib, types } = json;
  if (isStringList(lib))
    json["lib"] = lib.map((name) => (ts.libs.includes(name.toLowerCase()) ? name : "esnext"));
  if (isStringList(types) && types.includes("*") && Number.parseInt(ts.versionMajorMinor) < 6)
    delete json["types"];
  const convert = (given: object): Record<string, unknown> =>
    ts.convertCompilerOptionsFromJson(given, process.cwd()).options;
  const options = convert(json);
  for (const [name, newest] of Object.entries({ target: "esnext", module: "nodenext" }))
    if (json[name] !== undefined) options[name] ??= convert({ [name]: newest })[name];
  const configDir = resolve(subject.dir);
  if (options["paths"] !== undefined) {
    const escaped = JSON.stringify(configDir).slice(1, -1);
    options["paths"] = JSON.parse(JSON.stringify(options["paths"]).replaceAll("${configDir}", () => escaped));
  }
  return {
    ...options,
    pathsBasePath: resolve(subject.pathsDir),
    configFilePath: `${configDir}/tsconfig.json`,
  };
}

function setAll(options: Options, values: unknown, dir: string): void {
  for (const [name, value] of Object.entries(isRecord(values) ? values : {}))
    options.setValue(name, value, dir);
}

/** In place of TypeDoc's reader of tsconfig files, which gives up at the first option of version 7. */
const tsconfigReader = ({ typedoc, ts }: Libraries, { configs, dir }: Subject): Reader => ({
  name: "tsconfig",
  order: 200,
  read(options, logger) {
    new typedoc.TSConfigReader().addTagsFromTsdocJson?.(options, logger, resolve(dir, "tsconfig.json"));
    for (const file of configs.toReversed())
      setAll(
        options,
        ts.readConfigFile(resolve(file), ts.sys.readFile).config?.["typedocOptions"],
        resolve(dir),
      );
  },
});

/** `inherited` is what the root's options say of each package. */
export function readersFor(
  libraries: Libraries,
  owner: Order["site"] | Subject,
  inherited: object,
): Reader[] {
  const { typedoc } = libraries;
  const dir = resolve(owner.dir);
  const start: Reader = {
    name: "tsmk",
    order: -1,
    read(options) {
      options.packageDir = dir;
      // The project's own compiler has checked the sources, and may know more than this one.
      options.setValue("skipErrorChecking", true);
      if (isFile(owner.overview)) options.setValue("readme", resolve(owner.overview));
      setAll(options, inherited, dir);
    },
  };
  const readers = [
    new typedoc.ArgumentsReader(0, owner.flags),
    new typedoc.TypeDocReader(),
    ...(isFile(`${dir}/package.json`) ? [new typedoc.PackageJsonReader()] : []),
    ...("configs" in owner ? [tsconfigReader(libraries, owner)] : []),
    new typedoc.ArgumentsReader(300, owner.flags).ignoreErrors(),
  ];
  const inFolder = (reader: Reader): Reader => ({
    name: reader.name,
    order: reader.order,
    async read(options, logger, _, onFile) {
      try {
        await reader.read(options, logger, dir, onFile);
      } catch (error) {
        logger.error(`the options of ${owner.name} cannot be read: ${(error as Error).message}`);
      }
    },
  });
  return [start, ...readers].map(inFolder);
}
