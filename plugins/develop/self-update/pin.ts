// Where the project asks for tsmk, and from what kind of source.
import semver from "semver";
import type { App, Project } from "../../../core/api/index.js";
import { UsageError, joinPath, redact } from "../../../core/kit.js";
import { catalogRange } from "../../shared/builds/catalogs.js";

export const NAME = "tsmk";

export interface Pin {
  readonly app: App;
  /** Its package.json. */
  readonly file: string;
  readonly field: string;
  /** With a `catalog:` looked up. */
  readonly spec: string;
  readonly isInCatalog: boolean;
  readonly kind: "git" | "registry" | "file";
}

const FIELDS = ["devDependencies", "dependencies", "optionalDependencies"] as const;
const GIT =
  /^(git(\+\w+)?|ssh|github|gitlab|bitbucket|gist):|^[\w.-]+@[\w.-]+:|^\w[\w.-]*\/[\w.-]+(#|$)|^https?:.*\.git(#|$)|^https:\/\/github\.com\/[^/]+\/[^/]+$/;

function kindOf(spec: string): Pin["kind"] {
  if (/^[^#]*\.(tgz|tar|tar\.gz)$/.test(spec)) return "file";
  if (GIT.test(spec)) return "git";
  return spec.startsWith("npm:") || !/[:/]|^\./.test(spec) ? "registry" : "file";
}

/** That of the selected application, else the root's, else the only one. */
export async function findPin(project: Project): Promise<Pin> {
  const fieldOf = ({ manifest }: App): (typeof FIELDS)[number] | undefined =>
    FIELDS.find((field) => manifest[field]?.[NAME] !== undefined);
  const pinning = project.apps.filter(fieldOf);
  const app =
    [project.selectedApp(), project.apps[0]].find((each) => each && pinning.includes(each)) ??
    (pinning.length === 1 ? pinning[0] : undefined);
  if (app === undefined && pinning.length > 1)
    throw new UsageError(
      `several applications pin tsmk. Choose one with in=: ${pinning.map(({ name }) => name).join(", ")}.`,
    );
  if (app === undefined)
    throw new UsageError(
      'package.json: this project pins no tsmk. Add one with "npm install --save-dev git+REPOSITORY_URL", ' +
        "or update a global tsmk by installing it again.",
    );
  const [field, file] = [fieldOf(app)!, joinPath(app.dir, "package.json")];
  const written = app.manifest[field]![NAME]!;
  const isInCatalog = written.startsWith("catalog:");
  const spec = isInCatalog ? await catalogRange(NAME, written) : written;
  if (spec === undefined)
    throw new UsageError(`${file}: tsmk is "${written}", but that catalog does not list it. Add it there.`);
  return { app, file, field, spec, isInCatalog, kind: kindOf(spec) };
}

/** The same source at another ref or range. */
export function movedSpec({ file, spec, kind, isInCatalog }: Pin, to: string): string {
  const refuse = (fault: string): never => {
    throw new UsageError(`to=${to}: ${fault}.`);
  };
  if (isInCatalog) refuse("tsmk comes from a catalog. Change it there, and run tsmk self-update");
  if (kind === "file") refuse(`"${redact(spec)}" has no versions to choose from. Name another in ${file}`);
  if (kind === "git")
    return /^\w[\w./+:^~-]*$/.test(to)
      ? `${spec.replace(/#.*/, "")}#${to}`
      : refuse("name a tag, branch or commit");
  if (!/^[a-z][\w.-]*$/i.test(to) && (to === "" || semver.validRange(to) === null))
    refuse("name a version, a range or a dist-tag");
  return `${/^npm:@?[^@]+@/.exec(spec)?.[0] ?? ""}${to}`;
}

/** What to say when nothing moved, if the spec may be what holds it. */
export function hintFor({ spec, kind, isInCatalog }: Pin): string {
  if (isInCatalog || kind === "file") return "";
  if (kind === "git") return spec.includes("#") ? " to=REF moves it to another tag or branch." : "";
  return " to=RANGE moves it to other versions.";
}
