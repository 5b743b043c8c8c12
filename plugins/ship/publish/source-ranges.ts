// Whether a consumer's package manager could install a source dependency, and by which range.
import type { Dependency } from "../../../core/api/dependencies.js";
import type { Build } from "../../../core/api/index.js";
import { isRecord, readManifest, redact, splitWords } from "../../../core/kit.js";
import { rangeFor } from "../../shared/builds/npm-range.js";
import { stepsOf } from "../../shared/scripts/steps.js";
import { DEPENDENCY_SETTINGS } from "../../shared/settings.js";
import { checked, type Outcome } from "./ranges.js";
import semver from "semver";

function hasCredentials({ declared }: Build, { name, requests }: Dependency): boolean {
  // The dependency itself tells its spec only without them.
  return (declared.setting(DEPENDENCY_SETTINGS[requests[0]!.kind])?.inConfigs() ?? []).some(({ value }) => {
    const spec = isRecord(value) ? value[name] : undefined;
    return typeof spec === "string" && redact(spec) !== spec;
  });
}

/** What tsmk does for a repository or an archive, and a package manager would not. */
async function whyNotAsFetched(build: Build, dep: Dependency, isGit: boolean): Promise<string | undefined> {
  if (hasCredentials(build, dep)) return "its URL needs credentials";
  if (dep.pin === undefined) return build.dryRun ? undefined : "tsmk.lock does not pin it";
  if (dep.needs.length > 0) return "it has source dependencies of its own";
  const manifest = await readManifest(build.project.root, dep.dir);
  if (dep.needsBuild && !isGit) return "it needs a build";
  if (dep.needsBuild && stepsOf(manifest, "prepare").length === 0)
    return "it needs a build, and has no prepare script";
  const [name] = Object.entries(manifest.dependencies ?? {}).find(([, each]) => checked(each).fault) ?? [];
  if (name !== undefined) return `its own dependency ${name} is not on a registry`;
  if (!isGit || manifest.name === undefined) return undefined;
  // The one in the checkout may be of tsmk's making.
  const args = ["cat-file", "-e", "HEAD:package.json"];
  const { status } = await build.exec("git", args, { cwd: dep.dir, capture: true });
  return status === 0 ? undefined : "it has no package.json";
}

export async function sourceRange(build: Build, dep: Dependency): Promise<Outcome> {
  const { name, source, resolved = source, pin } = dep;
  const refuse = (cause: string): Outcome => ({
    fault:
      `is the source dependency "${source}", which a consumer could not install: ${cause}. ` +
      "Name a published version of it in package.json, or bundle it and move it to buildDeps",
  });
  if (dep.isPatched) return refuse("it is patched");
  const [method = "", wanted = "", other = name] = splitWords(resolved);
  if (method === "registry" || method === "hex") {
    // A dist-tag moves, and may come to mean another major version.
    const isRange = wanted !== "" && semver.validRange(wanted) !== null;
    const range = isRange || pin?.["version"] === undefined ? wanted || "latest" : `^${pin["version"]}`;
    return { range: other === name ? range : `npm:${other}@${range}` };
  }
  const range = rangeFor(name, resolved);
  if (range === undefined) return refuse(`package managers cannot fetch by ${method} from there`);
  if (/^(git\+)?file:/.test(range)) return refuse("it lies on this machine");
  const cause = await whyNotAsFetched(build, dep, method === "git");
  if (cause !== undefined) return refuse(cause);
  const commit = pin?.["commit"];
  return { range: commit === undefined ? range : `${range.replace(/#.*/, "")}#${commit}` };
}
