// Patch files, applied to what was just fetched.
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Tools } from "../../../../core/api/command.js";
import { decodeText } from "../../../../core/kit.js";

/** The patch as saved, then as it was before an editor or a shell changed its encoding or its line ends. */
function readings(file: string): Buffer[] {
  const bytes = readFileSync(file);
  const isMarked = bytes[0]! >= 0xef || bytes[0] === 0 || bytes[1] === 0;
  const plain = isMarked ? Buffer.from(decodeText(bytes)) : bytes;
  const ended = plain.toString("latin1").replace(/(?<!\n)$/, "\n");
  return [...new Set([ended, ended.replaceAll("\r\n", "\n")])].map((text) => Buffer.from(text, "latin1"));
}

/** A patch's paths count from one of `folders`: the package, or its repository. */
export async function applyPatch(
  { exec }: Tools,
  file: string,
  folders: readonly string[],
  scratch: string,
): Promise<void> {
  const copy = resolve(scratch, "patch");
  let complaint: string | undefined;
  for (const text of readings(file)) {
    writeFileSync(copy, text);
    for (const cwd of new Set(folders)) {
      // Inside a repository, git would pass over the paths that lie outside the current folder.
      const env = {
        GIT_DIR: resolve(scratch, "none"),
        GIT_WORK_TREE: undefined,
        GIT_CEILING_DIRECTORIES: dirname(resolve(cwd)),
        LC_ALL: "C",
      };
      const { status, stderr } = await exec("git", ["apply", "--whitespace=nowarn", copy], {
        cwd,
        env,
        capture: true,
        display: `git apply ${file}`,
      });
      if (status === 0) return;
      complaint ??=
        stderr
          .trim()
          .split("\n")
          .filter((line) => /^(error|fatal):/.test(line))[0]
          ?.replace(/^\w+: /, "") ?? stderr.trim();
    }
  }
  throw new Error(
    `${file} does not apply: ${complaint}. Make it again, as a unified diff against this version.`,
  );
}
