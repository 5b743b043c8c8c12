// Real repositories and servers for dependencies to come from.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Header } from "tar";
import { Rig, linesOf } from "./rig.js";

export const inFolder = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

/** A package that has to be compiled. `code` is an expression for its export `value`. */
export const library = (name, code, manifest = {}, imports = []) => ({
  "package.json": { name, version: "1.0.0", type: "module", exports: "./dist/index.js", ...manifest },
  "src/index.ts": `${imports.map((other) => `import { value as ${other} } from "${other}";\n`).join("")}export const value = ${code};\n`,
});

/** A package that needs no build. */
export const prebuilt = (name, value, manifest = {}) => ({
  "package.json": JSON.stringify({ name, version: "1.0.0", type: "module", main: "index.js", ...manifest }),
  "index.js": `export const value = ${JSON.stringify(value)};\n`,
});

export const configOf = (values) => ({ "tsmk.config.js": `export default ${JSON.stringify(values)};\n` });

/** A project with its dependencies' sources beside it. */
export class DepsRig extends Rig {
  constructor(t, files = {}, name = undefined) {
    super(t, { "package.json": { name: "app", type: "module" }, ...files }, name);
    const identity = { NAME: "tsmk", EMAIL: "tsmk@localhost" };
    for (const role of ["AUTHOR", "COMMITTER"])
      for (const [key, value] of Object.entries(identity)) this.env[`GIT_${role}_${key}`] = value;
    // Nothing here may reach a registry but the one that a test starts.
    Object.assign(this.env, {
      HOME: this.scratch,
      HGUSER: "tsmk",
      GIT_CONFIG_NOSYSTEM: "1",
      npm_config_offline: "true",
      npm_config_update_notifier: "false",
    });
  }

  configure(values) {
    this.write(configOf(values));
  }

  /** Writes a folder beside the project, and returns its path from there. */
  beside(name, files) {
    this.write(inFolder(`../${name}`, files));
    return `../${name}`;
  }

  tool(program, folder, ...args) {
    return execFileSync(program, args, {
      cwd: this.path(folder),
      env: this.env,
      encoding: "utf8",
      stdio: "pipe",
    }).trim();
  }

  /** Commits to the git repository beside the project, and returns the commit. */
  commit(name, files, tag) {
    const folder = this.beside(name, files);
    if (!this.has(`${folder}/.git`)) this.tool("git", folder, "init", "--initial-branch=main");
    this.tool("git", folder, "add", "--all");
    this.tool("git", folder, "commit", "--message=Change");
    if (tag) this.tool("git", folder, "tag", "--annotate", "--message=Release", tag);
    return this.tool("git", folder, "rev-parse", "HEAD");
  }

  url(name) {
    return `file://${join(this.scratch, name)}`;
  }

  get lock() {
    return JSON.parse(this.read("tsmk.lock")).deps;
  }

  /** What Node gets for the export `value` of a package. */
  async valueOf(name, cwd = this.dir) {
    const code = `import("${name}").then(({ value }) => console.log(JSON.stringify(value)))`;
    const { stdout, stderr } = await this.exec(process.execPath, ["-e", code], { cwd });
    assert.equal(stderr, "");
    return JSON.parse(stdout);
  }

  /** Expects success, and returns the lines and the warnings. */
  async warns(args, options) {
    const { status, stdout, stderr } = await this.run(args, options);
    assert.equal(status, 0, stdout + stderr);
    return [linesOf(stdout), linesOf(stderr).map((line) => line.replace("tsmk: warning: ", ""))];
  }

  /** As after a fresh clone, on a machine that has never built it. */
  forget({ cache = true } = {}) {
    this.write({
      deps: null,
      node_modules: null,
      ".tsmk": null,
      dist: null,
      ...(cache && { "../home": null }),
    });
  }

  /** The lock file and everything under deps/, tsmk's state included. */
  everything() {
    const files = [...this.list("deps"), ...(this.has("tsmk.lock") ? ["tsmk.lock"] : [])];
    return files.map((path) => [path, fs.lstatSync(this.path(path)).isFile() && this.read(path)]);
  }
}

/** A gzipped archive with exactly these entries. A value is a file's text, or the fields of a header. */
export function tarball(entries) {
  const blocks = Object.entries(entries).flatMap(([path, given]) => {
    const body = Buffer.from(typeof given === "string" || Buffer.isBuffer(given) ? given : "");
    const header = new Header({
      path,
      type: "File",
      mode: 0o644,
      size: body.length,
      mtime: new Date(0),
      ...(body.length === 0 && given),
    });
    header.encode();
    return [header.block, body, Buffer.alloc(-body.length & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

export const packed = (files) => tarball(inFolder("package", files));

/** An HTTP server on loopback. A route is the bytes to send, or a handler; `requests` lists the paths asked for. */
export async function serve(t, routes) {
  const requests = [];
  const server = createServer((request, response) => {
    const path = new URL(request.url, "http://any").pathname;
    requests.push(path);
    const route = routes[path] ?? routes["*"];
    if (typeof route === "function") route(response, request);
    else response.writeHead(route === undefined ? 404 : 200).end(route);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests, routes };
}
