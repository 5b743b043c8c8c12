// What is to be published, in which order and under which tags. All is settled before the first upload.
import semver from "semver";
import type { App, Build, Setting } from "../../../core/api/index.js";
import { UsageError, redact } from "../../../core/kit.js";
import { draftManifest, type LocalNeed } from "./manifest.js";
import { askedPackages, manifestFileOf, packageOf, type Package } from "./packages.js";
import { textOf, type Client, type Listing, type Upload } from "./registry.js";

export interface Step extends Upload {
  readonly needs: readonly App[];
}

const isTag = (text: string): boolean => /^\w[\w.-]*$/.test(text) && semver.validRange(text) === null;

function tagOf(pack: Package, { latest, tag: configured }: Listing, given: string): string {
  const { app, name, version } = pack;
  const tag = given || (textOf(pack.publishConfig["tag"]) ?? configured);
  if (tag !== undefined && !isTag(tag))
    throw new UsageError(
      `${given ? "PUBLISH_TAG" : manifestFileOf(app)}: "${tag}" cannot be a dist-tag. Use a word that is no version range, such as "next".`,
    );
  if (tag !== undefined) return tag;
  const [stage] = semver.prerelease(version) ?? [];
  if (stage !== undefined) return isTag(String(stage)) && stage !== "latest" ? String(stage) : "next";
  if (semver.valid(latest) && semver.prerelease(latest!) === null && semver.lt(version, latest!))
    throw new UsageError(
      `${manifestFileOf(app)}: ${name} ${version} would take the tag "latest" from ${latest}. Raise the version, or name a tag with PUBLISH_TAG.`,
    );
  return "latest";
}

/** In a cycle, the one that was met first comes last. */
function inDependencyOrder(steps: readonly Step[]): Step[] {
  const [met, ordered] = [new Set<Step>(), [] as Step[]];
  const visit = (step: Step): void => {
    if (met.has(step)) return;
    met.add(step);
    for (const other of steps) if (step.needs.includes(other.pack.app)) visit(other);
    ordered.push(step);
  };
  steps.forEach(visit);
  return ordered;
}

export async function planUploads(build: Build, client: Client, tag: Setting<string>): Promise<Step[]> {
  const asked = askedPackages(build.project);
  const needs = new Map<Package, readonly LocalNeed[]>();
  for (const pack of asked) needs.set(pack, (await draftManifest(build, pack)).needs);
  const isAsked = (app: App): boolean => asked.some((pack) => pack.app === app);
  const needed = new Set([...needs.values()].flat().map(({ app }) => app));
  const all = [...asked, ...[...needed].filter((app) => !isAsked(app)).map(packageOf)];
  const listings = new Map((await client.lookUp(all)).map((listing, index) => [all[index]!.app, listing]));

  const fresh = asked.filter(({ app, version }) => !listings.get(app)!.versions.includes(version));
  for (const pack of fresh) {
    for (const { app, range } of needs.get(pack)!.filter((need) => !isAsked(need.app))) {
      const { registry, versions } = listings.get(app)!;
      if (semver.maxSatisfying(versions, range) === null)
        throw new UsageError(
          `${pack.name} needs ${app.name} ${range}, which ${redact(registry)} does not have. Publish that first, or run tsmk publish for the whole project.`,
        );
    }
  }
  return inDependencyOrder(
    fresh.map((pack) => ({
      pack,
      registry: listings.get(pack.app)!.registry,
      tag: tagOf(pack, listings.get(pack.app)!, tag.get(pack.app)),
      needs: needs.get(pack)!.map(({ app }) => app),
    })),
  );
}
