// Which applications are packages, and where their tarballs go.
import semver from "semver";
import type { App, Project } from "../../../core/api/index.js";
import { UsageError, isFile, isPackageName, isRecord, joinPath } from "../../../core/kit.js";
import { askedApps } from "../../shared/apps.js";
import { PACK_FOLDER } from "../../shared/tree.js";

export interface Package {
  readonly app: App;
  readonly name: string;
  readonly version: string;
  readonly tarball: string;
  readonly publishConfig: Readonly<Record<string, unknown>>;
}

export const manifestFileOf = ({ dir }: App): string => joinPath(dir, "package.json");

export const versionOf = ({ manifest: { version } }: App): string | undefined =>
  (typeof version === "string" && semver.valid(version)) || undefined;

/** Undefined for an application that is meant to be published. */
export function whyUnpublished({ apps }: Project, app: App): string | undefined {
  const { private: isPrivate, files, exports, bin, main } = app.manifest;
  if (!isFile(manifestFileOf(app))) return "has no package.json";
  if (isPrivate) return "is private";
  // `npm init` leaves the root of a workspace public, with a main that does not exist.
  const offersCode = files || exports || bin || (typeof main === "string" && isFile(main));
  if (app.dir === "." && apps.length > 1 && !offersCode) return 'is a root without "files" or "exports"';
  return undefined;
}

export function packageOf(app: App): Package {
  const { name = "", publishConfig = {} } = app.manifest;
  const version = versionOf(app);
  const refuse = (fault: string): never => {
    throw new UsageError(`${manifestFileOf(app)}: ${fault}. Mend it, or set "private": true.`);
  };
  if (!isPackageName(name)) return refuse('"name" must be a package name, such as "left" or "@team/left"');
  if (version === undefined) return refuse('"version" must be a version, such as "1.0.0"');
  if (!isRecord(publishConfig)) return refuse('"publishConfig" must be an object');
  const tarball = `${PACK_FOLDER}/${name.replace(/^@/, "").replace("/", "-")}-${version}.tgz`;
  return { app, name, version, tarball, publishConfig };
}

/** Those of the selected applications that are public. */
export function askedPackages(project: Project): Package[] {
  const asked = askedApps(project);
  if (!project.apps.includes(asked[0]!))
    throw new UsageError(`in=${asked[0]!.name}: a source dependency is not packed. Name an application.`);
  const found = asked.filter((app) => whyUnpublished(project, app) === undefined);
  if (found.length > 0) return found.map(packageOf);
  const cause =
    asked.length > 1 ? "no application is public" : `${asked[0]!.name} ${whyUnpublished(project, asked[0]!)}`;
  throw new UsageError(
    `there is nothing to pack: ${cause}. A package needs a package.json with a name and a version, and without "private".`,
  );
}
