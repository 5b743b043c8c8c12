// One project holds all twelve templates. It gets the packages that they asked for, compiles them, and runs each.
import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { after, before, describe, it } from "node:test";
import { pathToFileURL } from "node:url";
import { WebSocket } from "ws";
import { Rig, link } from "../../support/rig.js";
import { ask, copyPackages, makeStrictest, openStream } from "../../support/web.js";

const NAMES = `module cli service state_machine supervisor tcp_server http_handler rest_handler loop_handler
  ws_handler static_handler middleware`.split(/\s+/);
const HANDLERS = NAMES.filter((name) => name.endsWith("_handler"));

/** Mounts them as their comments say. */
const SITE = `
import { serve, type WebSocketServerLike } from "@hono/node-server";
import { Hono } from "hono";
import { WebSocketServer } from "ws";
import middleware, { type Env } from "./parts/middleware.js";
${HANDLERS.map((name) => `import ${name} from "./parts/${name}.js";`).join("\n")}
const app = new Hono<Env>().use(middleware).get("/id", (c) => c.text(c.get("requestId")));
${HANDLERS.map((name) => `app.route("/${name.replace("_handler", "")}", ${name});`).join("\n")}
const websocket = { server: new WebSocketServer({ noServer: true }) as WebSocketServerLike };
export const server = serve({ fetch: app.fetch, port: 0, hostname: "127.0.0.1", websocket });
`;

