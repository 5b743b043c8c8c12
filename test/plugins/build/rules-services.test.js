import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { freePort } from "../../support/cache-servers.js";
import { openGate, waitAt } from "../../support/gate.js";
import { fetchText, occupyPort } from "../../support/release.js";
import { Rig, config, linesOf, rules } from "../../support/rig.js";
import { member, single, workspace } from "../../support/typescript.js";
import { startWatch } from "../../support/watch.js";

const SERVER = `import { createServer } from "node:http";
import { readFileSync } from "node:fs";
const text = readFileSync("word", "utf8");
createServer((_, response) => response.end(text)).listen(process.env.PORT, "127.0.0.1", () => console.log("listening for " + text));
process.on("SIGTERM", () => setImmediate(() => (console.log("stopping"), process.exit())));`;
const ASK = `node -e 'fetch("http://127.0.0.1:" + process.env.PORT).then((r) => r.text()).then((text) => console.log("got " + text))'`;

async function withServer(t, check, more = {}, rest = {}) {
  const rig = new Rig(t, { "server.mjs": SERVER, word: "one" });
  const port = (rig.env.PORT = await freePort());
  rig.write(
    rules(
      {
        db: { service: check(port), inputs: ["word"], run: "node server.mjs; echo never" },
        ask: { phony: true, inputs: ["db"], run: ASK },
        ...more,
      },
      rest,
    ),
  );
  return { rig, port };
}

describe("a service", () => {
  for (const [name, check] of Object.entries({
    port: (port) => ({ port }),
    URL: (port) => ({ url: `http://127.0.0.1:${port}/health` }),
    "log line": () => ({ log: "listening" }),
  })) {
    it(`is waited for by its ${name}, and stopped gently at the end`, async (t) => {
      const { rig, port } = await withServer(t, check);
      const lines = await rig.make("ask");
      assert.deepEqual(lines.toSorted(), [
        "RUN ask",
        "START db",
        "db | listening for one",
        "db | stopping",
        "got one",
      ]);
      await assert.rejects(fetchText(port), /ECONNREFUSED/);
    });
  }

  it("is waited for by suites", async (t) => {
    const { rig } = await withServer(t, (port) => ({ port }), {}, { testNeeds: ["db"] });
    rig.write({
      "test/api_SUITE.mjs":
        'import { it } from "node:test";\nit("answers", () => fetch("http://127.0.0.1:" + process.env.PORT));\n',
    });
    assert.ok((await rig.make("ct")).includes("1 passed, 0 failed, 0 skipped"));
    assert.ok(!(await rig.make("eunit")).includes("START db"));
  });

  for (const signal of ["SIGHUP", "SIGINT", "SIGKILL"]) {
    it(`keeps tsmk running as a goal, holds no lock, and dies with it on ${signal}`, async (t) => {
      const rig = new Rig(
        t,
        rules({
          db: { service: true, run: `trap '' HUP INT TERM; ${waitAt("db")}` },
          up: { phony: true, inputs: ["db"] },
          out: { run: "touch out" },
        }),
      );
      const gate = await openGate(t, rig);
      const run = rig.start("up");
      const { gone } = await gate.reached("db");
      assert.equal((await rig.run("out")).status, 0);
      run.child.kill(signal);
      await gone;
      assert.equal((await run.done).status, { SIGHUP: 129, SIGINT: 130, SIGKILL: null }[signal]);
    });
  }

  it("that ends, is never ready, or finds its port taken is a failure", async (t) => {
    const { port, free } = await occupyPort();
    t.after(free);
    const rig = new Rig(t);
    await openGate(t, rig);
    const fails = (service, run, message) => {
      rig.write(config(`rules: { db: { service: ${service}, run: ${JSON.stringify(run)} } }`));
      return rig.refuses("db", message, 1);
    };
    const origin = 'tsmk.config.ts: rules["db"]';
    await fails("{ log: /re.dy/ }", "exit 3", `${origin}: it ended with status 3 before it was ready.`);
    await fails("{ log: /re.dy/ }", "echo ready; exit 3", "db ended with status 3.");
    await fails(
      '{ log: "ready", timeout: 0.1 }',
      waitAt("db"),
      `${origin}: it is not ready after 0.1 s: no line holds "ready". Mend its check, or raise its timeout.`,
    );
    await fails(
      `{ port: ${port} }`,
      "true",
      `${origin}: port ${port} is in use. Stop what listens there, or choose another.`,
    );
    rig.write(rules({ db: { service: { prot: 1 }, run: "true" } }));
    await rig.refuses("db", `${origin}.service has no field "prot". Did you mean "port"?`);
    rig.write(rules({ db: { service: true } }));
    await rig.refuses(
      "db",
      `${origin} is a service, so it needs a plain name, and a shell command as its run.`,
    );
  });

  it("is restarted by a watch for its own inputs alone, and stopped once it is not wanted", async (t) => {
    const up = { phony: true, inputs: ["db", "out"] };
    const { rig, port } = await withServer(t, (given) => ({ port: given }), {
      up,
      out: { inputs: ["in"], run: "cp in out" },
    });
    rig.write({ in: "1" });
    const watch = startWatch(rig, "--watch --json -j1 up");
    assert.deepEqual((await watch.next()).lines.slice(-2), ["START db", "GEN out"]);
    rig.write({ in: "2" });
    assert.deepEqual((await watch.next()).lines, ["GEN out"]);
    rig.write({ word: "two" });
    assert.deepEqual([(await watch.next()).lines, await fetchText(port)], [["START db"], "two"]);
    rig.write(rules({ up: { phony: true } }));
    await watch.eventually(({ tasks }) => assert.ok(tasks.every(({ name }) => name !== "db")));
    await assert.rejects(fetchText(port), /ECONNREFUSED/);
  });
});

