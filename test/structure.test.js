import assert from "node:assert/strict";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { posix } from "node:path";
import { describe, it } from "node:test";
import { fileURLToPath } from "node:url";
import MarkdownIt from "markdown-it";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Each import between two files of the project, from a file in the folder. */
function importsIn(folder) {
  const files = readdirSync(ROOT + folder, { recursive: true }).filter((name) => name.endsWith(".ts"));
  const found = files.flatMap((name) => {
    const from = `${folder}/${name}`;
    return [...readFileSync(ROOT + from, "utf8").matchAll(/(?:from |import\()"(\.\.?\/[^"]+)"/g)].map(
      ([, path]) => ({ from, to: posix.join(posix.dirname(from), path) }),
    );
  });
  assert.ok(found.length > files.length);
  return found;
}

describe("the sources", () => {
  it("keep plugins out of the core", () => {
    assert.deepEqual(
      importsIn("core").filter(({ to }) => !to.startsWith("core/")),
      [],
    );
  });

  it("let plugins meet only in shared/ and at their exports", () => {
    const pluginOf = (path) => /^plugins\/(shared|\w+\/[\w-]+)/.exec(path)[1];
    const reaching = importsIn("plugins").filter(
      ({ from, to }) =>
        from !== "plugins/index.ts" &&
        to.startsWith("plugins/") &&
        ![pluginOf(from), "shared"].includes(pluginOf(to)) &&
        to !== `plugins/${pluginOf(to)}/exports.js`,
    );
    assert.deepEqual(reaching, []);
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
