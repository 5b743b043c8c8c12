import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { describe, it } from "node:test";
import { openGate } from "../../support/gate.js";
import {
  ReleaseRig,
  fetchText,
  occupyPort,
  releaseConfig,
  service,
  underLoad,
} from "../../support/release.js";
import { start } from "../../support/rig.js";
import { tarball } from "../../support/sources.js";

async function installed(t, main, definition, files) {
  const rig = new ReleaseRig(t, { "main.js": main, ...files }, definition);
  await rig.install();
  return [rig, await rig.choosePort()];
}

const outcome = ({ status, stderr }) => [status, stderr];
const waitInCode = (name) =>
  `await new Promise((go) => process.getBuiltinModule("net").connect(Number(process.env.GATE_PORT), "127.0.0.1").on("data", go).write("${name}"));`;

/** A request that has reached the service, and is answered on SIGUSR2. */
async function hold(port) {
  const [response] = await once(get({ host: "127.0.0.1", port, path: "/hold", agent: false }), "response");
  return { answer: response.toArray().then(String) };
}

describe("bin/NAME", { concurrency: 2 }, () => {
  it("starts, answers, restarts and stops, through a link", async (t) => {
    const [rig, port] = await installed(t, `${service("process.pid")} export const answer = 42;`);
    assert.deepEqual(outcome(await rig.control("stop")), [0, "svc: it is not running.\n"]);
    assert.deepEqual(
      await Promise.all(["status", "ping", "pid"].map(async (word) => (await rig.control(word)).status)),
      [3, 1, 1],
    );
    fs.symlinkSync(rig.script, join(rig.scratch, "first"));
    fs.symlinkSync("../first", rig.path("second"));
    assert.equal((await rig.exec("./second", ["start"])).status, 0);
    const pid = await fetchText(port);
    assert.deepEqual([await rig.tell("pid"), await rig.tell("ping")], [pid, "pong"]);
    assert.match(await rig.tell("status"), /^svc 1\.0\.0 is running\n/);
    assert.equal(fs.statSync(join(rig.installed, "run")).mode & 0o777, 0o700);
    assert.deepEqual(outcome(await rig.control("start")), [
      1,
      "svc: it is running already. Stop it first, or restart it.\n",
    ]);

    for (const [code, value] of [
      ["app.answer", "42"],
      ['(await import("./main.js")).answer + require("./package.json").version', "421.0.0"],
      ["const a = 1; ({ a })", "{ a: 1 }"],
      ["const a = await 2; return a", "2"],
    ])
      assert.equal(await rig.tell("eval", code), value);
    assert.deepEqual(outcome(await rig.control("eval", "nope")), [
      1,
      "svc: ReferenceError: nope is not defined\n",
    ]);
    const attached = rig.launch(["attach"], { stdio: "pipe" });
    attached.child.stdin.write('throw new Error("mine")\nconsole.log("logged", app.answer)\n');
    await attached.sees("logged 42");
    attached.child.stdin.end();
    assert.equal((await attached.done).status, 0);
    assert.equal(await fetchText(port), pid);

    await rig.tell("restart");
    assert.notEqual(await fetchText(port), pid);
    await rig.tell("stop");
    assert.deepEqual([rig.log.match(/^stopping$/gm).length, rig.processes()], [2, []]);
    assert.match(
      (await rig.control("stat")).stderr,
      /^svc: no command "stat". Did you mean "start"\?\nUsage/,
    );
  });

  it("lets only one of many starts win, after a killed supervisor too", async (t) => {
    const [rig, port] = await installed(t, service("process.ppid"));
    for (let round = 0; round < 2; round++) {
      const results = await Promise.all(Array.from({ length: 4 }, () => rig.control("start")));
      assert.deepEqual(results.map(({ status }) => status).sort(), [0, 1, 1, 1]);
      if (round === 1) break;
      const { answer } = await hold(port);
      process.kill(Number(await fetchText(port)), "SIGKILL");
      await assert.rejects(answer);
      assert.deepEqual(outcome(await rig.control("stop")), [0, "svc: it is not running.\n"]);
    }
  });

  it("says why a start failed, and leaves no process", async (t) => {
    const [rig] = await installed(
      t,
      service(1, { before: 'console.log("a clue"); await eval(process.env.FIRST ?? "");' }),
    );
    const fails = async (env, message) => {
      const { status, stderr } = await rig.launch(["start"], { env }).done;
      assert.match(stderr, message);
      assert.deepEqual([status, rig.processes()], [1, []]);
      return stderr;
    };
    const { port, free } = await occupyPort();
    t.after(free);
    assert.doesNotMatch(
      await fails({ PORT: port }, RegExp(`did not start: port ${port} is in use.*\n.*\na clue\n$`)),
      /\n +at /,
    );
    await fails(
      { FIRST: 'throw new Error("no database")' },
      /^svc: 1\.0\.0 did not start: Error: no database\nThe end of .*svc\.log:\na clue\n/,
    );
    await fails(
      { FIRST: 'import("left")' },
      /did not start: Cannot find package 'left'.* Is it among the dependencies\?/,
    );
    await fails(
      { FIRST: "new Promise(() => {})" },
      /did not start: its start waits for something that can never happen/,
    );
    await fails(
      { FIRST: "for (;;);", RELEASE_START_TIMEOUT: "0.5" },
      /did not start: it was not ready within 0.5 s/,
    );
    const { status, stderr } = await rig.launch(["foreground"], { env: { PORT: port } }).done;
    assert.deepEqual(
      [status, stderr],
      [1, `svc: 1.0.0 did not start: port ${port} is in use. Stop what listens there, or choose another.\n`],
    );
  });

  it("in the foreground passes on signals and the exit status, and lets a request end", async (t) => {
    const [rig, port] = await installed(t, `${service(1)} process.on("SIGHUP", () => process.exit(7));`);
    const first = rig.launch(["foreground"]);
    await first.sees("listening");
    const { answer } = await hold(port);
    first.child.kill("SIGTERM");
    await first.sees("stopping");
    first.child.kill("SIGUSR2");
    assert.deepEqual(
      [await answer, await first.done],
      ["held", { status: 0, signal: null, stdout: "listening\nstopping\n", stderr: "" }],
    );
    const second = rig.launch(["foreground"]);
    await second.sees("listening");
    second.child.kill("SIGHUP");
    assert.deepEqual([(await second.done).status, rig.processes()], [7, []]);
  });

  const PLAIN = {
    "main.js":
      'import { createServer } from "node:http"; import { pathToFileURL } from "node:url";\nif (import.meta.url === pathToFileURL(process.argv[1]).href)',
    "main.cjs": 'const { createServer } = require("node:http");\nif (require.main === module)',
  };
  for (const [main, head] of Object.entries(PLAIN)) {
    it(`runs a plain ${main} that listens, with its own handler`, async (t) => {
      const code = `${head} { const server = createServer((_, response) => response.end("plain")).listen(process.env.PORT, "127.0.0.1");
        process.on("SIGTERM", () => server.close(() => console.log("its own end"))); }`;
      const [rig, port] = await installed(t, "", { main }, { [main]: code });
      await rig.tell("start");
      assert.equal(await fetchText(port), "plain");
      assert.match(
        (await rig.launch(["start"], { env: { RELEASE_STATE_DIR: join(rig.scratch, "other") } }).done).stderr,
        /is in use/,
      );
      await rig.tell("stop");
      assert.match(rig.log, /its own end\n.*stopped\n$/);
    });
  }

  it("kills what does not stop in time, and what it started", async (t) => {
    const rig = new ReleaseRig(
      t,
      {
        "main.cjs":
          'module.exports = { start() { require("child_process").spawn(process.execPath, [process.env.GATE_SCRIPT, "child"]); }, stop: () => new Promise(() => {}) };',
      },
      { main: "main.cjs", stopTimeout: 0.2 },
    );
    const gate = await openGate(t, rig);
    await rig.install();
    await rig.tell("start");
    const { gone } = await gate.reached("child");
    assert.deepEqual(outcome(await rig.control("stop")), [
      0,
      "svc: it did not stop within 0.2 s (stopTimeout), and was killed.\n",
    ]);
    await gone;
  });

  it("restarts after a crash, with growing pauses, up to the limit", async (t) => {
    const rig = new ReleaseRig(
      t,
      {
        "main.js": `export function start() { (async () => { ${waitInCode("up")} throw new Error("boom"); })(); }
      import { spawn } from "node:child_process"; spawn(process.execPath, [process.env.GATE_SCRIPT, "witness"], { stdio: "ignore" });`,
      },
      { restarts: 2 },
    );
    const gate = await openGate(t, rig);
    await rig.install();
    await rig.tell("start");
    const witness = await gate.reached("witness");
    for (let run = 0; run < 3; run++) (await gate.reached("up")).release();
    await witness.gone;
    assert.deepEqual(rig.log.match(/(?<=crashed: Error: boom ).*/g), [
      "Restarting in 0.1 s.",
      "Restarting in 0.2 s.",
      "Giving up after 2 restarts in a row (restarts).",
    ]);
    assert.equal((await rig.control("status")).status, 3);
  });

  it("rotates the log by size and count, in whole lines", async (t) => {
    const [rig] = await installed(
      t,
      "export function start() { for (let n = 0; n < 500; n++) console.log(`line ${n}`); }",
      { logSize: 1000, logCount: 3 },
    );
    await rig.tell("start");
    await rig.tell("stop");
    const names = fs.readdirSync(join(rig.installed, "log"));
    assert.deepEqual(names, ["svc.log", "svc.log.1", "svc.log.2"]);
    const texts = names.toReversed().map((name) => fs.readFileSync(join(rig.installed, "log", name), "utf8"));
    assert.ok(texts.every((text) => text.length <= 1000 && /^(line|=====) [^]*\n$/.test(text)));
    const numbers = texts
      .join("")
      .match(/(?<=line )\d+/g)
      .map(Number);
    assert.deepEqual(
      numbers,
      numbers.map((_, index) => 500 - numbers.length + index),
    );
  });

  it("reads its config as people save it, under the environment", async (t) => {
    const env = '# é\r\nexport A = one # two\r\nB="a\\nb #"\r\nC=\'$(x) "y"\'\r\nD=file\r\nE=#é\r\n';
    const files = {
      "config/app.env": Buffer.from(`\uFEFF${env}`, "utf16le"),
      "config/node.args": '\uFEFF# memory\r\n--stack-trace-limit=7 --title "a #b" # why\r\n',
    };
    const [rig] = await installed(
      t,
      'console.log(JSON.stringify([..."ABCDE", "NODE_OPTIONS"].map((name) => process.env[name]).concat(process.execArgv)));',
      {},
      files,
    );
    const { stdout } = await rig.launch(["foreground"], { env: { D: "set", NODE_OPTIONS: "--no-warnings" } })
      .done;
    assert.deepEqual(JSON.parse(stdout), [
      "one",
      "a\nb #",
      '$(x) "y"',
      "set",
      "#é",
      "--no-warnings",
      "--stack-trace-limit=7",
      "--title",
      "a #b",
    ]);
    fs.writeFileSync(join(rig.installed, "config/app.env"), Buffer.from("\nA=caf\xe9", "latin1"));
    assert.deepEqual(outcome(await rig.control("start")), [
      2,
      "svc: config/app.env:2: this is not UTF-8 text. Save the file as UTF-8.\n",
    ]);
  });

  it("gives console a real terminal", async (t) => {
    const [rig] = await installed(t, service(1));
    const { child, sees, done } = start("script", ["-qec", '"$SCRIPT" console', "/dev/null"], {
      env: { ...rig.env, SCRIPT: rig.script, TERM: "xterm" },
      stdio: "pipe",
    });
    await sees("svc> ");
    child.stdin.write("process.env.RELEASE_VERS\t");
    await sees("RELEASE_VERSION");
    child.stdin.write("\r");
    await sees("'1.0.0'");
    child.stdin.write("\x04");
    const { status, stdout } = await done;
    assert.deepEqual([status, stdout.endsWith("stopping\r\n")], [0, true]);
  });
});

