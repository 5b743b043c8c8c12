import assert from "node:assert/strict";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { posix } from "node:path";
import { describe, it } from "node:test";
import { fileURLToPath } from "node:url";
import MarkdownIt from "markdown-it";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

const sourcesIn = (folder) =>
  readdirSync(ROOT + folder, { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => `${folder}/${name}`);

const textOf = (file) => readFileSync(ROOT + file, "utf8");

/** Each import between two files of the project, from a file in the folder. Those of types count too. */
function importsIn(folder) {
  const files = sourcesIn(folder);
  const found = files.flatMap((from) =>
    [...textOf(from).matchAll(/(?:from |import\(|import )"(\.\.?\/[^"]+)\.js"/g)].map(([, path]) => ({
      from,
      to: `${posix.join(posix.dirname(from), path)}.ts`,
    })),
  );
  assert.ok(found.length > files.length);
  return found;
}

/** One circle for each edge that closes one, as text. */
function circlesIn(edges) {
  const circles = [];
  const done = new Set();
  const visit = (name, trail) => {
    if (trail.includes(name)) circles.push([...trail.slice(trail.indexOf(name)), name].join(" -> "));
    if (trail.includes(name) || done.has(name)) return;
    for (const { from, to } of edges) if (from === name) visit(to, [...trail, name]);
    done.add(name);
  };
  for (const { from } of edges) visit(from, []);
  return [...new Set(circles)];
}

/** From the lowest up. Those of one layer may not import each other. */
const LAYERS = [
  "api",
  "base",
  "os",
  "state",
  "report",
  "project",
  "cache",
  "engine",
  "watch daemon",
  "kit.ts cli.ts",
];
const partOf = (path) => path.split("/")[1];
const layerOf = (path) =>
  path.startsWith("core/") ? LAYERS.findIndex((layer) => layer.split(" ").includes(partOf(path))) : -1;
const pluginOf = (path) => /^plugins\/(shared|\w+\/[\w-]+)/.exec(path)?.[1];

describe("the core", () => {
  it("imports only downwards, and no plugin", () => {
    const isAllowed = ({ from, to }) =>
      layerOf(to) >= 0 && (layerOf(to) < layerOf(from) || partOf(to) === partOf(from));
    assert.deepEqual(
      importsIn("core").filter((edge) => !isAllowed(edge)),
      [],
    );
  });

  it("names no plugin's setting or folder", () => {
    const settings = sourcesIn("plugins").flatMap((file) =>
      Array.from(textOf(file).matchAll(/\bname: "([a-z]+[A-Z]\w*)",\s+type:/g), ([, name]) => name),
    );
    assert.ok(settings.length > 30);
    const named = new RegExp(`"(${settings.join("|")})"|\\b(_rel|_pack|c_src|priv)\\b|\\.setting\\("`);
    assert.deepEqual(
      sourcesIn("core").filter((file) => partOf(file) !== "api" && named.test(textOf(file))),
      [],
    );
  });
});