describe("dev", () => {
  const AMBIENT =
    "declare const console: { log(...words: unknown[]): void }, setInterval: Function, process: { env: any; argv: string[] };\n";

  it("runs the application, and restarts it only after a green build that changes it", async (t) => {
    const main = `import { word } from "lib/a";\n${AMBIENT}export function start() { setInterval(() => {}, 1e6); console.log("up", word, process.env.MODE, process.argv.slice(2)); }\nexport function stop() { console.log("down", word); }\n`;
    const rig = new Rig(t, {
      ...workspace(["lib", "web", "other"]),
      ...member("lib", { files: { "a.ts": 'export const word: string = "one";\n' } }),
      ...member("web", { needs: ["lib"], files: { "main.ts": main } }),
      ...member("other", { files: { "b.ts": "export {};\n" } }),
      "packages/web/.env": Buffer.from("\uFEFFMODE=café\r\n", "utf16le"),
    });
    const watch = startWatch(rig, "dev --json DEV_ARGS=-x");
    const after = async (files) => (
      rig.write(files),
      (await watch.next()).lines.filter((line) => line.startsWith("DEV"))
    );
    assert.deepEqual(await after({}), ["DEV web"]);
    await watch.sees("up one café [ '-x' ]");
    assert.deepEqual(await after({ "packages/other/src/b.ts": "export const b = 1;\n" }), []);
    assert.deepEqual(
      await after({ "packages/lib/src/a.ts": 'export const word: string = "one";\nexport type Only = 1;\n' }),
      [],
    );
    assert.deepEqual(
      await after({ "packages/lib/src/a.ts": 'export const word: string = "two", bad: 1 = 2;\n' }),
      [],
    );
    assert.deepEqual(await after({ "packages/lib/src/a.ts": 'export const word: string = "three";\n' }), [
      "DEV web",
    ]);
    await watch.sees("up three");
    const { status, stderr } = await watch.stop("SIGHUP");
    assert.deepEqual(
      [status, stderr.match(/^(up|down) \w+/gm)],
      [129, ["up one", "down one", "up three", "down three"]],
    );
  });

  it("outlives a crash, and says what it lacks", async (t) => {
    const rig = new Rig(t, single({ "src/other.ts": "export {};\n" }));
    const watch = startWatch(rig, "dev");
    await watch.sees(
      'solo has no main module for dev to run. Name one as "main" in package.json, or as DEV_MAIN.',
    );
    rig.write({ "src/main.ts": 'throw new Error("no");\n' });
    await watch.sees("tsmk: solo ended with status 1.");
    rig.write({ "src/main.ts": `${AMBIENT}console.log("well now");\nexport {};\n` });
    await watch.sees("well now\n");
    assert.deepEqual(linesOf((await rig.run("dev -n")).stdout), ["DEV solo", "node dist/main.js"]);
  });
});
