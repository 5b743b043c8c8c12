// One web project, taken through its life in order: from an empty folder to its unpacked release in a browser.
import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import { request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { WebSocket } from "ws";
import { launchBrowser } from "../../support/browser.js";
import { useRegistry } from "../../support/registry.js";
import { occupyPort } from "../../support/release.js";
import { Rig, repository, start } from "../../support/rig.js";
import { startWatch } from "../../support/watch.js";
import { addressOf, ask, makeStrictest, openStream, startWebRegistry } from "../../support/web.js";

describe("bootstrap-web", () => {
  const endings = [];
  let rig, script;
  const launch = (env) => {
    const run = start(script, ["foreground"], { cwd: "/", env: { ...rig.env, ...env } });
    rig.beforeRemoval.push(() => (run.child.kill(), run.done));
    return run;
  };

  before(async () => {
    rig = new Rig({ after: (end) => endings.push(end) });
    const registry = await startWebRegistry();
    rig.beforeRemoval.push(registry.stop);
    useRegistry(rig, registry, "npm");
    Object.assign(rig.env, { PORT: "0", HOST: "", RESIDENT: "0" });
    script = join(rig.scratch, "unpacked é/bin/it-s-e-home");
  });
  after(() => Promise.all(endings.map((end) => end())));

  it("with run, serves pages and a resource from an empty folder", async (t) => {
    const run = rig.start("bootstrap-web run", { stdio: "pipe" });
    t.after(() => run.child.kill());
    const url = await addressOf(run);
    assert.match(url, /^http:\/\/127\.0\.0\.1:\d+$/);
    const post = (options) => ask(url, "/api/notes", { method: "POST", ...options });
    const added = await post({ json: { text: " milk " } });
    assert.deepEqual(
      [added.status, added.headers.location, added.text],
      [201, "/api/notes/1", '{"id":1,"text":"milk"}'],
    );
    const malformed = { body: "{", headers: { "content-type": "application/json" } };
    for (const [options, status] of [
      [malformed, 400],
      [{ json: null }, 400],
      [{ body: '{"text":"a form of another site"}' }, 400],
      [{ json: { text: "x".repeat(281) } }, 400],
      [{ json: { text: "x".repeat(20_000) } }, 413],
    ]) {
      const refusal = await post(options);
      assert.deepEqual([refusal.status, Object.keys(JSON.parse(refusal.text))], [status, ["error"]]);
    }
    const { status, headers } = await ask(url, "/api/notes/1", { method: "PUT" });
    assert.deepEqual([status, headers.allow], [405, "GET, HEAD, DELETE"]);
    assert.equal((await ask(url, "/api/notes/0x1")).text, '{"error":"Not found."}');
    assert.match((await ask(url, "/notes/1?lang=fr&token=hush")).text, /<h1>Note n° 1<.*>milk</s);
    for (const path of ["/notes/2", "/notes/1e0", "/static/..%2F..%2Fpackage.json", "/live/visitors"]) {
      const missing = await ask(url, path, { headers: { "accept-language": "de, fr;q=0.5" } });
      assert.deepEqual([missing.status, missing.text.includes("<h1>Page introuvable")], [404, true], path);
    }
    assert.match((await ask(url, "/?lang=%22%3E")).text, /<html lang="en">/);

    run.child.stdin.end();
    const ended = await run.done;
    assert.deepEqual([ended.status, ended.stderr], [0, ""]);
    assert.match(ended.stdout, /GET \/notes\/1 200 \d+ ms\n.*it-s-e-home stopped\n/s);
    assert.doesNotMatch(ended.stdout, /hush/);
  });

  it("has nothing left to do, and a release to unpack", async () => {
    assert.deepEqual(await rig.make(), []);
    const folder = join(script, "../..");
    fs.mkdirSync(folder);
    const archive = rig.path("_rel/it-s-e-home/it-s-e-home-0.1.0.tar.gz");
    assert.equal((await rig.exec("tar", ["xzf", archive], { cwd: folder })).status, 0);
  });

  it("works in a browser from there, in both languages, over a WebSocket and an event stream", async () => {
    const url = await addressOf(launch());
    const browser = await launchBrowser(rig);
    const complaints = [];
    const open = async (locale) => {
      const page = await browser.newPage({ locale });
      page.on("pageerror", (error) => complaints.push(error.message));
      page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
      await page.goto(url);
      return page;
    };
    const [english, french] = [await open("en-GB"), await open("fr-CA")];
    assert.deepEqual(
      [await english.textContent("h1"), await french.textContent("h1")],
      ["Hello, world!", "Bonjour, le monde !"],
    );
    assert.equal(await english.evaluate("getComputedStyle(document.body).maxWidth"), "640px");
    await english.getByText("Open windows: 2").waitFor();

    const note = "<img src=x onerror=alert(1)> & é";
    await french.getByLabel("Votre note").fill(note);
    await french.getByRole("button", { name: "Ajouter" }).click();
    await english.getByRole("link", { name: note }).waitFor();
    await french.close();
    await english.getByText("Open windows: 1").waitFor();

    await english.getByRole("link", { name: "Français" }).click();
    await english.waitForURL("**/?lang=fr");
    await english.getByRole("link", { name: note }).click();
    await english.waitForURL("**/notes/1");
    assert.deepEqual(
      [await english.textContent("h1"), await english.textContent("blockquote")],
      ["Note n° 1", note],
    );
    assert.deepEqual(complaints, []);
    await browser.close();
    assert.equal((await rig.exec(script, ["stop"])).status, 0);
  });

  it("stops by answering the open request, and ending streams, WebSockets and unused connections", async () => {
    const run = launch();
    const url = await addressOf(run);
    const unused = connect(new URL(url).port, "127.0.0.1").resume();
    const stream = await openStream(url, "/live/notes");
    const socket = new WebSocket(`${url}/live/visitors`);
    await once(socket, "message");
    const headers = { "content-type": "application/json", expect: "100-continue" };
    const slow = request(`${url}/api/notes`, { method: "POST", headers });
    await once(slow, "continue");

    run.child.kill();
    const [[code]] = await Promise.all([once(socket, "close"), stream.ends(), once(unused, "close")]);
    const [response] = await once(slow.end('{"text":"just in time"}'), "response");
    assert.deepEqual([code, response.resume().statusCode], [1001, 201]);
    const { status, stdout, stderr } = await run.done;
    assert.deepEqual([status, stdout.endsWith("it-s-e-home stopped\n"), stderr], [0, true, ""]);
  });

  it("says what is wrong with its PORT", async (t) => {
    const { port, free } = await occupyPort();
    t.after(free);
    for (const [PORT, message] of [
      ["80 80", /^it-s-e-home: PORT=80 80 is no port\. Give a number up to 65535\.\n/],
      [String(port), /^it-s-e-home: .*EADDRINUSE.*\. Choose another PORT or HOST\.\n/],
    ]) {
      const { status, stderr } = await launch({ PORT }).done;
      assert.match(stderr, message);
      assert.deepEqual([status, /\n\s+at /.test(stderr)], [1, false]);
    }
  });

  it("passes its own suite under the strictest settings, with every text translated", async () => {
    makeStrictest(rig);
    assert.ok((await rig.make("ct i18n-check")).includes("9 passed, 0 failed, 0 skipped"));
    assert.equal((await rig.make("ct-web t=api")).at(-1), "2 passed, 0 failed, 0 skipped");
  });

  it("has a tsconfig that TypeScript 5 takes too", async () => {
    const tsc = repository("test/node_modules/typescript-5/bin/tsc");
    // One module is enough to have it read the options and find the types.
    rig.write({ "five.json": { extends: "./tsconfig.json", include: ["src/models"] } });
    const args = [tsc, "-p", "five.json", "--noEmit", "--noCheck", "--lib", "es5"];
    const { status, stdout } = await rig.exec(process.execPath, args);
    assert.deepEqual([status, stdout], [0, ""]);
  });

  it("is reloaded by dev after an edit to code, a template or a catalog", async () => {
    const dev = startWatch(rig, "dev");
    let [starts, url] = [1, await addressOf(dev)];
    const edit = async (file, from, to) => {
      const stream = await openStream(url, "/live/notes");
      // By a rename, so that no round sees half of it.
      rig.write({ "../saved": rig.read(file).replace(from, to) });
      fs.renameSync(rig.path("../saved"), rig.path(file));
      await stream.ends();
      url = await addressOf(dev, ++starts);
      return (await ask(url, "/?lang=fr")).text;
    };
    assert.match(await edit("src/models/notes.ts", "280", "140"), /maxlength="140"/);
    assert.match(await edit("templates/base.dtl", "</main>", "</main><hr>"), /<\/main><hr>/);
    assert.match(await edit("locales/fr.po", "Bonjour", "Salut"), /Salut, le monde/);
    await dev.stop();
  });

  it("is what the example of npm start builds and tries", async () => {
    const { status, stdout, stderr } = await rig.exec(process.execPath, [
      repository("examples/web/smoke.js"),
    ]);
    assert.deepEqual([status, stderr], [0, ""], stdout);
    assert.match(stdout, /^ok +GET \/\?lang=fr$.*^web stopped$/ms);
  });
});