describe("an upgrade", { concurrency: 2 }, () => {
  it("and a downgrade lose no request, and keep the operator's config", async (t) => {
    const answer = (version) =>
      service(`["${version}", process.env.MINE, process.env.SHIPPED, process.env.ADDED]`);
    const [rig, port] = await installed(
      t,
      answer("one"),
      {},
      { "config/app.env": "MINE=a\nSHIPPED=a\n", "config/edited.json": "1", "config/plain.json": "1" },
    );
    const config = (name) => join(rig.installed, "config", name);
    fs.writeFileSync(config("app.env"), "# Ours\nMINE=mine\nSHIPPED=a\n");
    fs.writeFileSync(config("edited.json"), "mine");
    await rig.tell("start");
    const archive = await rig.nextVersion("2.0.0", {
      "main.js": answer("two"),
      "config/app.env": "MINE=b\nSHIPPED=b\nADDED=b",
      "config/edited.json": "2",
      "config/plain.json": "2",
    });

    const up = await underLoad(port, () => rig.control("upgrade", archive));
    assert.deepEqual([up.failures, up.answers, up.stderr], [[], ["one,mine,a,", "two,mine,b,b"], ""]);
    assert.equal(
      up.stdout,
      "config/edited.json has your changes, and is kept. That of 2.0.0 is config/edited.json.new.\nsvc 2.0.0 is running.\n",
    );
    const files = () =>
      ["app.env", "edited.json", "plain.json"].map((name) => fs.readFileSync(config(name), "utf8"));
    assert.deepEqual(files(), ["# Ours\nMINE=mine\nSHIPPED=b\nADDED=b\n", "mine", "2"]);
    assert.deepEqual([await rig.tell("versions"), rig.processes().length], ["1.0.0\n2.0.0 (current)", 2]);

    const down = await underLoad(port, () => rig.control("downgrade", "1.0.0"));
    assert.deepEqual([down.failures, down.answers, down.status], [[], ["two,mine,b,b", "one,mine,a,"], 0]);
    assert.deepEqual(files(), ["# Ours\nMINE=mine\nSHIPPED=a\n", "mine", "1"]);
    assert.deepEqual(outcome(await rig.control("downgrade", "0.9")), [
      2,
      "svc: 0.9 is not installed. The versions are 1.0.0, 2.0.0.\n",
    ]);

    await rig.tell("stop");
    assert.match(await rig.tell("upgrade", archive), /svc is not running\. It will start as 2\.0\.0\.$/);
    await rig.tell("start");
    assert.equal(await fetchText(port), "two,mine,b,b");
  });

  it("that is broken leaves the old version serving, even if it listened first", async (t) => {
    const [rig, port] = await installed(
      t,
      service('"old"'),
      { startTimeout: 20 },
      { "config/app.env": "A=1\n" },
    );
    const gate = await openGate(t, rig);
    await rig.tell("start");
    const broken = {
      "Error: early": service('"new"', { before: 'throw new Error("early");' }),
      "SIGKILL ended it": service('"new"', {
        after: `${waitInCode("listens")} process.kill(process.pid, "SIGKILL");`,
      }),
      "it does not listen": "export function start() {}",
    };
    for (const [reason, main] of Object.entries(broken)) {
      const archive = await rig.nextVersion("2.0.0", { "main.js": main, "config/app.env": "A=2\n" });
      const { status, stderr, failures, answers } = await underLoad(port, async () => {
        const { done } = rig.launch(["upgrade", archive]);
        if (!reason.startsWith("SIGKILL")) return done;
        const waiting = await gate.reached("listens");
        for (let count = 0; count < 20; count++) assert.equal(await fetchText(port), "old");
        assert.match((await rig.control("restart")).stderr, /it is switching to 2\.0\.0/);
        waiting.release();
        return done;
      });
      assert.deepEqual([status, failures, answers], [1, [], ["old"]]);
      assert.match(stderr, RegExp(`^svc: 2.0.0 did not start: ${reason}[^]*\n1.0.0 is still serving.\n$`));
      assert.deepEqual([await rig.tell("versions"), rig.processes().length], ["1.0.0 (current)", 2]);
      assert.equal(fs.readFileSync(join(rig.installed, "config/app.env"), "utf8"), "A=1\n");
    }
  });

  it("in the foreground lets the old version finish a request", async (t) => {
    const [rig, port] = await installed(t, service("process.pid"));
    const running = rig.launch(["foreground"]);
    await running.sees("listening");
    const [old, { answer }] = [await fetchText(port), await hold(port)];
    const { done } = rig.launch(["upgrade", await rig.nextVersion("1.0.1")]);
    await running.sees("switched from 1.0.0 to 1.0.1");
    assert.notEqual(await fetchText(port), old);
    process.kill(Number(old), "SIGUSR2");
    assert.deepEqual([await answer, (await done).status], ["held", 0]);
    await rig.tell("stop");
    assert.equal((await running.done).status, 0);
  });

  it("refuses a damaged or foreign archive, and changes nothing", async (t) => {
    const [rig] = await installed(t, service(1));
    const whole = fs.readFileSync(await rig.nextVersion("2.0.0"));
    rig.write({ "../edited/x": "" });
    rig.tool("tar", "../edited", "xzf", rig.path("_rel/svc/svc-2.0.0-upgrade.tar.gz"));
    rig.write({ "../edited/releases/2.0.0/lib/main.js": "" });
    rig.tool("tar", "../edited", "czf", "../edited.tgz", "releases");
    const flipped = Buffer.from(whole);
    flipped[whole.length >> 1] ^= 1;
    await rig.nextVersion("1.0.0", { "main.js": "" });
    const rebuilt = fs.readFileSync(rig.path("_rel/svc/svc-1.0.0.tar.gz"));
    await rig.nextVersion("3.0.0", releaseConfig({ runtime: false, name: "other" }));
    for (const [bytes, message] of [
      [whole.subarray(0, whole.length >> 1), /is damaged/],
      [flipped, /is damaged/],
      [Buffer.from("<html>"), /is damaged/],
      [Buffer.alloc(0), /is damaged/],
      [fs.readFileSync(rig.path("../edited.tgz")), /lib\/main\.js does not match its checksum/],
      [
        tarball({ "releases/2.0.0/a": { type: "SymbolicLink", linkpath: "../../../.." } }),
        /has no place in one/,
      ],
      [tarball({ "../escaped": "x" }), /is damaged/],
      [rebuilt, /another build of 1\.0\.0 is installed/],
      [
        fs.readFileSync(rig.path("_rel/other/other-3.0.0.tar.gz")),
        /holds other for .* Is it the right file\?/,
      ],
    ]) {
      rig.write({ "../archive": bytes });
      const { status, stderr } = await rig.control("upgrade", rig.path("../archive"));
      assert.match(stderr, message);
      assert.deepEqual(
        [status, stderr.split("\n").length, fs.readdirSync(join(rig.installed, "releases"))],
        [1, 2, ["1.0.0", "current"]],
      );
    }
  });

  it("changes the runtime only while stopped, from a whole archive", async (t) => {
    const [rig, port] = await installed(t, service("process.execPath"));
    await rig.tell("start");
    const [archive, whole] = [
      await rig.nextVersion("2.0.0", releaseConfig({})),
      rig.path("_rel/svc/svc-2.0.0.tar.gz"),
    ];
    assert.match(
      (await rig.control("upgrade", archive)).stderr,
      /2\.0\.0 needs runtime\/node-.*, which is not installed/,
    );
    assert.match((await rig.control("upgrade", whole)).stderr, /which cannot change while it runs/);
    await rig.tell("stop");
    await rig.tell("upgrade", whole);
    await rig.tell("start");
    assert.equal(await fetchText(port), `${rig.installed}/runtime/node-${process.versions.node}/bin/node`);
  });
});
