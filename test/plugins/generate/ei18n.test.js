import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { readDocument } from "../../../dist/lib/plugins/generate/ei18n/document.js";
import { ask, assertPlaced, mutate } from "../../support/catalogs.js";
import { strictProject } from "../../support/generated.js";
import { randomness } from "../../support/random-project.js";
import { Rig } from "../../support/rig.js";
import { tsconfig, withCompiler } from "../../support/typescript.js";

const lang = (iso, texts) => `<lang iso="${iso}">\n${texts}\n</lang>`;
/** The first language's texts start on line 3. */
const xml = (...langs) => `<translations default-lang="en">\n${langs.join("\n")}\n</translations>\n`;
const build = (rig) => rig.make("app RESIDENT=0");

const LOCALES = {
  "locales/app.xml": xml(
    lang(
      "en",
      `<text name="TITLE" type="static" value="Shop"/>
      <text value="Log-in now"/>
      <text name="__proto__" note="an attribute of the translator's">
        Fish &amp; <![CDATA[<b>chips</b>]]>
      </text>
      <text name="constructor" type="static">\`\${a}\` */ \\ "&#x2028;" $&amp;</text>`,
    ),
    lang(
      "pt",
      '<text name="TITLE" type="static">Loja</text><text name="LOG_IN_NOW" type="dynamic">Entre</text>',
    ),
  ),
  "locales/brazil.xml": xml(lang("pt-BR", '<text name="__proto__" value="Peixe"/>')),
};
const MAIN = `import { get } from "./gen/ei18n.js";
export const texts = (): string[] => [
  get("TITLE", "pt-BR"), get("LOG_IN_NOW", "pt_AO"), get("LOG_IN_NOW", "en"),
  get("__proto__", "pt_BR"), get("__proto__", "pt"), get("constructor"),
];
export function mistakes(): void {
  // @ts-expect-error
  get("TITEL", "en");
  // @ts-expect-error
  get("TITLE", "de");
}
`;
const TEXTS = ["Loja", "Entre", "Log-in now", "Peixe", "Fish & <b>chips</b>", '`${a}` */ \\ "\u2028" $&'];

