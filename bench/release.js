// A release of a service with npm dependencies, beside the steps that people script for one.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { join } from "node:path";
import { TOOLS, install, run } from "./tools.js";
import { installed, put } from "./workloads.js";

const PACKAGES = ["effect", "rxjs", "zod"];
const BY_HAND = `mkdir -p "$0/bin" && cp -R dist package.json package-lock.json "$0" && cp "$1" "$0/bin" && cd "$0" &&
  npm ci --omit=dev --offline --no-audit --no-fund && tar czf ../by-hand.tar.gz .`;
const SERVER = `import { createServer } from "node:http";
createServer((_, response) => response.end()).listen(0, "127.0.0.1", () => console.log("listening"));
`;

function succeeds(...call) {
  const result = run(...call);
  assert.equal(result.status, 0, result.stdout + result.stderr);
  return result;
}

/** The milliseconds until its first output. */
async function timeToOutput([program, ...args], env) {
  const started = performance.now();
  const child = spawn(program, args, { env, stdio: ["ignore", "pipe", "inherit"] });
  const closed = once(child, "close");
  await once(child.stdout, "data");
  const milliseconds = performance.now() - started;
  child.kill();
  await closed;
  return milliseconds;
}

async function measureStart(dir, name, env, rounds) {
  const commands = [
    [process.execPath, join(dir, "server.js")],
    [join(dir, "_rel/service/bin/service"), "foreground"],
  ];
  const [starts, added] = [[], []];
  for (let round = 0; round < 10 * rounds; round++) {
    starts.push(run([process.execPath, join(dir, "empty.cjs")], dir, env).milliseconds);
    const times = [];
    for (const command of commands) times.push(await timeToOutput(command, { ...process.env, ...env }));
    added.push(times[1] - times[0]);
  }
  return [name, "Node on an empty script", [starts, added]];
}

/** Returns rows of a name, a peer, and the times of both. */
export async function measureRelease(scratch, workload, rounds) {
  const dir = join(scratch, "service");
  workload.write(dir);
  const versionOf = (name) => JSON.parse(fs.readFileSync(installed(`${name}/package.json`), "utf8")).version;
  const dependencies = Object.fromEntries(PACKAGES.map((name) => [name, versionOf(name)]));
  put(dir, "package.json", {
    name: "service",
    version: "1.0.0",
    type: "module",
    main: "server.js",
    dependencies,
  });
  put(dir, "server.js", SERVER);
  put(dir, "empty.cjs", "");
  put(dir, "release.config.ts", "export default {};\n");
  succeeds(["npm", "install", "--prefer-offline", "--no-audit", "--no-fund"], dir);
  install(dir, "tsmk");
  const [tsmk] = TOOLS.tsmk;

  const [peer, first, later] = [[], [], []];
  let edits = 0;
  const edit = () => {
    const file = join(dir, workload.editedFile);
    fs.writeFileSync(file, workload.edits["body edit"](fs.readFileSync(file, "utf8"), ++edits));
  };
  for (let round = 0; round < rounds; round++) {
    // With nothing kept of the runtime.
    const home = { TSMK_HOME: fs.mkdtempSync(join(scratch, "home-")) };
    succeeds([tsmk, "distclean", "app"], dir, home);
    fs.rmSync(join(scratch, "by-hand"), { recursive: true, force: true });
    peer.push(succeeds(["sh", "-c", BY_HAND, join(scratch, "by-hand"), process.execPath], dir).milliseconds);
    first.push(succeeds([tsmk, "rel"], dir, home).milliseconds);
    for (let count = 0; count < 3; count++) {
      edit();
      const { milliseconds, stdout } = succeeds([tsmk, "rel"], dir, home);
      assert.match(stdout, /TSC[^]*REL[^]*TAR/);
      later.push(milliseconds);
    }
    succeeds([tsmk, "shutdown"], dir, home);
  }
  const packagesIn = (archive) =>
    succeeds(["tar", "tzf", archive], dir)
      .stdout.match(/node_modules\/[^.].*[^/\n]$/gm)
      .sort();
  assert.deepEqual(packagesIn("_rel/service/service-1.0.0.tar.gz"), packagesIn("../by-hand.tar.gz"));

  const byHand = "copy, `npm ci --omit=dev`, `tar czf`";
  return [
    ["The first `rel`", byHand, [peer, first]],
    ["`rel` after a one-line edit, compiling included", byHand, [peer, later]],
    await measureStart(dir, "What `foreground` adds to a start", {}, rounds),
    await measureStart(
      dir,
      "The same without NODE_EXTRA_CA_CERTS",
      { NODE_EXTRA_CA_CERTS: undefined },
      rounds,
    ),
  ];
}
