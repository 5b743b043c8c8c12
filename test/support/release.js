// A project with a release, its installed copy, and a load to hold an upgrade against.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { Agent, get } from "node:http";
import { createServer } from "node:net";
import { join } from "node:path";
import { start } from "./rig.js";
import { DepsRig } from "./sources.js";

export const releaseConfig = (values) => ({
  "release.config.ts": `export default ${JSON.stringify(values)};\n`,
});

/** An HTTP service that answers with this expression. */
export const service = (answer, { before = "", after = "" } = {}) => `
import { createServer } from "node:http";
import { once } from "node:events";
const server = createServer((request, response) => {
  if (request.url !== "/hold") return void response.end(String(${answer}));
  response.flushHeaders();
  process.once("SIGUSR2", () => response.end("held"));
});
export async function start() {
  ${before}
  await once(server.listen(Number(process.env.PORT), "127.0.0.1"), "listening");
  console.log("listening");
  ${after}
}
export async function stop() {
  console.log("stopping");
  await new Promise((resolve) => server.close(resolve));
}
`;

export async function occupyPort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { port: server.address().port, free: () => new Promise((resolve) => server.close(resolve)) };
}

export function fetchText(port, agent = false, path = "/") {
  return new Promise((resolve, reject) => {
    get({ host: "127.0.0.1", port, path, agent }, (response) => {
      let text = "";
      response
        .on("error", reject)
        .on("data", (part) => (text += part))
        .on("end", () => resolve(text));
    }).on("error", reject);
  });
}

/** Keep-alive and new connections for as long as `work` takes, up to a bound. Returns the answers and failures. */
export async function underLoad(port, work) {
  const [answers, failures] = [new Set(), []];
  const agents = [false, false, false, ...Array.from({ length: 3 }, () => new Agent({ keepAlive: true }))];
  let isOver = false;
  const request = (agent) =>
    fetchText(port, agent).then(
      (text) => answers.add(text),
      (error) => failures.push(error.message),
    );
  await Promise.all(agents.map(request));
  const clients = agents.map(async (agent) => {
    for (let count = 0; count < 20_000 && !isOver; count++) await request(agent);
    await request(agent);
    if (agent) agent.destroy();
  });
  const result = await work().finally(() => (isOver = true));
  await Promise.all(clients);
  return { ...result, answers: [...answers], failures };
}

/** A plain JavaScript application called svc, whose release holds no runtime unless the test asks for one. */
export class ReleaseRig extends DepsRig {
  constructor(t, files = {}, definition = {}) {
    const manifest = { name: "@team/svc", version: "1.0.0", type: "module", main: "main.js" };
    // First, since the rig's own ending deletes the script.
    const stops = [];
    t.after(() => Promise.all(stops.map((stop) => stop())));
    super(t, { "package.json": manifest, ...releaseConfig({ runtime: false, ...definition }), ...files });
    this.manifest = manifest;
    this.installed = join(this.scratch, "installed 'here' é");
    stops.push(() => fs.existsSync(this.script) && this.control("stop"));
  }

  get script() {
    return join(this.installed, "bin/svc");
  }

  async choosePort() {
    const { port, free } = await occupyPort();
    await free();
    return (this.env.PORT = port);
  }

  /** Builds, and unpacks the archive with the system's tar. */
  async install(args = "") {
    await this.make(args);
    const [archive] = fs.readdirSync(this.path("_rel/svc")).filter((name) => /\d\.tar\.gz$/.test(name));
    fs.mkdirSync(this.installed, { recursive: true });
    execFileSync("tar", ["xzf", this.path(`_rel/svc/${archive}`)], { cwd: this.installed });
  }

  /** Returns the path of the upgrade archive. */
  async nextVersion(version, files) {
    this.write({ "package.json": { ...this.manifest, version }, ...files });
    await this.make("relup");
    return this.path(`_rel/svc/svc-${version}-upgrade.tar.gz`);
  }

  launch(args, { env, ...rest } = {}) {
    return start(this.script, args, { cwd: "/", env: { ...this.env, ...env }, ...rest });
  }

  control(...args) {
    return this.launch(args).done;
  }

  /** Expects success without a word on the standard error, and returns the output. */
  async tell(...args) {
    const { status, stdout, stderr } = await this.control(...args);
    assert.deepEqual({ status, stderr }, { status: 0, stderr: "" });
    return stdout.trim();
  }

  get log() {
    return fs.readFileSync(join(this.installed, "log/svc.log"), "utf8");
  }

  /** The command lines of the live processes that run from the installed release. */
  processes() {
    return execFileSync("ps", ["-A", "-ww", "-o", "args="], { encoding: "utf8" })
      .split("\n")
      .filter((line) => line.includes(`${this.scratch}/installed`));
  }
}
