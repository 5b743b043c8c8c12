import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { createServer as createTlsServer } from "node:https";
import { after, before, describe, it } from "node:test";
import { startRegistry, useRegistry } from "../../support/registry.js";
import { config, link } from "../../support/rig.js";
import { DepsRig, inFolder, library, packed, prebuilt, serve, tarball } from "../../support/sources.js";

const integrityOf = (bytes) => `sha512-${createHash("sha512").update(bytes).digest("base64")}`;

/** Files that tsmk wrote, anywhere, and that hold this text. */
const holders = (rig, text) =>
  [...fs.readdirSync(rig.scratch, { recursive: true })].filter((path) => {
    const file = `${rig.scratch}/${path}`;
    return (
      /^home\/|\/(deps|\.tsmk|node_modules)\/|tsmk\.lock$/.test(path) &&
      fs.lstatSync(file).isFile() &&
      fs.readFileSync(file).includes(text)
    );
  });

describe("git", { concurrency: 2 }, () => {
  it("takes a tag, a branch, a commit, a short commit, or the default branch", async (t) => {
    const rig = new DepsRig(t);
    const [, second] = [
      rig.commit("left", prebuilt("left", 1), "v1"),
      rig.commit("left", prebuilt("left", 2)),
      rig.commit("left", prebuilt("left", 3)),
    ];
    const refs = { tag: "v1", branch: "main", commit: second, short: second.slice(0, 8), head: "" };
    rig.configure({
      deps: Object.fromEntries(Object.entries(refs).map(([name, ref]) => [name, `git ../left ${ref}`])),
    });
    await rig.make("", { env: { GIT_DIR: "/nowhere" } });
    assert.deepEqual(await Promise.all(Object.keys(refs).map((name) => rig.valueOf(name))), [1, 3, 2, 2, 3]);
    assert.equal(rig.read("tsmk.lock").includes(rig.scratch), false);
  });

  it("explains a missing ref or repository, and refuses what git would take for an option or a command", async (t) => {
    const rig = new DepsRig(t);
    rig.commit("left", prebuilt("left", 1));
    const cases = [
      [
        "git ../left v9",
        /deps\.left: cannot fetch "git \.\.\/left v9": the repository has no tag, branch or commit "v9"/,
        1,
      ],
      ["git ../left abcdef12", /no tag, branch or commit "abcdef12"/, 1],
      ["git ../none", /git says: .*does not appear to be a git repository/, 1],
      ["git --upload-pack=touch", /would be taken for an option/, 2],
      ["git ssh://-oProxyCommand=touch/x", /would be taken for an option/, 2],
      ['git "ext::touch marker"', /would be taken for a command/, 2],
      ["git ../left --upload-pack=touch", /is no valid ref/, 2],
      ["git ../left main:refs/heads/x", /is no valid ref/, 2],
      ["git-subfolder ../left main a/../..", /leaves the repository/, 2],
      ["git-subfolder ../left main none", /it has no folder "none"/, 1],
      ["hg --config=alias.clone=x", /would be taken for an option/, 2],
      ["svn svn+ssh://-oProxyCommand=touch/x", /would be taken for an option/, 2],
    ];
    for (const [left, message, status] of cases) {
      rig.configure({ deps: { left } });
      await rig.refuses("", message, status);
      assert.deepEqual(rig.list(), ["package.json", "tsmk.config.js"]);
    }
  });

  it("over HTTP asks for no password, keeps a token to itself, and gives up on a silent server", async (t) => {
    const rig = new DepsRig(t);
    rig.commit("left", prebuilt("left", 1));
    rig.tool("git", "../left", "update-server-info");
    const { url, routes } = await serve(t, {
      "*": (response, { url: path, headers }) => {
        const file = rig.path(`../left/.git${path.replace(/\?.*/, "")}`);
        if (headers.authorization !== `Basic ${btoa("me:s3cret")}`)
          response.writeHead(401, { "www-authenticate": "Basic" }).end();
        else
          response
            .writeHead(fs.existsSync(file) ? 200 : 404)
            .end(fs.existsSync(file) ? fs.readFileSync(file) : "");
      },
    });
    rig.configure({ deps: { left: `git ${url}/ main` } });
    await rig.refuses("", /tsmk asks for no password: set up a credential helper/, 1);
    rig.configure({ deps: { left: `git ${url.replace("//", "//me:s3cret@")}/ main` } });
    const printed = [await rig.make("V=1"), await rig.make("query-deps outdated app-info V=1")].join();
    assert.deepEqual(
      [await rig.valueOf("left"), printed.includes("s3cret"), holders(rig, "s3cret")],
      [1, false, []],
    );
    routes["*"] = () => {};
    await rig.refuses(
      "update FETCH_TIMEOUT=1",
      /git gave no sign of life for 1 s\. Try again, or raise FETCH_TIMEOUT/,
      1,
    );
  });

  it("gives a package of a monorepo with the siblings that it needs, and no others", async (t) => {
    const rig = new DepsRig(t);
    const tsconfig = {
      extends: "../../tsconfig.base.json",
      compilerOptions: { rootDir: "src", outDir: "dist" },
    };
    rig.commit("mono", {
      "package.json": { private: true, workspaces: ["packages/*"], scripts: { build: "exit 1" } },
      "tsconfig.base.json": { compilerOptions: { module: "nodenext", declaration: true } },
      ...inFolder("packages/top", {
        ...library("top", "base + 1", { dependencies: { base: "workspace:*" } }, ["base"]),
        "tsconfig.json": tsconfig,
      }),
      ...inFolder("packages/base", { ...library("base", "41"), "tsconfig.json": tsconfig }),
      ...inFolder("packages/other", library("other", "broken(")),
    });
    rig.configure({ deps: { top: "git-subfolder ../mono main packages/top" } });
    assert.deepEqual((await rig.make()).slice(-2), ["TSC base", "TSC top"]);
    assert.deepEqual([await rig.valueOf("top"), await rig.make()], [42, []]);
    rig.configure({
      deps: {
        top: "git-subfolder ../mono main packages/top",
        base: `cp ${rig.beside("base", library("base", "1"))}`,
      },
    });
    await rig.make();
    assert.equal(await rig.valueOf("top"), 2);
    await rig.make("distclean");
    assert.equal(rig.has("deps"), false);
  });

  it("fills a submodule, builds it where it is, and never deletes it", async (t) => {
    const rig = new DepsRig(t);
    Object.assign(rig.env, {
      GIT_CONFIG_COUNT: "1",
      GIT_CONFIG_KEY_0: "protocol.file.allow",
      GIT_CONFIG_VALUE_0: "always",
    });
    rig.commit("left", library("left", "1"));
    rig.configure({ deps: { left: "git-submodule" } });
    await rig.refuses("", /deps\/left is no submodule\. Add it with "git submodule add URL deps\/left"/, 1);
    for (const args of [
      ["init"],
      ["submodule", "add", rig.url("left"), "deps/left"],
      ["commit", "-m", "Add"],
      ["submodule", "deinit", "--all"],
    ])
      rig.tool("git", ".", ...args);
    await rig.make();
    assert.deepEqual([await rig.valueOf("left"), await rig.make()], [1, []]);
    await rig.make("distclean FORCE=1");
    assert.deepEqual(rig.list("deps"), [
      "deps/left/.git",
      "deps/left/package.json",
      "deps/left/src/index.ts",
    ]);
  });
});

