// What publint finds in a finished tarball.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";
import semver from "semver";
import type { Manifest } from "../../../core/api/project.js";
import { UsageError, importModule, readManifest } from "../../../core/kit.js";

interface Message {
  readonly code: string;
  readonly type: "error" | "warning" | "suggestion";
  readonly path: readonly string[];
}

interface Linter {
  publint(options: { pack: { tarball: ArrayBuffer } }): Promise<{ messages: Message[] }>;
}

interface Formatter {
  formatMessage(message: Message, manifest: Manifest): string | undefined;
  getPkgPathValue(manifest: Manifest, path: readonly string[]): unknown;
}

export interface Finding extends Pick<Message, "code" | "type"> {
  readonly text: string;
  /** The file that package.json names and the tarball lacks. */
  readonly missing?: string;
}

/** `folder` is publint's own. */
export async function lintTarball(folder: string, tarball: Buffer, manifest: Manifest): Promise<Finding[]> {
  const { version = "0.0.0" } = await readManifest(folder, ".");
  if (semver.lt(version, "0.3.0"))
    throw new UsageError(
      `publint ${version} cannot check a tarball. Update it to 0.3 or later, or remove it.`,
    );
  const { resolve } = createRequire(`${folder}/package.json`);
  const load = (name: string): Promise<unknown> => importModule(pathToFileURL(resolve(name)).href);
  const [linter, formatter] = [(await load("publint")) as Linter, (await load("publint/utils")) as Formatter];
  const { messages } = await linter.publint({ pack: { tarball: new Uint8Array(tarball).buffer } });
  return messages
    .map((message) => ({
      code: message.code,
      type: message.type,
      text: stripVTControlCharacters(formatter.formatMessage(message, manifest) ?? ""),
      ...(message.code === "FILE_DOES_NOT_EXIST" && {
        missing: String(formatter.getPkgPathValue(manifest, message.path)),
      }),
    }))
    .sort((a, b) => (a.text < b.text ? -1 : 1));
}
