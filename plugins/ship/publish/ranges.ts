// The ranges of a package.json, as a consumer has to find them.
import { posix } from "node:path";
import semver from "semver";
import type { App, Project } from "../../../core/api/index.js";
import { redact } from "../../../core/kit.js";
import { catalogRange } from "../../shared/builds/catalogs.js";
import { versionOf, whyUnpublished } from "./packages.js";

/** `local` is the application that the range stands for. `fault` ends a sentence about the dependency. */
export type Outcome =
  | { readonly range: string; readonly local?: App; readonly fault?: undefined }
  | { readonly fault: string };

const REMOTE = /^(npm|git|git\+(https?|ssh)|https?|ssh|github|gitlab|bitbucket|gist):|^[\w.-]+@[\w.-]+:/;
const PATH_OR_PROTOCOL = /^(\.|\/|~\/|[a-z][\w+]*:)|^[^#]*\.(tgz|tar|tar\.gz)$/i;

export function checked(range: string): Outcome {
  if (redact(range) !== range)
    return { fault: "has credentials in its URL, which would be published. Take them out" };
  if (REMOTE.test(range) || semver.validRange(range) !== null || !PATH_OR_PROTOCOL.test(range))
    return { range };
  return { fault: `is "${range}", which a consumer could not install. Give it a version range` };
}

/** `wanted` is what follows "workspace:". */
export function localRange(project: Project, name: string, local: App, wanted: string): Outcome {
  const [why, version] = [whyUnpublished(project, local), versionOf(local)];
  if (why !== undefined || version === undefined)
    return {
      fault: `${why ?? "has no version"}, so a consumer could not install it. Make ${local.dir} a public package, or bundle it and list it in devDependencies`,
    };
  const range = /^[*^~]?$/.test(wanted) ? wanted.replace("*", "") + version : wanted;
  if (!semver.satisfies(version, range, { includePrerelease: true }))
    return { fault: `asks for ${range}, but ${local.dir} has version ${version}. Mend the range` };
  return { range: name === local.name ? range : `npm:${local.name}@${range}`, local };
}

function workspaceRange(project: Project, app: App, name: string, text: string): Outcome {
  const isPath = text.startsWith(".") || (text.includes("/") && !text.startsWith("@"));
  const [, alias = name, wanted = text] = /^(@?[^@]+)@(.*)$/.exec(text) ?? [];
  // pnpm counts a path from the package, and Yarn from the root.
  const folders = [app.dir, "."].map((base) => posix.join(base, text, "/.").replace(/\/$/, ""));
  const local = isPath
    ? folders.flatMap((folder) => project.apps.filter(({ dir }) => dir === folder))[0]
    : project.apps.find((other) => other.name === alias);
  if (local === undefined)
    return { fault: `is "workspace:${text}", but the workspace has no such package. Mend the name` };
  return localRange(project, name, local, isPath ? "*" : wanted);
}

export async function publicRange(project: Project, app: App, name: string, given: string): Promise<Outcome> {
  const found = given.startsWith("catalog:") ? await catalogRange(name, given) : given;
  if (found === undefined) return { fault: `is "${given}", but that catalog does not list it. Add it there` };
  if (found.startsWith("workspace:"))
    return workspaceRange(project, app, name, found.slice("workspace:".length));
  // Only Yarn reads "npm:" without a name.
  const range = semver.validRange(found.replace(/^npm:/, "")) ? found.replace(/^npm:/, "") : found;
  const local = project.localDeps(app).find((dep) => dep.name === name)?.app;
  // A range that the application's version does not fit means an earlier release of it.
  const meansLocal =
    local !== undefined &&
    (/^\*?$/.test(range) || semver.satisfies(versionOf(local) ?? "", range, { includePrerelease: true }));
  if (!meansLocal) return checked(range);
  const outcome = localRange(project, name, local, "*");
  return outcome.fault === undefined ? { range, local } : outcome;
}
