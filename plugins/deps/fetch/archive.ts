// Checking and unpacking a tar archive that may be hostile.
import { createReadStream, lstatSync, mkdirSync, realpathSync } from "node:fs";
import { posix } from "node:path";
import ssri from "ssri";
import { Parser, extract, type ReadEntry } from "tar";
import type { FetchRequest } from "../../../core/api/dependencies.js";
import { describeError, filesAt, foldedName, isOutside, isWithin, statIfPresent } from "../../../core/kit.js";
import { sizeError } from "../../shared/http/network.js";

const MAX_ENTRIES = 200_000;
const KINDS = ["File", "OldFile", "ContiguousFile", "Directory", "SymbolicLink", "Link"];

/** Returns the file's SHA-512. Each of `expected` is an integrity, with who gave it. */
export async function verify(
  file: string,
  expected: readonly (readonly [integrity: string | undefined, by: string])[],
): Promise<string> {
  const actual = String(await ssri.fromStream(createReadStream(file)));
  for (const [integrity, by] of expected) {
    if (integrity === undefined || integrity === actual) continue;
    await ssri.checkStream(createReadStream(file), integrity).catch(() => {
      throw new Error(
        `its checksum is ${actual}, but ${by} says ${integrity}. It was changed or damaged: ${by === "tsmk.lock" ? "if you trust it, run tsmk update" : "do not use it"}.`,
      );
    });
  }
  return actual;
}

interface Listed {
  readonly path: string;
  readonly type: string;
  readonly linkpath: string;
}

/** Reads the whole archive and writes nothing, so that a bad one is refused before any of it is unpacked. */
function list(request: FetchRequest, file: string): Promise<Listed[]> {
  const entries: Listed[] = [];
  let size = 0;
  return new Promise((resolve, reject) => {
    const input = createReadStream(file);
    const refuse = (message: string): void => {
      input.destroy();
      reject(new Error(message));
    };
    const onReadEntry = (entry: ReadEntry): void => {
      size += entry.size;
      entries.push({ path: entry.path, type: entry.type, linkpath: entry.linkpath ?? "" });
      if (size > request.maxBytes) refuse(sizeError(request, "unpacks to more than").message);
      else if (entries.length > MAX_ENTRIES) refuse(`it holds more than ${MAX_ENTRIES} entries, the limit.`);
      else entry.resume();
    };
    const parser = new Parser({ strict: true, onReadEntry });
    parser.on("error", (error) =>
      refuse(`it is no tar archive, or a damaged one (${describeError(error)}). Check the URL.`),
    );
    parser.on("end", () => resolve(entries));
    input.on("error", reject).pipe(parser as unknown as NodeJS.WritableStream);
  });
}

const partsOf = (path: string): string[] => path.split("/").filter((part) => part !== "" && part !== ".");

/** macOS would keep only the second of two such names. */
function warnOfTwins({ build, name }: FetchRequest, paths: readonly string[]): void {
  const seen = new Map<string, string>();
  for (const path of paths) {
    const key = foldedName(path);
    const twin = seen.get(key) ?? path;
    if (twin !== path)
      return build.warn(
        `${name} holds ${JSON.stringify(twin)} and ${JSON.stringify(path)}, of which a disk that ignores case keeps one. Have one renamed.`,
      );
    seen.set(key, path);
  }
}

/** An archive that holds one folder, as most do, gives that folder's content. */
export async function unpack(request: FetchRequest, file: string): Promise<void> {
  const { destination } = request;
  const entries = await list(request, file);
  const escapes = (path: string): Error =>
    new Error(`its entry ${JSON.stringify(path)} leads out of its folder. Do not use this archive.`);
  const files = entries.filter(({ type }) => type !== "Directory").map(({ path }) => partsOf(path));
  const top =
    files.every((parts) => parts.length > 1 && parts[0] === files[0]![0]) &&
    !/^(src|lib|dist)$/.test(files[0]?.[0] ?? "")
      ? 1
      : 0;
  const placed = (path: string): string => partsOf(path).slice(top).join("/");
  const isUnsafe = (path: string): boolean =>
    /^([/\\]|[a-z]:)/i.test(path) || path.split(/[/\\]/).includes("..");
  for (const { path, type, linkpath } of entries) {
    if (!KINDS.includes(type))
      throw new Error(`its entry ${JSON.stringify(path)} is a device or a pipe. Do not use this archive.`);
    const leadsOut =
      type === "SymbolicLink" &&
      (linkpath.startsWith("/") || isOutside(posix.join(posix.dirname(placed(path)), linkpath)));
    if (isUnsafe(path) || leadsOut || (type === "Link" && isUnsafe(linkpath))) throw escapes(path);
  }
  if (files.length === 0) throw new Error("the archive is empty. Check the URL.");

  warnOfTwins(
    request,
    files.map((parts) => parts.slice(top).join("/")),
  );
  mkdirSync(destination, { recursive: true });
  const place = (entry: ReadEntry): void => {
    entry.path = placed(entry.path) || ".";
    if (entry.type === "Link") entry.linkpath = placed(entry.linkpath!);
    // Readable, and with no mode but the one that marks a program.
    entry.mode = entry.type === "Directory" || (entry.mode ?? 0) & 0o100 ? 0o755 : 0o644;
  };
  const filter = (_: string, entry: unknown): boolean => (place(entry as ReadEntry), true);
  try {
    extract({ file, cwd: destination, sync: true, strict: true, preserveOwner: false, filter });
  } catch (error) {
    const { tarCode, entry, path } = error as { tarCode?: string; entry?: ReadEntry; path?: string };
    throw tarCode === undefined || !/link|\.\./i.test(describeError(error))
      ? error
      : escapes(entry?.path ?? path ?? "");
  }
  // Links that are harmless one by one can lead out together.
  const root = realpathSync.native(destination);
  for (const path of filesAt(root)) {
    if (lstatSync(path).isSymbolicLink() && statIfPresent(path) && !isWithin(root, realpathSync.native(path)))
      throw escapes(path.slice(root.length + 1));
  }
}
