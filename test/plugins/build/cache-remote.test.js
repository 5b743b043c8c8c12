import assert from "node:assert/strict";
import { hash } from "node:crypto";
import fs from "node:fs";
import { join, relative } from "node:path";
import { after, describe, it } from "node:test";
import { gunzipSync, gzipSync } from "node:zlib";
import {
  TOKEN,
  freePort,
  startNginx,
  startRelay,
  startTurboServer,
  stopTurboServer,
} from "../../support/cache-servers.js";
import { Rig, linesOf, rules } from "../../support/rig.js";
import { assertEqualsCleanBuild, member, workspace } from "../../support/typescript.js";

after(stopTurboServer);

/** The smallest library, since each of the many builds reads it twice. */
const options = { lib: ["es5"] };
const project = {
  ...workspace(["base", "app"]),
  ...member("base", { options, files: { "a.ts": "export const a = 1;\n" } }),
  ...member("app", { options, needs: ["base"], files: { "b.ts": 'export { a } from "base/a";\n' } }),
};
const [COMPILED, RESTORED] = ["TSC", "CACHE"].map((label) => [`${label} base`, `${label} app`]);

/** By kind of server: what a first build stores there, by path from the server's folder. */
const stored = new Map();

async function setUp(t, startServer, files = project) {
  const rig = new Rig(t, files);
  const server = await startServer(rig);
  Object.assign(rig.env, { REMOTE_CACHE: server.url, REMOTE_CACHE_TOKEN: TOKEN, RESIDENT: "0" });
  let machines = 0;
  const machine = () => rig.checkout(`m${++machines}`, `home-${machines}`);
  /** On a new machine, the build has to go well, with this one warning. */
  const warns = async (pattern, args = "", env = {}) => {
    const other = machine();
    const { status, stdout, stderr } = await other.run(`app ${args}`, { env });
    assert.match(stderr, /^tsmk: warning: the cache at http:\/\/127\.0\.0\.1:\d+ .*\n$/);
    assert.match(stderr, pattern);
    assert.deepEqual(
      [status, linesOf(stdout), other.read("packages/base/dist/a.js")],
      [0, COMPILED, "export const a = 1;\n"],
    );
    return other;
  };
  const fill = async () => {
    if (!stored.has(startServer)) {
      await machine().make("app REMOTE_CACHE_WRITE=1");
      stored.set(
        startServer,
        server.entries().map((file) => [relative(server.folder, file), fs.readFileSync(file)]),
      );
    }
    for (const [path, bytes] of stored.get(startServer))
      rig.write({ [relative(rig.dir, join(server.folder, path))]: bytes });
  };
  return { rig, server, machine, warns, fill };
}

/** As someone would who can write to the server. */
function forge(server, change) {
  for (const file of server.entries()) {
    const sealed = fs.readFileSync(file);
    const start = sealed.indexOf("\n") + 1;
    const [, header, body] = /^.*\n(.*)\n([^]*)$/.exec(gunzipSync(sealed.subarray(start)).toString());
    const value = JSON.parse(header);
    if (value[1].files === undefined) continue;
    change(value[1], value);
    const text = JSON.stringify(value);
    const entry = `tsmk-cache-1 ${hash("sha256", text, "base64url").slice(0, 22)}\n${text}\n${body}`;
    fs.writeFileSync(file, Buffer.concat([sealed.subarray(0, start), gzipSync(entry)]));
  }
}

