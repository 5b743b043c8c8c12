// `install-docs`: copies the manual pages to where `man` looks.
import { chmodSync, mkdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import type { Build, Setting } from "../../../core/api/index.js";
import {
  UsageError,
  errorCode,
  foldedName,
  isFile,
  isFolder,
  joinPath,
  listFolder,
  replaceFile,
} from "../../../core/kit.js";
import { askedApps } from "../../shared/apps.js";
import { MANUAL_SECTIONS } from "./order.js";

export interface Places {
  readonly path: Setting<string>;
  readonly stage: Setting<string>;
  readonly sections: Setting<readonly string[]>;
}

/** A config has no shell to do it. */
const expandHome = (path: string): string => path.replace(/^~(?=\/|$)/, homedir);

function sectionsOf(given: readonly string[]): readonly string[] {
  const sections = given.flatMap((word) => word.split(",")).filter(Boolean);
  const wrong = sections.find((section) => !MANUAL_SECTIONS.includes(section));
  if (wrong !== undefined)
    throw new UsageError(`MAN_SECTIONS: "${wrong}" is no section. Name digits from 1 to 9, as in "3 7".`);
  return sections.length > 0 ? sections : MANUAL_SECTIONS;
}

/** Each page's path below MAN_INSTALL_PATH, and its file. */
function pagesOf(build: Build, sections: readonly string[]): [path: string, file: string][] {
  const pages = new Map<string, [path: string, file: string]>();
  for (const { dir } of askedApps(build.project)) {
    for (const section of new Set(sections)) {
      const folder = joinPath(dir, `doc/man${section}`);
      const names = isFolder(folder) ? listFolder(folder).map(({ name }) => name) : [];
      for (const name of names.filter((each) => each.endsWith(".gz")).sort()) {
        const [path, file] = [`man${section}/${name}`, `${folder}/${name}`];
        const [, rival] = pages.get(foldedName(path)) ?? [];
        if (rival !== undefined)
          throw new UsageError(`${rival} and ${file} would both be ${path}. Change one's title.`);
        pages.set(foldedName(path), [path, file]);
      }
    }
  }
  return [...pages.values()];
}

/** For everyone to read, whatever the umask. */
function makeFolder(folder: string): void {
  if (isFolder(folder)) return;
  makeFolder(dirname(folder));
  mkdirSync(folder);
  chmodSync(folder, 0o755);
}

export async function installManual(build: Build, places: Places): Promise<void> {
  const sections = sectionsOf(places.sections.get());
  if (places.path.get() === "") throw new UsageError("MAN_INSTALL_PATH is empty. Name a folder.");
  const root = resolve(join(expandHome(places.stage.get()), expandHome(places.path.get())));
  const pages = pagesOf(build, sections);
  if (pages.length === 0 && !build.dryRun)
    build.warn("there is no manual page to install. Write one in doc/src/manual/, or widen MAN_SECTIONS.");
  for (const [path, file] of pages) {
    const [installed, bytes] = [join(root, path), readFileSync(file)];
    if (isFile(installed) && bytes.equals(readFileSync(installed))) continue;
    await build.act("INSTALL", installed, () => {
      try {
        makeFolder(dirname(installed));
        replaceFile(installed, bytes);
        chmodSync(installed, 0o644);
      } catch (error) {
        const code = errorCode(error) ?? "";
        if (!["EACCES", "EPERM", "EEXIST", "ENOTDIR", "EISDIR"].includes(code)) throw error;
        const cause = ["EACCES", "EPERM"].includes(code)
          ? "permission denied"
          : "something else is in its way";
        throw new Error(
          `cannot write ${installed}: ${cause}. Name another folder in MAN_INSTALL_PATH or DESTDIR.`,
        );
      }
    });
  }
}
