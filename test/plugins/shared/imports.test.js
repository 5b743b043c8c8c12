import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { findMentions, findSpecifiers, scanModule } from "../../../dist/lib/plugins/shared/imports.js";

const KEYWORDS = ["from", "import", "require", "resolve"];

// In each piece of code, "@" stands for a module name of its own.
const STATIC = [
  'import "@";',
  "export * from '@';",
  'import {\n  a as b,\n} from "@";',
  'import*as c from"@";',
];
const LATE = ['import("@");', "import(`@`);", 'import(/* c */ "@", {});', 'x = `${await import("@")}`;'];
const REQUIRED = ['require("@");', "const d = f(require('@'));", "function g() {\n  require( '@' );\n}"];
const REAL = [...STATIC, ...LATE, ...REQUIRED];
const FAKE = [
  '// from "@"',
  '/* import "@" */',
  `'from "@"';`,
  '`${a} from "@"`;',
  'x = /from "@"/;',
  'Array.from("@");',
  "from`@`;",
  "x = a / b / '@';",
  "x = /['`]@/;",
  "// don't @",
];

/** Calls `check` with random programs, and a function that gives the names which the pieces of a kind hold. */
function forPrograms(pieces, check) {
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom(...pieces), { maxLength: 30 }),
    fc.constantFrom("\n", "\r\n"),
    fc.constantFrom("m", "./a b/é$", "@scope/m"),
    async (chosen, lineEnd, stem) => {
      // A slash would end the regular expressions among the fakes.
      const nameOf = (piece, index) => `${FAKE.includes(piece) ? "fake" : stem}${index}`;
      const text = chosen.map((piece, index) => piece.replace("@", () => nameOf(piece, index))).join(lineEnd);
      await check(text, (kind) =>
        chosen.flatMap((piece, index) => (kind.includes(piece) ? nameOf(piece, index) : [])),
      );
    },
  );
  return fc.assert(property, { seed: 15, numRuns: 300 });
}

const namesOf = (found) => found.map(({ name }) => name);

describe("findSpecifiers", () => {
  it("finds each import at its place, and nothing that only looks like one", () =>
    forPrograms([...REAL, ...FAKE], (text, namesIn) => {
      const found = findSpecifiers(text);
      assert.deepEqual(namesOf(found), namesIn(REAL));
      assert.deepEqual(
        found.map(({ start, end }) => text.slice(start, end)),
        namesIn(REAL),
      );
    }));

  it("tells the keyword, and a prefix from a whole name", () => {
    const text =
      'declare module "a" {} require.resolve("b"); import("c" /* d */ + e); x = require("f") + "g";';
    assert.deepEqual(
      findSpecifiers(text).map(({ name, keyword, isPrefix }) => [name, keyword, isPrefix]),
      [
        ["a", "module", false],
        ["b", "resolve", false],
        ["c", "import", true],
        ["f", "require", false],
      ],
    );
  });

  it("decodes escapes, and puts up with malformed ones", () => {
    const text = String.raw`import "\u00e9\x41\u{1F600}\""; import "\u{FFFFFFF}"; import "\xZZ";`;
    assert.deepEqual(namesOf(findSpecifiers(text)), ['éA😀"', "FFFFFFF", "ZZ"]);
  });

  it("passes over the text of a JSX element", () => {
    assert.deepEqual(namesOf(findSpecifiers('x = <p>from "a" ` {import("b")}</p>;', true)), ["b"]);
  });
});

describe("findMentions", () => {
  it("misses no import", () =>
    forPrograms([...REAL, ...FAKE], (text, namesIn) => {
      const found = namesOf(findMentions(text, KEYWORDS)).filter((name) => !name.startsWith("fake"));
      assert.deepEqual(found, namesIn(REAL));
    }));

  it("looks into comments and markup, and past a false match", () => {
    const text = `<script>import a from "a"</script> /** @type {import("b").B} */ 'from '+require("c")`;
    assert.deepEqual(namesOf(findMentions(text, KEYWORDS)), ["a", "b", "+require(", "c"]);
  });

  it("leaves out a computed name", () => assert.deepEqual(findMentions("import(`./${a}.js`)", KEYWORDS), []));
});

describe("scanModule", () => {
  it("finds all that an ES module loads, and is certain only of its declarations", () =>
    forPrograms([...REAL, ...FAKE], async (text, namesIn) => {
      const { certain, possible } = await scanModule(`export {};\n${text}`);
      assert.deepEqual(certain, new Set(namesIn(STATIC)));
      assert.deepEqual(possible, new Set(namesIn([...LATE, ...REQUIRED])));
    }));

  it("is certain of a require only at the top of CommonJS, before any template", async () => {
    const lines = [
      'require("a");',
      'const { b } = __importStar(require("b"));',
      'if (x) require("c");',
      '  require("d");',
      '// require("e");',
      'require("f" + g);',
      'x = `\nrequire("h");\n`;',
    ];
    const { certain, possible } = await scanModule(lines.join("\n"));
    assert.deepEqual(
      [[...certain], [...possible]],
      [
        ["a", "b"],
        ["c", "d", "h"],
      ],
    );
  });

  it("names the exports of either format", async () => {
    const exportsOf = async (text) => [...(await scanModule(text)).exports];
    assert.deepEqual(await exportsOf("export function start() {}\nexports.other = 1;"), ["start"]);
    assert.deepEqual(await exportsOf("exports.main = 1;\nmodule.exports = { start };"), ["main", "start"]);
  });
});
