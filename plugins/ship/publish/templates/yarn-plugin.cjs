// Two commands for Yarn, which use its registries, tokens and proxy. Each reads its request from $TSMK_REQUEST.
"use strict";

function factory(require) {
  const { readFileSync } = require("fs");
  const { BaseCommand } = require("@yarnpkg/cli");
  const { Configuration, Manifest, Project, structUtils } = require("@yarnpkg/core");
  const { npmConfigUtils, npmHttpUtils, npmPublishUtils } = require("@yarnpkg/plugin-npm");

  function registryOf(configuration, manifest) {
    const scope = configuration.get("npmScopes").get(manifest.name.scope);
    const named =
      manifest.publishConfig?.registry ??
      scope?.get("npmPublishRegistry") ??
      configuration.get("npmPublishRegistry");
    // Yarn itself would pass over the registry that a scope is installed from, and so make a private package public.
    const own = scope?.get("npmRegistryServer");
    if (!named && own && own !== configuration.settings.get("npmRegistryServer").default)
      return npmConfigUtils.normalizeRegistry(own);
    return npmConfigUtils.getPublishRegistry(manifest, { configuration });
  }

  async function listingOf(configuration, { name, registry: stated }) {
    const manifest = Manifest.fromText(JSON.stringify({ name, publishConfig: { registry: stated } }));
    const [ident, registry] = [manifest.name, registryOf(configuration, manifest)];
    try {
      const authType = npmHttpUtils.AuthType.BEST_EFFORT;
      const options = { configuration, registry, ident, authType, jsonResponse: true };
      const answer = await npmHttpUtils.get(npmHttpUtils.getIdentUrl(ident), options);
      return { registry, versions: Object.keys(answer.versions ?? {}), latest: answer["dist-tags"]?.latest };
    } catch (error) {
      const isNew = (error.originalError ?? error).response?.statusCode === 404;
      return isNew ? { registry, versions: [] } : { registry, failure: error.message || error.code };
    }
  }

  class LookUp extends BaseCommand {
    static paths = [["tsmk", "look-up"]];

    async execute() {
      const configuration = await Configuration.find(this.context.cwd, this.context.plugins);
      const packages = JSON.parse(process.env.TSMK_REQUEST);
      const listings = await Promise.all(packages.map((each) => listingOf(configuration, each)));
      this.context.stdout.write(`${JSON.stringify(listings)}\n`);
    }
  }

  class Upload extends BaseCommand {
    static paths = [["tsmk", "upload"]];

    async execute() {
      const configuration = await Configuration.find(this.context.cwd, this.context.plugins);
      const { manifest, registry, tag, dir, tarball } = JSON.parse(process.env.TSMK_REQUEST);
      // An application under apps/ need not be one of Yarn's workspaces.
      const workspace = {
        cwd: dir,
        project: new Project(this.context.cwd, { configuration }),
        manifest: Manifest.fromText(JSON.stringify(manifest)),
      };
      const ident = structUtils.parseIdent(manifest.name);
      const provenance =
        manifest.publishConfig?.provenance ??
        (configuration.settings.has("npmPublishProvenance") && configuration.get("npmPublishProvenance"));
      try {
        const gitHead = await npmPublishUtils.getGitHead?.(dir);
        const details = { tag, registry, gitHead, provenance };
        const body = await npmPublishUtils.makePublishBody(workspace, readFileSync(tarball), details);
        const options = { configuration, registry, ident, jsonResponse: true, allowOidc: !!process.env.CI };
        await npmHttpUtils.put(npmHttpUtils.getIdentUrl(ident), body, options);
        return 0;
      } catch (error) {
        this.context.stderr.write(`${error.message}\n`);
        return 1;
      }
    }
  }

  return { commands: [LookUp, Upload] };
}

module.exports = { name: "plugin-tsmk", factory };