describe("ei18n", { concurrency: 2 }, () => {
  it("gives typed texts, regenerates what changed, and removes its outputs with the XML", async (t) => {
    const rig = new Rig(t, strictProject({ ...LOCALES, "src/main.ts": MAIN, "priv/own.txt": "" }));
    assert.deepEqual(await build(rig), ["XML src/gen/ei18n.ts", "TSC solo"]);
    assert.deepEqual(await ask(rig, "dist/main.js", "m.texts()"), TEXTS);
    assert.deepEqual(
      await ask(rig, "dist/gen/ei18n.js", '[m.ids, m.langs, ["PT_br", "pt-PT", "de"].map(m.toLang)]'),
      [
        ["TITLE", "LOG_IN_NOW", "__proto__", "constructor"],
        ["en", "pt", "pt-BR"],
        ["pt-BR", "pt", "en"],
      ],
    );
    assert.deepEqual(await build(rig), []);
    rig.write({ "locales/app.xml": LOCALES["locales/app.xml"].replace("Entre", "Entrar") });
    assert.deepEqual(await build(rig), ["XML src/gen/ei18n.ts"]);

    const dynamic = JSON.parse(rig.read("priv/ei18n.json"));
    rig.write({
      "other.json": `\uFEFF${JSON.stringify({ ...dynamic, pt: { LOG_IN_NOW: "Olá", TITLE: "not static" } })}`,
      "short.json": { en: {} },
      "number.json": { en: { LOG_IN_NOW: 1 } },
    });
    const steps = `[undefined, "other.json", "short.json", "number.json"].map((file) => {
      try { m.reload(file); } catch (error) { return error.message + "; " + m.get("LOG_IN_NOW", "pt"); }
      return m.get("LOG_IN_NOW", "pt") + " " + m.get("TITLE", "pt");
    })`;
    assert.deepEqual(await ask(rig, "dist/gen/ei18n.js", steps), [
      "Entrar Loja",
      "Olá Loja",
      'Cannot load the texts in short.json: "en" lacks "LOG_IN_NOW"; Olá',
      'Cannot load the texts in number.json: "LOG_IN_NOW" of "en" is not a string; Olá',
    ]);
    rig.write({ "priv/ei18n.json": null });
    assert.equal(await ask(rig, "dist/gen/ei18n.js", 'm.get("TITLE", "pt")'), "Loja");

    await rig.make("generate");
    rig.write({ locales: null, "src/main.ts": "export {};" });
    await build(rig);
    assert.deepEqual(
      rig.list().filter((name) => /ei18n|priv/.test(name)),
      ["priv/own.txt"],
    );
  });

  it("compiles as CommonJS under TypeScript 5.0, for an old target", async (t) => {
    const rig = new Rig(t, {
      ...LOCALES,
      ...withCompiler("5.0"),
      "package.json": { name: "solo" },
      "tsconfig.json": tsconfig({ module: "commonjs", target: "es2017", lib: ["es2017"] }),
      "src/main.ts": MAIN,
    });
    await build(rig);
    assert.deepEqual(await ask(rig, "dist/main.js", "m.texts()"), TEXTS);
  });

  it("finds its dynamic texts in tests, an escript and a release, where they can be replaced", async (t) => {
    const rig = new Rig(t, {
      ...LOCALES,
      "package.json": { name: "solo", version: "1.0.0", type: "module" },
      "release.config.ts": "export default { runtime: false };",
      "src/main.ts": 'import { get } from "./gen/ei18n.js";\nconsole.log(get("LOG_IN_NOW", "pt"));\n',
      "test/texts.test.ts": `import assert from "node:assert/strict";
        import { it } from "node:test";
        import { get } from "../src/gen/ei18n.js";
        it("reads", () => assert.equal(get("LOG_IN_NOW", "pt"), "Entre"));`,
    });
    await rig.make("eunit escript rel RESIDENT=0");
    const output = async (...args) => (await rig.exec(process.execPath, args, { cwd: rig.scratch })).stdout;
    fs.renameSync(rig.path("solo"), rig.path("../script"));
    fs.renameSync(rig.path("_rel/solo"), rig.path("../release"));
    rig.write({ priv: null });
    rig.env.TMPDIR = rig.scratch;
    assert.equal(await output("script"), "Entre\n");
    const main = rig.list("../release").find((name) => name.endsWith("dist/main.js"));
    assert.equal(await output(rig.path(main)), "Entre\n");
    rig.write({
      "../release/priv/ei18n.json": rig.read("../release/priv/ei18n.json").replace("Entre", "Venha"),
    });
    assert.equal(await output(rig.path(main)), "Venha\n");
  });

  it("leaves other files in locales/ alone, until one becomes translations", async (t) => {
    const rig = new Rig(t, {
      "locales/strings.xml": '<!-- <translations default-lang="en"> --><resources><string>&nbsp;</resources>',
      "locales/other.xml": '<translations><entry key="a"/></translations>',
      "locales/empty.xml": "",
      "locales/binary.xml": Buffer.from([0xff, 0, 0, 0xfe, 1]),
      "locales/old/app.xml": xml(),
    });
    assert.deepEqual(await rig.make("generate"), []);
    rig.write({ "locales/empty.xml": xml(lang("en", "")) });
    assert.deepEqual(await rig.make("generate"), ["XML src/gen/ei18n.ts"]);
  });

  it("refuses texts that do not fit together", async (t) => {
    const rig = new Rig(t, { "locales/a.xml": xml(lang("en", "<text>Hello</text>")) });
    for (const [text, expected] of [
      [
        xml(lang("fr", ' <text name="HELO"/>')),
        '3:2: the default language "en" has no text named "HELO". Did you mean "HELLO"?',
      ],
      [
        xml(lang("fr", "<text>Salut</text>")),
        '3:1: the default language "en" has no text named "SALUT". Give this text the name',
      ],
      [
        xml(lang("EN", "<text>hello</text>")),
        '3:1: "EN" has a text named "HELLO" already, at locales/a.xml:3:1. Rename',
      ],
      [xml().replace('"en"', '"fr"'), '1:1: the default language is "fr" here, and "en" in locales/a.xml.'],
    ]) {
      rig.write({ "locales/b.xml": text });
      const { stderr } = await rig.refuses("generate", /./, 1);
      assert.ok(stderr.includes(`locales/b.xml:${expected}`), stderr);
    }
    rig.write({ "locales/a.xml": null });
    await rig.refuses("generate", /b.xml:1:1: the default language has no texts\. Add <lang iso="fr">/, 1);
  });
});