for (const [name, startServer] of Object.entries({
  "turborepo-remote-cache": startTurboServer,
  nginx: startNginx,
})) {
  describe(name, () => {
    it("shares results between machines, once writing is switched on", async (t) => {
      const { rig, server, machine, warns } = await setUp(t, startServer);
      assert.deepEqual([await rig.make("app"), server.entries()], [COMPILED, []]);
      await warns(/answered 40[13]\. Check REMOTE_CACHE_TOKEN and its rights/, "REMOTE_CACHE_WRITE=1", {
        REMOTE_CACHE_TOKEN: "wrong",
      });
      assert.deepEqual(await machine().make("app REMOTE_CACHE_WRITE=1"), COMPILED);
      const other = machine();
      assert.deepEqual(await other.make("app"), RESTORED);
      await assertEqualsCleanBuild(other);
      assert.deepEqual((await other.make("clean app REMOTE_CACHE=")).slice(1), RESTORED);
      assert.deepEqual(await machine().make("app OFFLINE=1"), COMPILED);
      const found = await rig.exec("grep", ["-rl", TOKEN, rig.scratch, "--exclude=nginx.conf"]);
      assert.equal(found.stdout, "");
    });

    it("has its cut or corrupt entries refused, and mended by a writer", async (t) => {
      const { server, machine, warns, fill } = await setUp(t, startServer);
      await fill();
      for (const damage of [
        (bytes) => bytes.subarray(0, bytes.length >> 1),
        (bytes) => bytes.fill(7, 60, 64),
      ]) {
        for (const file of server.entries()) fs.writeFileSync(file, damage(fs.readFileSync(file)));
        await warns(/gave an entry that is damaged, so its task runs/, "REMOTE_CACHE_WRITE=1");
        assert.deepEqual(await machine().make("app"), RESTORED);
      }
    });

    it("takes two writers at once", async (t) => {
      const { rig, server, machine } = await setUp(t, startServer);
      // turborepo-remote-cache writes an entry in place, and would mix two that came in the same instant.
      const { url } = startServer === startTurboServer ? await startRelay(rig, server.url) : server;
      const results = await Promise.all(
        [machine(), machine()].map((each) => each.run(`app REMOTE_CACHE=${url} REMOTE_CACHE_WRITE=1`)),
      );
      assert.deepEqual(
        results.map(({ status }) => status),
        [0, 0],
      );
      const other = machine();
      assert.deepEqual(await other.make("app"), RESTORED);
      await assertEqualsCleanBuild(other);
    });
  });
}

describe("a server that lies", () => {
  it("cannot pass off an entry that the key did not sign", async (t) => {
    const { server, machine, warns, fill } = await setUp(t, startNginx);
    const env = { REMOTE_CACHE_KEY: "ours" };
    await fill();
    await warns(/an entry that is not signed, though REMOTE_CACHE_KEY is set/, "REMOTE_CACHE_WRITE=1", env);
    assert.deepEqual(await machine().make("app", { env }), RESTORED);
    await warns(/does not bear the signature of REMOTE_CACHE_KEY/, "", { REMOTE_CACHE_KEY: "theirs" });
    forge(server, (result) => result.messages.push(["stdout", "forged"]));
    await warns(/does not bear the signature/, "", env);
  });

  it("cannot have an entry write anything but its task's outputs", async (t) => {
    const { server, warns, fill } = await setUp(t, startNginx);
    await fill();
    for (const path of [
      "../planted.js",
      "packages/base/dist/../../../planted.js",
      "planted.js",
      "packages/base/dist/planted.sh",
      ".git/hooks/planted.js",
    ]) {
      forge(server, (result) => (result.files[0][0] = path));
      assert.equal(
        (await warns(/gave an entry that would write ".*planted.*", which is no /)).has(path),
        false,
      );
    }
    forge(server, (result) => (result.files[0][0] = "packages/base/src/a.ts"));
    await warns(/would write "packages\/base\/src\/a\.ts", which is no output of tsc:/);
    forge(server, (_, value) => (value[0] = "0".repeat(64)));
    await warns(/belongs to another key/);
  });

  it("cannot have more than the limit unpacked", async (t) => {
    const { server, warns, fill } = await setUp(t, startNginx);
    await fill();
    const bomb = Buffer.concat([
      Buffer.from("tsmk-remote-1 \n"),
      ...Array(1100).fill(gzipSync(Buffer.alloc(2 ** 20))),
    ]);
    for (const file of server.entries()) fs.writeFileSync(file, bomb);
    await warns(/unpacks to more than 1056 MB/);
    for (const file of server.entries()) fs.truncateSync(file, 2 ** 32);
    await warns(/is larger than 1056 MB/);
  });
});

