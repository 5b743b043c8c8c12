// Tells the engine everything that a compilation depended on, present or absent.
import { basename, dirname, resolve } from "node:path";
import {
  STATE_FOLDER,
  ancestors,
  isFile,
  isFolder,
  isWithin,
  relativeTo,
  slashes,
} from "../../../core/kit.js";
import type { ProjectLog } from "./build-log.js";
import { declarationNamer } from "./output-names.js";
import type { ResolutionLog } from "./resolution-log.js";
import type { UnitJob } from "./tasks.js";
import type { Unit } from "./units.js";

/** Whether it is one of the compiler's own lib files. The compiler's version stands for those. */
export function isBundledLib(file: string, { compiler }: Unit): boolean {
  if (!/^lib(\..*)?\.d\.ts$/.test(basename(file))) return false;
  return isWithin(slashes(compiler.folder), file) || /\/@typescript\/[^/]+-\w+-\w+\/lib\/[^/]+$/.test(file);
}

/** The nearest package.json decides a file's module format, and the resolution log does not always say so. */
function nearestManifests(files: readonly string[]): { found: string[]; absent: string[] } {
  const found: string[] = [];
  const absent: string[] = [];
  const seen = new Set<string>();
  for (const file of files) {
    for (let dir = dirname(file); !seen.has(dir); dir = dirname(dir)) {
      seen.add(dir);
      const manifest = `${dir}/package.json`;
      if (isFile(manifest)) {
        found.push(manifest);
        break;
      }
      absent.push(manifest);
    }
  }
  return { found, absent };
}

/** The folders whose every package is taken in unasked. */
function automaticTypeRoots({ config, compiler }: Unit): readonly string[] {
  const { types, typeRoots } = config.options;
  const takesAll = Array.isArray(types) ? types.includes("*") : !compiler.isAtLeast(6);
  if (!takesAll) return [];
  return typeRoots ?? ancestors(resolve(config.dir)).map((dir) => `${dir}/node_modules/@types`);
}

/** `earlier` holds the resolution logs of the projects that the same compiler run built before this one. */
export function reportInputs(
  root: string,
  { unit, job }: UnitJob,
  log: ProjectLog,
  earlier: readonly ResolutionLog[],
): void {
  const files = log.files.filter((file) => !isBundledLib(file, unit));
  const listed = new Set(files);
  const manifests = nearestManifests(files);
  const typeRoots = automaticTypeRoots(unit);
  job.discovered({
    files: [...files, ...manifests.found],
    absentFiles: manifests.absent,
    absentFolders: typeRoots.filter((folder) => !isFolder(folder)),
    folders: typeRoots.filter(isFolder),
  });

  // For a referenced project the log names a source, but the program depends only on its declaration.
  const declarationsOf = declarationNamer(unit);
  const hasDeclaration = (path: string): boolean =>
    declarationsOf(relativeTo(root, path)).some((declaration) => listed.has(`${root}/${declaration}`));
  const unreported = (paths: ReadonlySet<string>): string[] =>
    [...paths].filter((path) => !listed.has(path) && !path.includes(`/${STATE_FOLDER}/`));
  const reportFound = (resolutions: ResolutionLog): void =>
    job.discovered({
      files: [...resolutions.read],
      links: [...resolutions.links],
      presences: unreported(resolutions.present).filter((path) => !hasDeclaration(path)),
    });

  const own = log.resolutions;
  reportFound(own);
  job.discovered({ absentFiles: unreported(own.absentFiles), absentFolders: unreported(own.absentFolders) });
  if (!own.usedCache) return;
  for (const other of earlier) {
    reportFound(other);
    // What an earlier project did not find may have been built since, so it cannot be reported as absent.
    job.discovered({ presences: [...unreported(other.absentFiles), ...unreported(other.absentFolders)] });
  }
}
