// A real npm registry on loopback, with no uplink, and the package managers to use it.
import assert from "node:assert/strict";
import { hash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runServer } from "verdaccio";
import { executable, repository } from "./rig.js";
import { packed } from "./sources.js";

export async function startRegistry() {
  const dir = fs.mkdtempSync(join(tmpdir(), "tsmk-registry-"));
  const server = await runServer({
    self_path: dir,
    configPath: join(dir, "config.yaml"),
    storage: join(dir, "storage"),
    uplinks: {},
    auth: { htpasswd: { file: join(dir, "htpasswd") } },
    packages: {
      "@private/*": { access: "$authenticated", publish: "$authenticated" },
      "**": { access: "$all", publish: "$all" },
    },
    middlewares: { audit: { enabled: false } },
    web: { enable: false },
    log: { type: "stdout", level: "silent" },
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const host = `//127.0.0.1:${server.address().port}/`;
  const url = `http:${host}`;
  const login = await fetch(`${url}-/user/org.couchdb.user:tester`, {
    method: "PUT",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ name: "tester", password: "a test password" }),
  });
  const { token } = await login.json();
  return {
    url,
    /** The line of an .npmrc that opens the scope @private. */
    login: `${host}:_authToken=${token}`,
    token,
    /** Sends what `npm publish` would, which takes a second to start. */
    async publish(manifest, files, tag = "latest") {
      const { name, version } = manifest;
      const bytes = packed({ ...files, "package.json": JSON.stringify(manifest) });
      const file = `${name}-${version}.tgz`;
      const dist = {
        tarball: `${url}${name}/-/${file}`,
        shasum: hash("sha1", bytes),
        integrity: `sha512-${hash("sha512", bytes, "base64")}`,
      };
      const response = await fetch(url + name.replace("/", "%2f"), {
        method: "PUT",
        headers: { "content-type": "application/json", authorization: `Bearer ${token}` },
        body: JSON.stringify({
          name,
          "dist-tags": { [tag]: version },
          versions: { [version]: { ...manifest, dist } },
          _attachments: { [file]: { data: bytes.toString("base64"), length: bytes.length } },
        }),
      });
      assert.equal(response.status, 201, await response.text());
    },
    stop() {
      server.close();
      server.closeAllConnections();
      fs.rmSync(dir, { recursive: true, force: true });
    },
  };
}

const SCRIPTS = {
  pnpm: "pnpm/bin/pnpm.cjs",
  "yarn@1": "yarn/bin/yarn.js",
  "yarn@4": "@yarnpkg/cli-dist/bin/yarn.js",
};

/** Its install script, which would choose the binary for this machine, is not run. */
function bunBinary() {
  const folder = repository("test/node_modules/@oven");
  return join(folder, fs.readdirSync(folder).sort()[0], "bin/bun");
}

/** Points every package manager at the registry alone, and puts this one on the PATH. */
export function useRegistry(rig, { url }, manager) {
  const bin = join(rig.scratch, "bin");
  fs.mkdirSync(bin);
  if (manager in SCRIPTS) {
    executable(`#!/bin/sh\nexec node "${repository(`test/node_modules/${SCRIPTS[manager]}`)}" "$@"\n`)(
      join(bin, manager.split("@")[0]),
    );
  }
  if (manager === "bun") fs.symlinkSync(bunBinary(), join(bin, "bun"));
  for (const name of Object.keys(rig.env)) if (/^(npm_config|yarn|xdg)_/i.test(name)) delete rig.env[name];
  const yarn = {
    YARN_NPM_REGISTRY_SERVER: url,
    YARN_UNSAFE_HTTP_WHITELIST: "127.0.0.1",
    YARN_ENABLE_TELEMETRY: "0",
    YARN_NPM_MINIMAL_AGE_GATE: "0",
  };
  Object.assign(
    rig.env,
    manager === "yarn@4" ? yarn : { YARN_REGISTRY: url, YARN_DISABLE_SELF_UPDATE_CHECK: "true" },
    {
      PATH: `${bin}:${rig.env.PATH}`,
      HOME: rig.scratch,
      DO_NOT_TRACK: "1",
      npm_config_registry: url,
      npm_config_update_notifier: "false",
    },
  );
}
