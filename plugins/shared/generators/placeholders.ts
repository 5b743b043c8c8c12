// A source may be there for another tool, and fine for that. Where tsmk cannot use it, its output is an empty
// module that says why, and the build fails only if that module is wanted.
import { readFileSync } from "node:fs";
import type { App, Build } from "../../../core/api/index.js";
import { SourceError, isFile } from "../../../core/kit.js";
import { literal } from "./emit.js";
import { findImporters } from "./importers.js";

/** A fault that does not show the source to be broken. */
export class Unusable extends SourceError {
  /** For a message that has its place already, or none. */
  static saying(message: string): Unusable {
    return Object.assign(new Unusable("", 1, 1, ""), { message });
  }

  static override at(file: string, text: string, offset: number, message: string): Unusable {
    return Unusable.saying(SourceError.at(file, text, offset, message).message);
  }
}

export interface Placeholder {
  readonly output: string;
  readonly fault: string;
  /** The tool could not be installed, which another try may mend. */
  readonly lacksTool: boolean;
}

const PLACEHOLDER = /^.*\n.*\n\/\/ (Not generated|No tool): (".*")\nexport \{\};\n$/;

/** What follows the banner. */
export const placeholderText = (fault: string, lacksTool: boolean): string =>
  `// ${lacksTool ? "No tool" : "Not generated"}: ${literal(fault)}\nexport {};\n`;

function readPlaceholder(output: string): Placeholder[] {
  const [, kind, text] = (isFile(output) && PLACEHOLDER.exec(readFileSync(output, "utf8"))) || [];
  try {
    return text === undefined
      ? []
      : [{ output, fault: JSON.parse(text) as string, lacksTool: kind === "No tool" }];
  } catch {
    // It was edited, and so is about to be made again.
    return [];
  }
}

export const findPlaceholders = (
  build: Build,
  key: string,
  outputs: readonly string[],
): Promise<Placeholder[]> =>
  build.project.remember(
    `placeholders of ${key}`,
    (watch) =>
      outputs.flatMap((output) => {
        watch.file(output);
        return readPlaceholder(output);
      }),
    outputs,
  );

/** Those of the outputs that are imported or asked for, each with a line to add to its error. */
export async function findWanted(
  build: Build,
  app: App,
  outputs: readonly string[],
): Promise<Map<string, string>> {
  if (outputs.length === 0) return new Map();
  const importers = await findImporters(build, app, outputs);
  return new Map(
    outputs.flatMap((output): [string, string][] => {
      if (importers.has(output)) return [[output, `\n${importers.get(output)} imports ${output}.`]];
      return build.goals.includes("generate") || build.goals.includes(output) ? [[output, ""]] : [];
    }),
  );
}
