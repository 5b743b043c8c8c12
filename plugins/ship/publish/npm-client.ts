// Publishing with npm, pnpm or Yarn 1, which all take a tarball and keep their tokens in .npmrc.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import type { Build } from "../../../core/api/index.js";
import { ReportedFailure, STATE_FOLDER, describeError, isRecord } from "../../../core/kit.js";
import { NotFound } from "../../shared/http/download.js";
import { networkOf } from "../../shared/http/network.js";
import { npmConfig, withoutYarnMirror } from "../../shared/http/npm-config.js";
import { downloadPackument } from "../../shared/http/packument.js";
import { runManager } from "../../shared/tools/run-manager.js";
import type { Package } from "./packages.js";
import {
  hasTerminal,
  lookUpError,
  scopeOf,
  statedRegistry,
  textOf,
  type Client,
  type Listing,
  type Upload,
} from "./registry.js";
import { textInTarball } from "./tarball.js";

type Program = "npm" | "pnpm" | "yarn";
type Settings = Readonly<Record<string, unknown>>;

const AT_ONCE = 8;

/** pnpm and Yarn have files of their own beside .npmrc. */
async function settingsOf(build: Build, program: Program): Promise<Settings> {
  if (program === "npm") {
    const config = await npmConfig(build.project.root);
    return { ...config, tag: config["defaultTag"] };
  }
  const printed = await runManager(build, program, ["config", "list", "--json"]);
  if (program === "pnpm") {
    const { registries, ...settings } = JSON.parse(printed.slice(printed.search(/^\{/m))) as Record<
      string,
      unknown
    >;
    // pnpm-workspace.yaml names them in a table of its own.
    for (const [scope, url] of Object.entries(isRecord(registries) ? registries : {}))
      settings[scope === "default" ? "registry" : `${scope}:registry`] = url;
    return settings;
  }
  const [own, ofNpm] = printed
    .split("\n")
    .filter((line) => line.startsWith('{"type":"inspect"'))
    .map((line) => (JSON.parse(line) as { data: Settings }).data);
  const settings = { ...own, ...ofNpm };
  return { ...settings, registry: withoutYarnMirror(String(settings["registry"])) };
}

async function listingOf(build: Build, pack: Package, settings: Settings): Promise<Listing> {
  const scope = scopeOf(pack) ?? settings["scope"];
  const registry = statedRegistry(pack) ?? String(settings[`${scope}:registry`] ?? settings["registry"]);
  const tag = settings["tag"] === "latest" ? undefined : textOf(settings["tag"]);
  try {
    if (!/^https?:\/\//.test(registry)) throw new Error("that is no HTTP address. Mend the registry's URL.");
    const { versions, "dist-tags": tags } = await downloadPackument(networkOf(build), pack.name, {
      registry,
    });
    const latest = isRecord(tags) ? textOf(tags["latest"]) : undefined;
    return { registry, tag, latest, versions: Object.keys(isRecord(versions) ? versions : {}) };
  } catch (error) {
    if (error instanceof ReportedFailure) throw error;
    if (error instanceof NotFound) return { registry, tag, versions: [] };
    throw lookUpError(pack, registry, describeError(error));
  }
}

/** It takes what it tells the registry from the package.json of its folder, and not from the tarball. */
async function uploadWithYarn(tools: Tools, { pack, registry, tag }: Upload): Promise<void> {
  const folder = `${STATE_FOLDER}/publish`;
  const manifest = JSON.parse(textInTarball(pack.tarball, "package.json")) as { publishConfig?: object };
  const publishConfig = { ...manifest.publishConfig, registry };
  const args = ["publish", resolve(pack.tarball), "--tag", tag, "--new-version", pack.version];
  mkdirSync(folder, { recursive: true });
  try {
    writeFileSync(`${folder}/package.json`, JSON.stringify({ ...manifest, publishConfig }));
    writeFileSync(`${folder}/README.md`, textInTarball(pack.tarball, "README.md"));
    const interactive = hasTerminal();
    const flags = ["--no-git-tag-version", "--ignore-scripts", ...(interactive ? [] : ["--non-interactive"])];
    await runManager(tools, "yarn", [...args, ...flags], { cwd: folder, interactive });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export const npmClient = (build: Build, program: Program): Client => ({
  async lookUp(packs) {
    const settings = await settingsOf(build, program);
    const listings: Listing[] = [];
    for (let start = 0; start < packs.length; start += AT_ONCE) {
      const some = packs.slice(start, start + AT_ONCE);
      listings.push(...(await Promise.all(some.map((pack) => listingOf(build, pack, settings)))));
    }
    return listings;
  },
  async upload(tools, upload) {
    if (program === "yarn") return uploadWithYarn(tools, upload);
    const { pack, registry, tag } = upload;
    const scope = scopeOf(pack);
    const args = [
      "publish",
      `./${pack.tarball}`,
      `--tag=${tag}`,
      // It must go to the registry that was asked, whatever else the settings name.
      `--registry=${registry}`,
      ...(scope === undefined ? [] : [`--${scope}:registry=${registry}`]),
      "--dry-run=false",
      ...(program === "pnpm" ? ["--no-git-checks"] : []),
    ];
    await runManager(tools, program, args, { interactive: hasTerminal() });
  },
});