describe("reading XML", () => {
  const reader = (t) => {
    const file = new Rig(t).path("a.xml");
    return { file, read: (bytes) => (fs.writeFileSync(file, bytes), readDocument(file)) };
  };
  const english = (texts) => xml(lang("en", texts));
  const declared = (encoding) =>
    `<?xml version="1.0" encoding="${encoding}"?>\n${english("<text>Größe\nÄ</text>")}`;

  it("honours the encoding and the line ends", (t) => {
    const { read } = reader(t);
    for (const bytes of [
      `\uFEFF${declared("UTF-8")}`,
      Buffer.from(`\uFEFF${declared("UTF-16")}`, "utf16le"),
      Buffer.from(`\uFEFF${declared("UTF-16")}`, "utf16le").swap16(),
      Buffer.from(declared("ISO-8859-1"), "latin1"),
      declared("utf-16"),
      declared("UTF-8").replaceAll("\n", "\r\n"),
      declared("UTF-8").replace("?>", '?><!DOCTYPE translations SYSTEM "absent.dtd">'),
    ])
      assert.deepEqual(
        read(bytes).texts.map(({ name, value }) => [name, value]),
        [["GRÖSSE_Ä", "Größe\nÄ"]],
      );
  });

  it("makes a name of a text with any kind of space", (t) => {
    assert.equal(reader(t).read(english("<text>a\u00a0b-c d!</text>")).texts[0].name, "A_B_C_D!");
  });

  it("keeps the white space that is not layout", (t) => {
    const { texts } = reader(t).read(
      english('<text>a: </text><text>\n b\n </text><text xml:space="preserve">\nc\n</text>'),
    );
    assert.deepEqual(
      texts.map(({ value }) => value),
      ["a: ", "b", "\nc\n"],
    );
  });

  it("gives the place, the cause and the fix of a fault", (t) => {
    const { file, read } = reader(t);
    const entities = '<!DOCTYPE translations [\n  <!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">\n]>';
    for (const [bytes, expected] of [
      [entities + english("<text>&b;</text>"), "2:3: entities are not expanded"],
      [english("<text>a&nbsp;b</text>"), '3:8: "&nbsp;" is not an entity of XML. Write &amp; for &'],
      [english("<text>&constructor;</text>"), '3:7: "&constructor;" is not an entity of XML.'],
      [english('<text value="a & b"/>'), '3:16: "&" is not an entity of XML.'],
      [english("<text>a</txet>"), "3:14: this is not well-formed XML: unexpected close tag."],
      [
        english("<text>a <b>c</b></text>"),
        "3:9: a text cannot hold the element <b>. Put markup in <![CDATA[ ]]>",
      ],
      [english("<txt/>"), "3:1: expected <text>, but found <txt>."],
      [english("  words"), "3:3: these words are in no <text>."],
      [english('<text nmae="A">a</text>'), '3:1: <text> has no attribute "nmae". Did you mean "name"?'],
      [english('<text type="Static">a</text>'), '3:1: there is no type "Static". Did you mean "static"?'],
      [english('<text value="a">b</text>'), "3:1: this text has both a value and content."],
      [english("<text/>"), "3:1: this text is empty and has no name."],
      [xml("<lang/>"), "2:1: iso is missing."],
      [xml(lang("e n", "")), '2:1: "e n" is no language code.'],
      [`<translations>${lang("en", "")}</translations>`, "1:1: default-lang is missing."],
      [Buffer.from(declared("UTF-8"), "latin1"), "4:9: this is not UTF-8 text."],
    ])
      assert.throws(
        () => read(bytes),
        ({ message }) => {
          assert.equal(message.slice(0, file.length + 1 + expected.length), `${file}:${expected}`);
          return true;
        },
      );
  });

  it("gives a result or a placed error for any damage", (t) => {
    const { file, read } = reader(t);
    const random = randomness(5);
    const pieces = [
      ..."<>&;\"'/=\n\r é",
      "",
      "<text>",
      "</lang>",
      "<!--",
      "<![CDATA[",
      "]]>",
      "<?a?>",
      "&#0;",
      "<!DOCTYPE a [",
    ];
    let accepted = 0;
    for (let round = 0; round < 1500; round++) {
      const text = mutate(LOCALES["locales/app.xml"], pieces, random);
      try {
        read(text);
        accepted++;
      } catch (error) {
        assertPlaced(error, file, text);
      }
    }
    assert.ok(accepted > 30 && accepted < 1400, `${accepted} were accepted`);
  });
});