describe("other sources", { concurrency: 2 }, () => {
  it("hg takes a tag or a branch, and pins it", async (t) => {
    const rig = new DepsRig(t);
    const hg = (...args) => rig.tool("hg", "../left", ...args);
    const commit = (value) => [
      rig.beside("left", prebuilt("left", value)),
      value === 1 && hg("init"),
      hg("commit", "--addremove", "-m", "Change"),
    ];
    commit(1);
    hg("tag", "v1");
    commit(2);
    rig.configure({ deps: { old: "hg ../left v1", left: "hg ../left default" } });
    await rig.make();
    commit(3);
    rig.forget();
    await rig.make("FROZEN=1");
    assert.deepEqual(
      [await rig.valueOf("old"), await rig.valueOf("left"), (await rig.make("outdated")).length],
      [1, 2, 2],
    );
    await rig.make("update n=left");
    assert.deepEqual(
      [await rig.valueOf("left"), rig.lock.left.pin.commit],
      [3, hg("log", "-r.", "-T{node}")],
    );
    await rig.refuses("dep_left_commit=v9", /hg says: unknown revision 'v9'/, 1);
  });

  it("svn takes a revision or the newest, and pins it", async (t) => {
    const rig = new DepsRig(t);
    rig.tool("svnadmin", "..", "create", "repo");
    rig.tool("svn", "..", "checkout", rig.url("repo"), "work");
    const commit = (value) => [
      rig.beside("work", prebuilt("left", value)),
      rig.tool("svn", "../work", "add", "--force", "."),
      rig.tool("svn", "../work", "commit", "-m", "Change"),
    ];
    for (const value of [1, 2]) commit(value);
    rig.configure({ deps: { old: `svn ${rig.url("repo")}@1`, left: "svn ../repo" } });
    await rig.make();
    commit(3);
    rig.forget();
    await rig.make("FROZEN=1");
    assert.deepEqual(
      [await rig.valueOf("old"), await rig.valueOf("left"), rig.lock.left.pin],
      [1, 2, { revision: "2" }],
    );
    assert.match((await rig.make("outdated"))[1], /^left +r2 +r3 /);
    await rig.make("dep_old_commit=3");
    assert.equal(await rig.valueOf("old"), 3);
    await rig.refuses("dep_old_commit=9", /svn says: .*No such revision 9/, 1);
  });

  it("cp copies again when the source changes, without what was built there", async (t) => {
    const rig = new DepsRig(t);
    rig.beside("a lib", {
      ...library("left", "1"),
      "src/old.ts": "export {};",
      "../.gitignore": "dist/\n",
      "dist/index.js": "export const value = 0;",
    });
    rig.tool("git", "..", "init");
    rig.configure({ deps: { left: "cp '../a lib'" } });
    await rig.make();
    assert.deepEqual([await rig.valueOf("left"), await rig.make()], [1, []]);
    rig.beside("a lib", { ...library("left", "2"), "src/old.ts": null });
    assert.deepEqual(
      [await rig.make(), await rig.valueOf("left"), rig.has("deps/left/dist/old.js")],
      [["DEP left", "TSC left"], 2, false],
    );
    rig.write({ "../a lib": null });
    await rig.refuses("", /\.\.\/a lib is no folder/, 1);
  });

  it("cp and DEPS_DIR take a path with a link on its way, as /tmp is on macOS", async (t) => {
    const rig = new DepsRig(t, { "../via": link(".") }, "example");
    rig.write(inFolder("../lib", prebuilt("left", 1)));
    fs.renameSync(rig.dir, (rig.dir = `${rig.scratch}/lib/example`));
    rig.configure({ deps: { left: `cp ${rig.scratch}/via/lib` }, depsDir: `${rig.scratch}/via/fetched` });
    await rig.make();
    assert.deepEqual(
      [await rig.valueOf("left"), fs.readdirSync(`${rig.scratch}/fetched/left`), await rig.make("--explain")],
      [1, ["index.js", "package.json"], []],
    );
    await rig.refuses(`DEPS_DIR=${rig.scratch}/via/lib`, /holds the project's own files/);
  });

  it("ln builds the folder where it is, whenever it changes, and leaves it on distclean", async (t) => {
    const rig = new DepsRig(t, {
      "src/a.ts": 'import { value } from "left";\nexport const a = [value] as const;\n',
    });
    rig.beside("left", {
      ...library("left", "1"),
      "tsconfig.json": {
        extends: "../base.json",
        include: ["src"],
        compilerOptions: { rootDir: "src", outDir: "dist" },
      },
    });
    rig.write({ "../base.json": { compilerOptions: { module: "nodenext", declaration: true } } });
    rig.configure({ deps: { left: "ln ../left" } });
    await rig.make();
    assert.deepEqual(await rig.make("--explain"), []);
    rig.beside("left", library("left", "2"));
    assert.deepEqual(
      [await rig.make(), await rig.make("--explain")],
      [["TSMK left", "TSC left", "TSC app"], []],
    );
    assert.match(rig.read("dist/a.d.ts"), /\[2\]/);
    rig.write({
      "../base.json": { compilerOptions: { module: "nodenext", declaration: true, sourceMap: true } },
    });
    await rig.make("deps distclean");
    assert.deepEqual(
      [rig.has("deps"), rig.has("../left/src/index.ts"), rig.has("../left/dist/index.js.map")],
      [false, true, true],
    );
  });

  it("a method of the config's is a command or a function, which may pin", async (t) => {
    const pinning =
      'async ({ destination, pin = { at: process.env.NOW } }) => (fs.writeFileSync(destination + "/at", pin.at), { pin })';
    const rig = new DepsRig(
      t,
      config(
        `deps: { a: "shell '$(false); x' y", b: "code" }, fetchMethods: { shell: 'printf "%s," $* $^ > $@/words', code: ${pinning} }`,
        'import fs from "node:fs";',
      ),
    );
    await rig.make("deps", { env: { NOW: "1" } });
    rig.forget();
    await rig.make("deps", { env: { NOW: "2" } });
    assert.deepEqual([rig.read("deps/a/words"), rig.read("deps/b/at")], ["a,$(false); x,y,", "1"]);
  });
});

describe("tarball", { concurrency: 2 }, () => {
  const [one, two] = [1, 2].map((value) => packed(prebuilt("left", value)));

  it("is pinned by its checksum", async (t) => {
    const rig = new DepsRig(t, { "flat.tgz": tarball(prebuilt("flat", 3)) });
    const { url, routes, requests } = await serve(t, { "/left.tgz": one });
    rig.configure({ deps: { left: `tarball ${url}/left.tgz?token=s3cret`, flat: "tarball ./flat.tgz" } });
    await rig.make("all all");
    assert.deepEqual(
      [
        await rig.valueOf("left"),
        await rig.valueOf("flat"),
        rig.lock.left.pin,
        requests.length,
        holders(rig, "s3cret"),
      ],
      [1, 3, { integrity: integrityOf(one) }, 1, []],
    );
    routes["/left.tgz"] = two;
    rig.forget();
    await rig.refuses(
      "",
      /token=\*\*\*": its checksum is sha512-\S+, but tsmk\.lock says sha512-\S+\. It was changed or damaged/,
      1,
    );
    await rig.make("update");
    assert.equal(await rig.valueOf("left"), 2);
    rig.configure({ deps: { left: `tarball ${url}/left.tgz ${integrityOf(one)}` } });
    await rig.refuses("", /but its spec says/, 1);
  });

  const answer = (status) => (response) => response.writeHead(status, { "retry-after": "0" }).end();
  const FAULTS = {
    "a 401": [answer(401), /answered 401\. Check the token/, 1],
    "a 404": [answer(404), /answered 404\. Check the name or URL/, 1],
    "a 429": [answer(429), /answered 429\. Try again later/, 3],
    "a 500": [answer(500), /answered 500\. Try again later/, 3],
    "a cut download": [
      (response) =>
        response
          .writeHead(200, { "content-length": two.length })
          .write(two.subarray(0, 50), () => response.destroy()),
      /the download was cut short/,
      3,
    ],
    "a stalled download": [
      (response) => response.write(two.subarray(0, 50)),
      /the server sent nothing for 1 s/,
      1,
    ],
    "a web page": ["<html>".repeat(200), /it is no tar archive/, 1],
    "half an archive": [two.subarray(0, 100), /it is no tar archive, or a damaged one/, 1],
    "a huge download": [
      Buffer.alloc(2 ** 21),
      /it is larger than 1 MB\. If that is right, raise MAX_ARCHIVE_SIZE/,
      1,
    ],
    "a small one that unpacks huge": [
      packed({ zeros: Buffer.alloc(2 ** 21) }),
      /it unpacks to more than 1 MB/,
      1,
    ],
  };
  it("changes nothing after a fault, and comes once that is over", async (t) => {
    const rig = new DepsRig(t, { ".npmrc": "fetch-retry-mintimeout=1\n" });
    const { url, routes, requests } = await serve(t, { "/1.tgz": one });
    rig.configure({ deps: { left: `tarball ${url}/1.tgz` } });
    await rig.make();
    const before = rig.everything();
    rig.configure({ deps: { left: `tarball ${url}/2.tgz`, right: `tarball ${url}/1.tgz` } });
    for (const [name, [route, message, attempts]] of Object.entries(FAULTS)) {
      [routes["/2.tgz"], requests.length] = [route, 0];
      await rig.refuses(`MAX_ARCHIVE_SIZE=1 FETCH_TIMEOUT=${name.includes("stalled") ? 1 : 60}`, message, 1);
      assert.deepEqual(
        [name, rig.everything(), requests.filter((path) => path === "/2.tgz").length],
        [name, before, attempts],
      );
    }
    routes["/2.tgz"] = two;
    await rig.make();
    assert.equal(await rig.valueOf("left"), 2);
  });

  it("is refused if an entry leads out of its folder", async (t) => {
    const rig = new DepsRig(t);
    const symlink = (linkpath) => ({ type: "SymbolicLink", linkpath });
    const archives = [
      { "package/../../../../../out": "x" },
      { [`${rig.scratch}/out`]: "x" },
      { "package/a": symlink(rig.scratch), "package/a/out": "x" },
      { "package/a": symlink("../..") },
      { "package/a": symlink("."), "package/a/b": symlink(".."), "package/a/b/out": "x" },
      { "package/d/a": symlink(".."), "package/b": symlink("d/a/..") },
      { "package/a": { type: "Link", linkpath: "../../../../package.json" } },
    ];
    rig.configure({ deps: { left: "tarball ../bad.tgz" } });
    for (const entries of archives) {
      rig.write({ "../bad.tgz": tarball({ "package/index.js": "x", ...entries }) });
      await rig.refuses("", /leads out of its folder\. Do not use this archive/, 1);
      assert.deepEqual([rig.has("../out"), rig.list()], [false, ["package.json", "tsmk.config.js"]]);
    }
    const states = [".tsmk/tasks/x", "in/.TSMK/tasks/x", ".git/tsmk/built/x", "node_modules/.tsmk-links"];
    rig.write({
      "../bad.tgz": tarball({
        "package/a": "x",
        "package/b": symlink("a"),
        "package/c": { type: "Link", linkpath: "package/a" },
        ...Object.fromEntries(states.map((path) => [`package/${path}`, "x"])),
      }),
    });
    await rig.make();
    assert.deepEqual(
      [rig.read("deps/left/b"), rig.read("deps/left/c"), rig.has("deps/left/.tsmk")],
      ["x", "x", false],
    );
    assert.deepEqual(
      states.filter((path) => rig.has(`deps/left/${path}`)),
      [],
    );
  });

  it("gets a warning for names that some disks take for one", async (t) => {
    const rig = new DepsRig(t, {
      "case.tgz": packed({ "a.js": "1", "A.js": "2" }),
      "accent.tgz": packed({ "\u00e9": "1", "e\u0301": "2" }),
    });
    rig.configure({ deps: { left: "tarball ./case.tgz", right: "tarball ./accent.tgz" } });
    const rest = "of which a disk that ignores case keeps one. Have one renamed.";
    assert.deepEqual((await rig.warns("deps"))[1].sort(), [
      `left holds "a.js" and "A.js", ${rest}`,
      `right holds "\u00e9" and "e\u0301", ${rest}`,
    ]);
    rig.configure({ deps: { left: "tarball ./case.tgz", Left: "tarball ./case.tgz" } });
    await rig.refuses(
      "deps",
      'tsmk.config.js: deps.Left: "Left" and "left" would share one folder on a disk that ignores case. Rename one.',
    );
  });

  it("goes through the proxy, and trusts the authority, that .npmrc names", async (t) => {
    const rig = new DepsRig(t);
    rig.tool(
      "openssl",
      "..",
      ..."req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=test -addext subjectAltName=IP:127.0.0.1".split(
        " ",
      ),
    );
    const secure = createTlsServer({ key: rig.read("../key"), cert: rig.read("../cert") }, (_, response) =>
      response.end(one),
    );
    await once(secure.listen(0, "127.0.0.1"), "listening");
    t.after(() => secure.close().closeAllConnections());
    rig.configure({ deps: { left: `tarball https://127.0.0.1:${secure.address().port}/left.tgz` } });
    for (const name of Object.keys(rig.env)) if (/^npm_config_ca/i.test(name)) delete rig.env[name];
    await rig.refuses("", /certificate is not trusted .* Name its authority as cafile in \.npmrc/, 1);
    rig.write({ ".npmrc": `cafile=${rig.scratch}/cert\n` });
    await rig.make();
    const [proxy, origin] = [await serve(t, { "/left.tgz": two }), await serve(t, {})];
    rig.write({ ".npmrc": `proxy=${proxy.url}\n` });
    rig.configure({ deps: { left: `tarball ${origin.url}/left.tgz` } });
    await rig.make();
    assert.deepEqual([await rig.valueOf("left"), origin.requests], [2, []]);
  });
});

describe("registry", { concurrency: 2 }, () => {
  let registry;
  const publish = (name, version, tag) =>
    registry.publish(
      { name, version, type: "module", main: "index.js", scripts: { build: "exit 1" } },
      prebuilt(name, version),
      tag,
    );
  before(async () => {
    registry = await startRegistry();
    await Promise.all([
      publish("size", "1.0.0").then(() => publish("size", "2.0.0-rc.1", "next")),
      publish("@private/size", "3.0.0"),
    ]);
  });
  after(() => registry.stop());

  it("takes a range, a tag or another name, and pins the version", async (t) => {
    const rig = new DepsRig(t);
    useRegistry(rig, registry);
    rig.configure({ deps: { size: "registry '>=1 <2'", edge: "hex next size" } });
    await rig.make();
    await publish("size", "1.1.0");
    rig.forget();
    await rig.make("FROZEN=1");
    assert.deepEqual(
      [await rig.valueOf("size"), await rig.valueOf("edge"), rig.read("tsmk.lock").includes("127.0.0.1")],
      ["1.0.0", "2.0.0-rc.1", false],
    );
    assert.match((await rig.make("outdated"))[1], /^size +1\.0\.0 +1\.1\.0 /);
    rig.write({
      "tsmk.lock": rig.read("tsmk.lock").replace(rig.lock.size.pin.integrity, integrityOf("other")),
    });
    await rig.refuses("", /but tsmk\.lock says/, 1);
    await rig.make("update");
    assert.equal(await rig.valueOf("size"), "1.1.0");
    await rig.refuses(
      "dep_size_commit=^7",
      /size has no version or tag that fits "\^7"\. Its newest versions are: 2\.0\.0-rc\.1, 1\.1\.0, 1\.0\.0\./,
      1,
    );
  });

  it("finds a scope's registry and token in .npmrc, and writes neither anywhere", async (t) => {
    const rig = new DepsRig(t, { ".npmrc": `@private:registry=${registry.url}\n` });
    useRegistry(rig, await serve(t, {}));
    rig.configure({
      deps: {
        "@private/size": "registry ^3",
        user: `cp ${rig.beside("user", prebuilt("user", 1, { dependencies: { own: "npm:@private/size@3" } }))}`,
      },
    });
    await rig.refuses("", /answered 401\. Check the token for it in \.npmrc/, 1);
    rig.write({
      "../.npmrc": link("npmrc"),
      "../npmrc": `\uFEFF# mine\r\n${registry.login.replace(registry.token, "${TOKEN}")}\r\n`,
    });
    const lines = await rig.make("V=1", { env: { TOKEN: registry.token } });
    assert.deepEqual(
      [await rig.valueOf("@private/size"), await rig.valueOf("own", rig.path("deps/user"))],
      ["3.0.0", "3.0.0"],
    );
    assert.deepEqual(
      [
        lines.join().includes(registry.token),
        holders(rig, registry.token),
        rig.read("tsmk.lock").includes("127.0.0.1"),
      ],
      [false, [], false],
    );
  });

  it("refuses a tarball that is not what the registry promised", async (t) => {
    const rig = new DepsRig(t);
    const server = await serve(t, { "/left.tgz": packed(prebuilt("left", 1)) });
    server.routes["/left"] = JSON.stringify({
      "dist-tags": { latest: "1.0.0" },
      versions: {
        "1.0.0": { version: "1.0.0", dist: { tarball: `${server.url}/left.tgz`, shasum: "0".repeat(40) } },
      },
    });
    useRegistry(rig, server);
    rig.configure({ deps: { left: "registry" } });
    await rig.refuses("", /but the registry says sha1-/, 1);
  });
});
