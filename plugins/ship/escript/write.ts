// An escript: its first line, its loader, its embedded files and its bundled modules.
import { hash } from "node:crypto";
import { chmodSync, readFileSync, statSync } from "node:fs";
import { posix } from "node:path";
import { deflateRawSync } from "node:zlib";
import type { Build, Job } from "../../../core/api/index.js";
import { UsageError, isFile, isOutside, joinPath, lstatIfPresent, replaceFile } from "../../../core/kit.js";
import { ownFile } from "../../shared/own-files.js";
import { findMain, isSecret, isUnshipped, listNamed, scanText, type Listing } from "../release/exports.js";
import { bundle, embeddedPath, type Bundle } from "./bundle.js";
import type { Order } from "./order.js";

const MARK = "// An escript, built by tsmk.";
/** They are held in one string, whose length V8 limits. */
const MAX_EMBEDDED = 256 * 1024 * 1024;

function refuseForeign(file: string): void {
  const stats = lstatIfPresent(file);
  if (stats === undefined || (stats.isFile() && readFileSync(file).subarray(0, 512).includes(MARK))) return;
  throw new UsageError(
    `${file} exists, and is no escript. Remove it, or choose another path with ESCRIPT_FILE.`,
  );
}

async function listEmbedded(job: Job, { app, files, file }: Order, { named }: Bundle): Promise<string[]> {
  const skips = (path: string): boolean => isUnshipped(path) || path === file;
  const list = async (dir: string, patterns: readonly string[]): Promise<string[]> => {
    const listing: Listing = new Map();
    await listNamed(dir, patterns, skips, job.watch, listing);
    return [...listing.keys()].map((path) => posix.join(dir, path)).filter(isFile);
  };
  const exclusions = files.filter((pattern) => pattern[0] === "!");
  const found = await list(app.dir, ["priv", ...exclusions]);
  for (const pattern of files.filter((each) => each[0] !== "!")) {
    const matches = await list(app.dir, [pattern, ...exclusions]);
    if (matches.length === 0)
      throw new UsageError(`escriptFiles names "${pattern}", which matches nothing. Mend or remove it.`);
    found.push(...matches);
  }
  for (const path of named)
    found.push(...(isFile(path) ? (isSecret(path) ? [] : [path]) : await list(path, ["."])));
  return [...new Set(found)].sort();
}

export async function writeEscript(build: Build, job: Job, order: Order): Promise<void> {
  const { app, units, file, firstLine, external } = order;
  const [{ project }, { watch }] = [build, job];
  if (isOutside(file))
    throw new UsageError(`ESCRIPT_FILE: "${file}" is outside the project. Build it inside, and copy it.`);
  refuseForeign(file);
  const given = order.main === "" ? undefined : posix.join(app.dir, order.main);
  const main = findMain({ ...app, units, given, prefersBin: true }, watch);
  if (main === undefined) {
    const other = app.dir === "." && project.apps.length > 1 ? ", or choose an application with in=NAME" : "";
    throw new UsageError(
      given === undefined
        ? `${app.name} has no main module. Name one as "bin" in ${joinPath(app.dir, "package.json")} or with ESCRIPT_MAIN${other}.`
        : `ESCRIPT_MAIN: ${given} does not exist. Mend the path.`,
    );
  }
  watch.file(main);
  const text = readFileSync(main, "utf8");
  const isScript = !(await scanText(text)).exports.includes("main");
  const depsFolder = `${build.depsFolder() ?? "node_modules"}/`;
  const isOwn = (path: string): boolean =>
    !isOutside(path) && !path.startsWith(depsFolder) && !/(^|\/)node_modules\//.test(path);
  const bundled = await bundle(job, { root: project.root, main, isScript, external, isOwn });

  const paths = await listEmbedded(job, order, bundled);
  // A module that looks for its package.json may build the path in any way.
  const manifest = joinPath(app.dir, "package.json");
  if ([...bundled.located].some(isOwn) && isFile(manifest) && !paths.includes(manifest)) paths.push(manifest);
  if (paths.reduce((sum, path) => sum + statSync(path).size, 0) > MAX_EMBEDDED)
    throw new UsageError(
      'the files to embed are above 256 MiB, the limit. Leave some out with "!GLOB" in escriptFiles, or build a release.',
    );
  const files = paths.map((path) => {
    watch.file(path);
    const content = readFileSync(path);
    return [
      embeddedPath(path),
      content.length,
      statSync(path).mode & 0o100 ? 0o700 : 0o600,
      deflateRawSync(content).toString("base64"),
    ];
  });
  // Such a script compares its own place with the program's.
  const program =
    isScript && bundled.located.has(main) && /\bargv(\[1\]|\.at\(1\))/.test(text)
      ? embeddedPath(main)
      : undefined;
  if (program !== undefined) files.push([program, 0, 0o600, deflateRawSync("").toString("base64")]);
  const folders = [...new Set([...bundled.located].map((path) => posix.dirname(embeddedPath(path))))].sort();
  const contents = {
    id: hash("sha256", JSON.stringify([files, folders])).slice(0, 32),
    app: embeddedPath(app.dir),
    program,
    folders,
    files,
  };

  const template = ownFile("plugins/ship/escript/templates/loader.cjs");
  watch.file(template);
  const parts: Record<string, string> = { CONTENTS: JSON.stringify(contents), MODULES: bundled.code };
  const script = readFileSync(template, "utf8").replaceAll(
    /\b__(CONTENTS)__\b|\b__(MODULES)__;/g,
    (_, a?: string, b?: string) => parts[a ?? b!]!,
  );
  job.claim([file]);
  replaceFile(file, `${firstLine}\n${MARK}\n${script}`);
  chmodSync(file, 0o755);
  job.wrote([file]);
}