describe("the plugins", () => {
  const edges = importsIn("plugins").filter(({ from }) => from !== "plugins/index.ts");

  it("know the core only by its types and its kit", () => {
    assert.deepEqual(
      edges.filter(({ to }) => /^core\/(?!api\/|kit\.ts$)/.test(to)),
      [],
    );
  });

  it("meet only in shared/ and at their exports, which shared/ does not use", () => {
    const isAllowed = ({ from, to }) =>
      [pluginOf(from), "shared", undefined].includes(pluginOf(to)) ||
      (pluginOf(from) !== "shared" && to === `plugins/${pluginOf(to)}/exports.ts`);
    assert.deepEqual(
      edges.filter((edge) => !isAllowed(edge)),
      [],
    );
  });

  it("reach settings by typed keys, not by names", () => {
    const byName = /declared\s*\.setting\((["`]|name\b)/;
    assert.deepEqual(
      sourcesIn("plugins").filter((file) => byName.test(textOf(file))),
      [],
    );
  });
});

describe("a circle of imports", () => {
  const edges = [...importsIn("core"), ...importsIn("plugins")];

  it("is found where there is one", () => {
    const pairs = ["ab", "bc", "cb", "ad"].map(([from, to]) => ({ from, to }));
    assert.deepEqual(circlesIn(pairs), ["b -> c -> b"]);
  });

  it("joins no files, but for the public types", () => {
    assert.deepEqual(circlesIn(edges.filter(({ to }) => !to.startsWith("core/api/"))), []);
  });

  it("joins no plugins", () => {
    const between = edges
      .map(({ from, to }) => ({ from: pluginOf(from), to: pluginOf(to) }))
      .filter(({ from, to }) => from && to && from !== to);
    assert.deepEqual(circlesIn(between), []);
  });
});

/** The names in a folder without their endings, but for those left out. */
const namesIn = (folder, ...leftOut) =>
  readdirSync(ROOT + folder)
    .filter((name) => !leftOut.includes(name))
    .map((name) => name.replace(/\.(ts|md|test\.js)$/, ""));

describe("a plugin", () => {
  const groups = namesIn("plugins", "shared", "index.ts");
  const plugins = groups.flatMap((group) => namesIn(`plugins/${group}`));

  for (const [what, names] of [
    ["test", groups.flatMap((group) => namesIn(`test/plugins/${group}`))],
    ["page", namesIn("docs/plugins", "README.md")],
  ]) {
    it(`shares its name with its ${what}`, () => {
      const isOwned = (name) => plugins.some((plugin) => `${name}-`.startsWith(`${plugin}-`));
      assert.deepEqual(
        {
          missing: plugins.filter((plugin) => !names.includes(plugin)),
          ofNoPlugin: names.filter((name) => !isOwned(name)),
        },
        { missing: [], ofNoPlugin: [] },
      );
    });
  }
});

/** A page's anchors, as GitHub makes them, and its links into the project. */
function readPage(page) {
  const blocks = new MarkdownIt().parse(readFileSync(ROOT + page, "utf8"), {});
  const anchors = blocks
    .filter((_, index) => blocks[index - 1]?.type === "heading_open")
    .map(({ children }) => children.map(({ content }) => content).join(""))
    .map((title) =>
      title
        .toLowerCase()
        .replaceAll(/[^\p{L}\p{N}_ -]/gu, "")
        .replaceAll(" ", "-"),
    );
  const links = blocks
    .flatMap(({ children }) => children ?? [])
    .flatMap((token) => token.attrGet("href") ?? token.attrGet("src") ?? [])
    .filter((address) => !/^\w+:/.test(address))
    .map((address) => {
      const [path, anchor] = address.split("#").map(decodeURIComponent);
      return { page, file: path === "" ? page : posix.join(posix.dirname(page), path), anchor };
    });
  return { anchors, links };
}

describe("the manual", () => {
  const pages = [
    "README.md",
    ...readdirSync(`${ROOT}docs`, { recursive: true }).map((name) => `docs/${name}`),
  ].filter((name) => name.endsWith(".md"));
  const links = pages.flatMap((page) => readPage(page).links);

  it("has no link that leads nowhere", () => {
    const resolves = ({ file, anchor }) =>
      existsSync(ROOT + file) && (anchor === undefined || readPage(file).anchors.includes(anchor));
    assert.ok(links.length > pages.length);
    assert.deepEqual(
      links.filter((link) => !resolves(link)),
      [],
    );
  });

  it("lists each page in the README or in the index of plugins", () => {
    const indexOf = (page) =>
      /^docs\/plugins\/(?!README)/.test(page) ? "docs/plugins/README.md" : "README.md";
    const isListed = (file) => links.some((link) => link.page === indexOf(file) && link.file === file);
    assert.deepEqual(
      pages.slice(1).filter((page) => !isListed(page)),
      [],
    );
  });
});
