import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import semver from "semver";
import { repository } from "../../support/rig.js";
import { DepsRig, packed, prebuilt, serve } from "../../support/sources.js";

const HEADER = ["name", "method", "source", "version", "homepage", "description"];
const tsv = (...rows) => [HEADER, ...rows].map((row) => `${row.join("\t")}\n`).join("");
const search = async (rig, word) =>
  JSON.parse((await rig.run(["search", `q=${word}`, "--json"])).stdout).result;

describe("the package index", { concurrency: 2 }, () => {
  it("ships at least 150 packages, sorted, each with a range, a home page and a description", () => {
    const [header, ...rows] = fs
      .readFileSync(repository("packages.index.tsv"), "utf8")
      .trimEnd()
      .split("\n")
      .map((line) => line.split("\t"));
    assert.deepEqual([header, rows.length >= 150], [HEADER, true]);
    const names = rows.map(([name]) => name);
    assert.deepEqual(names, [...new Set(names)].sort());
    for (const [name, method, , range, homepage, description] of rows)
      assert.ok(
        method === "registry" &&
          semver.validRange(range) &&
          homepage.startsWith("https://") &&
          description.length > 10,
        name,
      );
  });

  it("is searched by all the words, names first", async (t) => {
    const rig = new DepsRig(t);
    assert.deepEqual(
      (await search(rig, "HONO")).map(({ name }) => name),
      ["hono", "@hono/node-server"],
    );
    assert.deepEqual(
      (await search(rig, "postgresql driver")).map(({ name }) => name),
      ["pg", "postgres"],
    );
    assert.match((await rig.make("pkg-search q=zod"))[0], /^zod +registry \^4\S+ +Schema validation/);
    assert.deepEqual(
      [(await rig.make("pkg-list")).length >= 150, await rig.make("search q=qqq")],
      [true, ['No package matches "qqq".']],
    );
  });

  it("gives sources from files and URLs, and the lock file keeps the answer", async (t) => {
    const rig = new DepsRig(t);
    for (const version of [1, 2]) rig.commit("left", prebuilt("left", version), `v${version}`);
    const server = await serve(t, { "/zod.tgz": packed(prebuilt("zod", "own")) });
    server.routes["/index.tsv"] = tsv(["zod", "tarball", `${server.url}/zod.tgz`], ["left", "cp", "./none"]);
    rig.write({
      "lists/team.tsv": tsv(["left", "git", "../../left", "v1"], ["right", "git", rig.url("left"), "v1"]),
    });
    const packageIndexes = ["lists/team.tsv", `${server.url}/index.tsv`];
    rig.configure({ deps: { left: "index", right: "index v2", zod: "index" }, packageIndexes });
    await rig.make();
    assert.deepEqual(
      [await Promise.all(["left", "right", "zod"].map((name) => rig.valueOf(name))), rig.lock.left.resolved],
      [[1, 2, "own"], "git ../left v1"],
    );
    rig.write({ "lists/team.tsv": rig.read("lists/team.tsv").replace("v1", "v2") });
    rig.forget({ cache: false });
    server.requests.length = 0;
    await rig.make("FROZEN=1 OFFLINE=1");
    assert.deepEqual([await rig.valueOf("left"), server.requests], [1, []]);
    await rig.make("update n=left");
    assert.equal(await rig.valueOf("left"), 2);
    rig.configure({ deps: { hnoo: "index" } });
    await rig.refuses("", 'the package index has no "hnoo". Did you mean "hono"?');
    server.routes["/index.tsv"] = (response) =>
      response.writeHead(200, { "content-length": 2 ** 25 }).write("name");
    await rig.refuses(
      `search PACKAGE_INDEXES=${server.url}/index.tsv`,
      /it is larger than 16 MB, the limit\. Check the address\.\n$/,
      1,
    );
  });

  it("reads the same however a spreadsheet saved it", async (t) => {
    const rig = new DepsRig(t);
    const row = {
      name: "café-qq",
      method: "git",
      source: "https://example.com/a.git",
      version: "v1",
      homepage: "",
      description: 'Says "é", twice; no more',
    };
    const quoted = (cells, delimiter) =>
      cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(delimiter);
    const plain = tsv(Object.values(row));
    const forms = [
      plain,
      `\uFEFF${plain.replaceAll("\n", "\r\n\t\t\t\r\n")}`,
      Buffer.from(`\uFEFF${plain}`, "utf16le"),
      Buffer.from(`\uFEFF${plain}`, "utf16le").swap16(),
      `Our packages\n\n${quoted(
        HEADER.map((cell) => ` ${cell.toUpperCase()}`),
        "\t",
      )}\r${quoted(Object.values(row), "\t")}`,
      `sep=;\n${quoted(["Owner", ...HEADER.toReversed()], ";")}\n${quoted(["me", ...Object.values(row).toReversed()], ";")}\n`,
    ];
    for (const form of forms) {
      rig.write({ "packages.index.tsv": form });
      assert.deepEqual(await search(rig, "-qq"), [row]);
    }
    for (const [text, message] of [
      ["a\tb\n", /tsv:1: no header/],
      [tsv(["a"]), /tsv:2: the method must be one word/],
      [tsv(["a", "git"], ["b", '"git']), /tsv:3: a quote is not closed/],
      [tsv(["a", "git"], ["a", "hg"]), /tsv:3: "a" is listed twice/],
    ]) {
      rig.write({ "packages.index.tsv": text });
      await rig.refuses("search", message);
    }
  });

  it("gains a row, and the config a dependency, by pkg-add", async (t) => {
    const rig = new DepsRig(t, { "tsmk.config.js": "export default {\n  // mine\n  sp: 4,\n};\n" });
    rig.commit("left", prebuilt("left", 1), "v1");
    for (const name of ["left", "@s/left"]) {
      await rig.make(["pkg-add", `n=${name}`, "source=git ../left v1", 'description="Left"\tand more']);
      await rig.make(`pkg-add n=${name}`);
    }
    assert.equal(
      rig.read("packages.index.tsv").split("\n")[1],
      'left\tgit\t../left\tv1\t\t"""Left"" and more"',
    );
    assert.equal(
      rig.read("tsmk.config.js"),
      'export default {\n  deps: { "@s/left": "index", left: "index" },\n  // mine\n  sp: 4,\n};\n',
    );
    await rig.make();
    assert.equal(await rig.valueOf("@s/left"), 1);
    await rig.refuses("pkg-add n=left", 'tsmk.config.js has "left" in deps already.');
    const intricate = "const unused = { deps: {} };\nexport default Object.assign({}, { sp: 2 });\n";
    rig.write({ "tsmk.config.js": intricate });
    await rig.refuses(
      "pkg-add n=zod",
      'tsmk.config.js is too intricate to edit. Add zod: "index" to its deps yourself.',
    );
    assert.equal(rig.read("tsmk.config.js"), intricate);
  });
});
