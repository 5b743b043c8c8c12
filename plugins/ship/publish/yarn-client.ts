// Publishing with Yarn 2 and later. Its own command cannot take a tarball, so it is lent a plugin that can.
import { resolve } from "node:path";
import type { Build } from "../../../core/api/index.js";
import { ownFile } from "../../shared/own-files.js";
import { runManager } from "../../shared/tools/run-manager.js";
import { hasTerminal, lookUpError, statedRegistry, type Client, type Listing } from "./registry.js";
import { textInTarball } from "./tarball.js";

function environmentFor(request: unknown): Record<string, string> {
  const plugins = [process.env["YARN_PLUGINS"], ownFile("plugins/ship/publish/templates/yarn-plugin.cjs")];
  return { YARN_PLUGINS: plugins.filter(Boolean).join(";"), TSMK_REQUEST: JSON.stringify(request) };
}

export const yarnClient = (build: Build): Client => ({
  async lookUp(packs) {
    const request = packs.map((pack) => ({ name: pack.name, registry: statedRegistry(pack) }));
    const printed = await runManager(build, "yarn", ["tsmk", "look-up"], { env: environmentFor(request) });
    const answers = JSON.parse(printed.trim().split("\n").at(-1)!) as (Listing & { failure?: string })[];
    for (const [index, { registry, failure }] of answers.entries())
      if (failure !== undefined)
        throw lookUpError(packs[index]!, registry, `${failure}. Check its address and token in .yarnrc.yml.`);
    return answers;
  },
  async upload(tools, { pack, registry, tag }) {
    const manifest: unknown = JSON.parse(textInTarball(pack.tarball, "package.json"));
    const request = { manifest, registry, tag, dir: resolve(pack.app.dir), tarball: resolve(pack.tarball) };
    const options = { env: environmentFor(request), interactive: hasTerminal() };
    await runManager(tools, "yarn", ["tsmk", "upload"], options);
  },
});
