// The library that generated code imports, which is the application's to install.
import type { App } from "../../../core/api/index.js";
import { joinPath } from "../../../core/kit.js";

export const RUNTIME = "@bufbuild/protobuf";
export const GENERATOR = "@bufbuild/protoc-gen-es";

export const isAtLeast = (version: string, least: string): boolean =>
  version.localeCompare(least, "en", { numeric: true }) >= 0;

export const missingRuntime = ({ dir }: App, generator: string): string =>
  `the code for .proto files needs ${RUNTIME} at run time. Add "${RUNTIME}": "^${generator}" to the dependencies in ${joinPath(dir, "package.json")}.`;

/** Code runs on its generator's minor version of the library, and on the later ones of that major version. */
export function findMismatch(app: App, runtime: string | undefined, generator: string): string | undefined {
  if (!isAtLeast(generator, "2"))
    return `${GENERATOR} is at ${generator}, and tsmk needs 2 or later. Upgrade it.`;
  if (runtime === undefined) return missingRuntime(app, generator);
  const [major, minor] = generator.split(".");
  if (runtime.startsWith(`${major}.`) && isAtLeast(runtime, `${major}.${minor}`)) return undefined;
  const other = isAtLeast(runtime, "2") ? `, or add ${GENERATOR} ${runtime} to devDependencies` : "";
  return `the code for .proto files needs ${RUNTIME} ^${generator}, and ${runtime} is installed. Install that version${other}.`;
}