describe("a server in trouble", () => {
  it("costs one warning, whether it fails, breaks off, stalls or is gone", async (t) => {
    const { rig, server, machine, warns, fill } = await setUp(t, startTurboServer);
    await fill();
    const relay = await startRelay(rig, server.url);
    const args = `REMOTE_CACHE=${relay.url} REMOTE_CACHE_WRITE=1 REMOTE_CACHE_API=turbo`;
    assert.deepEqual(await machine().make(`app ${args}`), RESTORED);
    const begin = (response, body, then) =>
      response.writeHead(200, { "content-length": body.length }).write(body.subarray(0, 9), then);
    for (const [fault, pattern] of [
      [
        (response) => response.writeHead(500).end(),
        /answered 500\. Check the URL and the server\. This run goes on without it/,
      ],
      [(response) => response.writeHead(401).end(), /answered 401/],
      [
        (response, body) => void begin(response, body, () => response.destroy()),
        /broke off a transfer|is damaged/,
      ],
      [
        (response, body) => void begin(response, body),
        /is too slow\. Check the server, or raise REMOTE_CACHE_TIMEOUT/,
      ],
      [() => {}, /is too slow/],
    ]) {
      Object.assign(relay, { fault, requests: [] });
      await warns(pattern, `${args} REMOTE_CACHE_TIMEOUT=${/slow/.test(pattern.source) ? 0 : 60}`);
      assert.ok(
        /damaged/.test(pattern.source) || relay.requests.length === 1,
        `${relay.requests.length} requests`,
      );
    }
    await warns(
      /cannot be reached \(ECONNREFUSED\)/,
      `REMOTE_CACHE=http://someone:100%hidden@127.0.0.1:${await freePort()}`,
    );
  });

  it("does not hold up Ctrl-C", async (t) => {
    const { rig, server } = await setUp(t, startNginx);
    const relay = await startRelay(rig, server.url);
    const run = rig.start(`app REMOTE_CACHE=${relay.url} REMOTE_CACHE_TIMEOUT=3000`);
    relay.fault = () => void run.child.kill("SIGINT");
    const { status, stderr } = await run.done;
    assert.deepEqual([status, stderr, rig.has("packages/base/dist")], [130, "", false]);
  });

  it("still takes small entries after it refused a large one", async (t) => {
    const made = (size) => ({ cache: true, run: `head -c ${size} /dev/urandom > $@` });
    const { machine } = await setUp(
      t,
      (rig) => startNginx(rig, { maxBody: "10k" }),
      rules({ large: made(50_000), small: made(50) }),
    );
    assert.match(
      (await machine().run("large small REMOTE_CACHE_WRITE=1")).stderr,
      /refused an entry as too large\. Raise the server's limit\.\n$/,
    );
    assert.deepEqual(await machine().make("large small"), ["GEN large", "CACHE small"]);
  });
});

describe("the settings", () => {
  it("send a login as Basic, and a team as its slug or id", async (t) => {
    const { rig, server, machine } = await setUp(t, startNginx);
    const relay = await startRelay(rig, server.url);
    await machine().make(`app REMOTE_CACHE=${relay.url} REMOTE_CACHE_API=turbo REMOTE_CACHE_TEAM=team_1`, {
      env: { REMOTE_CACHE_TOKEN: "a:b" },
    });
    assert.equal(relay.requests[0].headers.authorization, "Basic YTpi");
    assert.match(relay.requests[0].url, /^\/cache\/v8\/artifacts\/[\da-f]{64}\?teamId=team_1$/);
  });

  it("are checked", async (t) => {
    const rig = new Rig(t, project);
    await rig.refuses(
      "app REMOTE_CACHE=me:hidden@cache.test",
      'REMOTE_CACHE: "cache.test" is no URL of a server. Start it with https:// or http://.',
    );
    await rig.refuses(
      "app REMOTE_CACHE=http://127.0.0.1 REMOTE_CACHE_API=s3",
      'REMOTE_CACHE_API: no protocol "s3". Write turbo, http or auto.',
    );
  });
});