describe("the template", () => {
  const endings = [];
  /** By template: the packages that it imports and that it left undeclared. */
  const undeclared = {};
  let rig, url;
  const load = (name) => import(pathToFileURL(rig.path(`dist/parts/${name}.js`)));

  before(async () => {
    rig = new Rig({ after: (end) => endings.push(end) });
    Object.assign(rig.env, { SKIP_DEPS: "1", RESIDENT: "0" });
    await rig.make("bootstrap");
    const bare = JSON.parse(rig.read("package.json"));
    const [dependencies, devDependencies] = [{}, {}];
    for (const name of NAMES) {
      rig.write({ "package.json": bare });
      await rig.make(`new t=${name} n=parts/${name}`);
      const added = JSON.parse(rig.read("package.json"));
      const imports = rig
        .read(`src/parts/${name}.ts`)
        .matchAll(/^import .* from "(node:|(?:@[^/]+\/)?[^/"]+)/gm);
      undeclared[name] = Array.from(imports, ([, from]) => from).filter((from) =>
        from === "node:" ? !added.devDependencies?.["@types/node"] : !added.dependencies?.[from],
      );
      Object.assign(dependencies, added.dependencies);
      Object.assign(devDependencies, added.devDependencies);
    }
    rig.write({ "package.json": { ...bare, dependencies, devDependencies }, "src/site.ts": SITE });
    copyPackages(rig, { ...dependencies, ...devDependencies });
    makeStrictest(rig);
    await rig.make("app");
    const { server } = await import(pathToFileURL(rig.path("dist/site.js")));
    if (!server.listening) await once(server, "listening");
    rig.beforeRemoval.push(() => server.close().closeAllConnections());
    url = `http://127.0.0.1:${server.address().port}`;
  });
  after(() => Promise.all(endings.map((end) => end())));

  it("of each kind adds the packages that it imports", () => {
    assert.deepEqual(undeclared, Object.fromEntries(NAMES.map((name) => [name, []])));
  });

  it("module exports a function that works", async () => {
    assert.equal((await load("module")).module(" one \n two "), "one two");
  });

  it("cli reads options, and refuses bad ones with its usage", async () => {
    const cli = (...args) => rig.exec(process.execPath, ["dist/parts/cli.js", ...args]);
    assert.equal((await cli("-g", "Hej", "Åsa", "you")).stdout, "Hej, Åsa!\nHej, you!\n");
    assert.match((await cli("--help")).stdout, /^Usage: cli /);
    for (const args of [[], ["--loud", "you"]]) {
      const { status, stderr } = await cli(...args);
      assert.equal(status, 2);
      assert.match(stderr, /^cli: (give at least one name|Unknown option '--loud').*\nUsage: cli /);
    }
  });

  it("service answers in turn, outlives a failed call, and finishes its calls when it stops", async () => {
    const { start, call, stop } = await load("service");
    await start();
    await assert.rejects(start(), /service is running already/);
    const replies = [];
    for (const amount of [1, NaN, 2])
      call({ type: "add", amount }).then(
        (total) => replies.push(total),
        (error) => replies.push(error.message),
      );
    await stop();
    await assert.rejects(call({ type: "get" }), /service is not running/);
    assert.deepEqual(replies, [1, "cannot add NaN", 3]);
    await start();
    assert.equal(await call({ type: "get" }), 0);
  });

  it("state_machine takes only the events of its state", async () => {
    const entered = [];
    const door = new (await load("state_machine")).Machine(({ name }) => entered.push(name));
    const send = (type, code) => door.send({ type, code });
    assert.deepEqual(
      [
        send("lock", "12"),
        send("open"),
        send("unlock", "21"),
        send("unlock", "12"),
        send("open"),
        send("lock", "1"),
      ],
      [true, false, false, true, true, false],
    );
    assert.deepEqual([entered, door.state], [["locked", "closed", "open"], { name: "open" }]);
  });

  it("supervisor replaces only the child that crashed, and gives up on one that keeps crashing", async (t) => {
    const logged = t.mock.method(console, "error", () => {});
    const { start, send, stop, events } = await load("supervisor");
    const add = async (child, amount) => (send(child, amount), (await once(events, "message"))[1]);
    const crash = () => (send("first", "text"), once(events, "restart"));
    t.after(stop);
    await start();
    assert.deepEqual([await add("first", 1), await add("second", 10)], [1, 10]);
    await crash();
    assert.deepEqual([await add("first", 1), await add("second", 10)], [1, 20]);
    assert.deepEqual(logged.mock.calls[0].arguments, [
      'supervisor: restarting "first" after TypeError: first takes only numbers',
    ]);
    // However slow the machine, the crashes fall into one period.
    t.mock.method(performance, "now", () => 0);
    for (let count = 1; count < 5; count++) await crash();
    await assert.rejects(crash(), { message: 'supervisor gave up: "first" ended after 5 restarts' });
    assert.throws(() => send("second", 1), /supervisor is not running/);
  });

  it("tcp_server joins pieces to lines, limits them, and ends its connections when it stops", async (t) => {
    const { start, stop } = await load("tcp_server");
    const port = await start(0);
    t.after(stop);
    const client = connect(port, "127.0.0.1").setEncoding("utf8");
    const bytes = Buffer.from("one\r\né\n");
    client.write(bytes.subarray(0, -2));
    assert.deepEqual(await once(client, "data"), ["ONE\n"]);
    client.write(bytes.subarray(-2));
    assert.deepEqual(await once(client, "data"), ["É\n"]);
    assert.equal(
      await text(connect(port, "127.0.0.1").end("x".repeat(70_000))),
      "ERROR the line is too long\n",
    );
    await Promise.all([stop(), once(client, "end")]);
    await assert.rejects(once(connect(port, "127.0.0.1"), "connect"), { code: "ECONNREFUSED" });
  });

  it("http_handler answers with its parameter as plain text", async () => {
    assert.equal((await ask(url, "/http")).text, "Hello, world!\n");
    const { text, headers } = await ask(url, "/http/%3Cb%3E%C3%A9");
    assert.equal(text, "Hello, <b>é!\n");
    assert.match(headers["content-type"], /^text\/plain/);
  });

  it("rest_handler negotiates, tags each form apart, and knows 404, 405 and 406", async () => {
    const put = async (options) => (await ask(url, "/rest/a", { method: "PUT", ...options })).status;
    const get = (headers) => ask(url, "/rest/a", { headers });
    assert.deepEqual([(await get()).status, await put({ json: { title: "One" } })], [404, 201]);
    const [json, plain] = ['{"id":"a","title":"One"}', "a: One\n"];
    for (const [accept, form] of Object.entries({
      "*/*": json,
      "text/*": plain,
      "application/json;q=0.2, TEXT/PLAIN;q=0.8": plain,
      "application/json;q=0, */*": plain,
      "text/html, */*;q=0.8": json,
    }))
      assert.equal((await get({ accept })).text, form, accept);
    assert.equal((await get({ accept: "image/png" })).status, 406);
    assert.equal((await ask(url, "/rest")).text, `[${json}]`);

    const { etag, vary } = (await get()).headers;
    const statusFor = async (headers) => (await get({ "if-none-match": etag, ...headers })).status;
    assert.deepEqual(
      [vary, await statusFor(), await statusFor({ accept: "text/plain" })],
      ["Accept", 304, 200],
    );
    assert.deepEqual([await put({ json: { title: "Two" } }), await statusFor()], [204, 200]);

    const malformed = { body: "{", headers: { "content-type": "application/json" } };
    for (const bad of [{ json: null }, { json: { title: 1 } }, malformed]) assert.equal(await put(bad), 400);
    assert.equal(await put({ json: { title: "x".repeat(70_000) } }), 413);
    const { status, headers } = await ask(url, "/rest/a", { method: "POST" });
    assert.deepEqual([status, headers.allow], [405, "GET, HEAD, PUT, DELETE"]);
    const remove = async () => (await ask(url, "/rest/a", { method: "DELETE" })).status;
    assert.deepEqual([await remove(), await remove()], [204, 404]);
  });

  it("loop_handler sends an event to each client, drops one that lags, and ends the streams", async () => {
    const { publish, stop } = await load("loop_handler");
    const streams = [await openStream(url, "/loop"), await openStream(url, "/loop")];
    assert.equal(streams[0].headers["content-type"], "text/event-stream");
    publish("news", "two\n\nlines");
    for (const stream of streams)
      assert.equal(await stream.sees('lines"\n\n'), ': open\n\nevent: news\ndata: "two\\n\\nlines"\n\n');
    stop();
    await Promise.all(streams.map((stream) => stream.ends()));

    const lagging = await openStream(url, "/loop");
    for (let count = 0; count <= 1000; count++) publish("flood", count);
    await lagging.ends();
    assert.equal((await ask(url, "/loop", { method: "HEAD" })).status, 200);
  });

  it("ws_handler echoes text and bytes, and refuses other sites and plain requests", async () => {
    const socket = new WebSocket(`${url}/ws`, { origin: url });
    await once(socket, "open");
    const echo = (message) => (socket.send(message), once(socket, "message"));
    assert.deepEqual(await echo("é"), [Buffer.from("é"), false]);
    assert.deepEqual(await echo(Buffer.of(0, 255)), [Buffer.of(0, 255), true]);
    socket.close();
    await assert.rejects(once(new WebSocket(`${url}/ws`, { origin: "http://other.test" }), "open"), /403/);
    assert.equal((await ask(url, "/ws")).status, 426);
  });

  it("static_handler gives media types, ranges, and ETags by content", async () => {
    assert.equal((await ask(url, "/static/a.css")).status, 404);
    const files = {
      "a.css": "text/css",
      "in/é 100%.svg": "image/svg+xml",
      "x.odd": "application/octet-stream",
    };
    for (const [name, type] of Object.entries(files)) {
      rig.write({ [`priv/static/${name}`]: "0123456789" });
      const { text, headers } = await ask(url, encodeURI(`/static/${name}`));
      assert.deepEqual([text, headers["content-type"].split(";")[0]], ["0123456789", type]);
    }
    const get = (headers, method) => ask(url, "/static/a.css", { headers, method });
    const { etag, "cache-control": caching } = (await get({}, "HEAD")).headers;
    assert.deepEqual([(await get({ "if-none-match": etag })).status, caching], [304, "no-cache"]);
    const rest = { range: "bytes=7-", "if-range": etag };
    assert.equal((await get(rest)).text, "789");

    const { mtime } = fs.statSync(rig.path("priv/static/a.css"));
    rig.write({ "priv/static/a.css": "abcdefghij" });
    fs.utimesSync(rig.path("priv/static/a.css"), mtime, mtime);
    assert.equal((await get({ "if-none-match": etag })).text, "abcdefghij");
    assert.equal((await get(rest)).text, "abcdefghij");
  });

  it("static_handler has no way out of its folder", async () => {
    rig.write({
      "priv/secret": "secret",
      "priv/static-private/secret": "secret",
      "priv/static/.env": "secret",
      "priv/static/sub/open.txt": "open",
      "priv/static/alias.txt": link("sub/open.txt"),
      "priv/static/leak": link("../static-private/secret"),
      "priv/static/up": link(".."),
    });
    assert.equal((await ask(url, "/static/alias.txt")).text, "open");
    const paths =
      `../secret ..%2Fsecret %2e%2e/secret %252e%252e%252fsecret ..%5Csecret sub%2F..%2F..%2Fsecret
      .env %2Eenv leak up/secret sub sub/open.txt%00`.split(/\s+/);
    for (const path of [...paths, encodeURIComponent(rig.path("priv/secret")), "x".repeat(5000)])
      assert.match(String((await ask(url, `/static/${path}`)).status), /^40[04]$/, path);
  });

  it("middleware runs before and after the handler", async () => {
    const [first, second] = [await ask(url, "/id"), await ask(url, "/id")];
    assert.equal(first.headers["x-request-id"], first.text);
    assert.notEqual(first.text, second.text);
    assert.match((await ask(url, "/nothing")).headers["server-timing"], /^app;dur=\d+\.\d$/);
  });

  it("that looks beside itself works in a CommonJS package too", async () => {
    const { type: _, ...manifest } = JSON.parse(rig.read("package.json"));
    rig.write({
      "apps/old/package.json": { name: "old", version: manifest.version },
      "apps/old/priv/static/a.txt": "found",
      "apps/old/tsconfig.json": rig.read("tsconfig.json").replace('"verbatimModuleSyntax": true,', ""),
    });
    await rig.make("new t=supervisor n=pool in=old");
    await rig.make("new t=static_handler n=files in=old");
    await rig.make("app in=old");
    const script = `
      const pool = require("./apps/old/dist/pool.js");
      pool.events.on("message", async (_, total) => {
        const response = await require("./apps/old/dist/files.js").default.request("/a.txt");
        console.log(total, await response.text());
        pool.stop();
      });
      pool.start().then(() => pool.send("first", 7));`;
    const { stdout, stderr } = await rig.exec(process.execPath, ["--input-type=commonjs", "-e", script]);
    assert.equal(stdout + stderr, "7 found\n");
  });
});
