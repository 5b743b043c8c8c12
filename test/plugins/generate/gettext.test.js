import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { readCatalog } from "../../../dist/lib/plugins/generate/gettext/catalog.js";
import { RULES, ask, assertPlaced, entry, mutate, po } from "../../support/catalogs.js";
import { strictProject } from "../../support/generated.js";
import { randomness } from "../../support/random-project.js";
import { Rig, config } from "../../support/rig.js";
import { member, tsconfig, withCompiler, workspace } from "../../support/typescript.js";

const FILES = ["%d file", "%d files"];
const ODD = '`${x}` */ </script> \u2028 \\ " $& \n';
const build = (rig, ...args) => rig.make(["app", "RESIDENT=0", ...args]);
const i18n = (rig, expression) => ask(rig, "dist/gen/i18n.js", expression);

const CATALOGS = {
  "locales/pt.po": po(
    entry("Hello", "Olá") +
      entry("Bus", "Autocarro") +
      entry("Maybe", "Talvez", { flags: "c-format, fuzzy" }) +
      entry("Empty", "") +
      '#, fuzzy\n#~ msgid "Old"\n#~ msgstr "Velho"\n\n' +
      entry("__proto__", "protótipo") +
      entry("constructor", "construtor", { context: "__proto__" }) +
      entry(["toString", "404"], ["um", "vários"]) +
      entry(ODD, `pt ${ODD}`) +
      entry(FILES, ["%d ficheiro", "%d ficheiros"]) +
      entry("May", "Maio", { context: "month" }) +
      entry(["a seat", "seats"], ["um lugar", "lugares"], { context: "bus" }),
  ),
  "locales/pt_BR/LC_MESSAGES/messages.po": po(entry("Bus", "Ônibus") + entry(FILES, ["%d arquivo", ""]), {
    rule: RULES.fr,
  }),
  "locales/pt/admin.po": po(
    entry("Hello", "Bom dia") +
      entry("%(name)s has 100%%", "%(name)s tem 100%%") +
      entry(["user", "users"], ["utente", "utentes"]) +
      entry(["key", "keys"], ["chave", "chaves"], { context: "lock" }),
  ),
};

const USES = `import * as m from "./gen/i18n.js";
export const texts: string[] = [
  m.gettext("pt_BR", "Bus"), m.gettext("pt-BR", "Hello"), m.gettext("pt_AO", "Bus"), m.gettext("en", "Bus"),
  m.gettext("pt", "Maybe"), m.gettext("pt", "Empty"), m.gettext("pt", "__proto__"),
  m.pgettext("pt", "__proto__", "constructor"), m.ngettext("pt", "toString", "404", 2),
  m.ngettext("pt_BR", "%d file", "%d files", 0), m.ngettext("pt_BR", "%d file", "%d files", 2),
  m.ngettext("en", "%d file", "%d files", 1), m.ngettext("en", "%d file", "%d files", 0),
  m.pgettext("pt", "month", "May"), m.npgettext("pt", "bus", "a seat", "seats", 3),
  m.dgettext("pt_BR", "admin", "Hello"), m.dngettext("pt", "admin", "user", "users", 2),
  m.dpgettext("pt", "messages", "month", "May"), m.dnpgettext("pt", "admin", "lock", "key", "keys", 1),
];
export function mistakes(): void {
${[
  'gettext("de", "Hello")',
  'gettext("pt", "Helo")',
  'gettext("pt", "Old")',
  'gettext("pt", "May")',
  'gettext("pt", "user")',
  'ngettext("pt", "%d file", "404", 1)',
  'ngettext("pt", "Hello", "Hello", 1)',
  'pgettext("pt", "bus", "May")',
  'npgettext("pt", "month", "a seat", "seats", 1)',
  'dgettext("pt", "admin", "Bus")',
  'dgettext("pt", "shop", "Hello")',
]
  .map((call) => `  // @ts-expect-error\n  m.${call};`)
  .join("\n")}
}
`;
const TEXTS =
  "Ônibus|Olá|Autocarro|Bus|Maybe|Empty|protótipo|construtor|vários|%d arquivo|%d ficheiros|%d file|%d files|" +
  "Maio|lugares|Bom dia|utentes|Maio|chave";

describe("gettext", { concurrency: 2 }, () => {
  it("gives typed look-ups that fall back, under the strictest settings", async (t) => {
    const rig = new Rig(t, strictProject({ ...CATALOGS, "src/main.ts": USES }));
    assert.deepEqual(await build(rig), ["PO src/gen/i18n.ts", "TSC solo"]);
    assert.equal(await ask(rig, "dist/main.js", 'm.texts.join("|")'), TEXTS);
    const expected = {
      [`m.gettext("pt", ${JSON.stringify(ODD)})`]: `pt ${ODD}`,
      'm.translate("PT-br.UTF-8@euro", "Bus")': "Ônibus",
      'm.translate("pt_BR", "Hello")': "Olá",
      'm.translate("pt_BR", "%(name)s has 100%%")': "%(name)s tem 100%%",
      'm.translate("pt", "key", "lock", "keys", 2)': "chaves",
      'm.translate("pt", "Hello", undefined, undefined, 5)': "Olá",
      'm.translate("pt", "Old")': "Old",
      'm.translate("pt", "")': "",
      'm.translate("__proto__", "constructor")': "constructor",
      'm.translate("pt", "valueOf", "", "many", 0)': "many",
      '[-1, 1.5, NaN, Infinity].map((n) => m.ngettext("pt", "toString", "404", n))': [
        "um",
        "um",
        "vários",
        "vários",
      ],
      '["pt-br", "pt-PT", "ja"].map(m.toLocale)': ["pt_BR", "pt", "en"],
      "[m.locales, m.domains]": [
        ["en", "pt", "pt_BR"],
        ["messages", "admin"],
      ],
    };
    assert.deepEqual(await i18n(rig, `[${Object.keys(expected)}]`), Object.values(expected));
  });

  it("compiles as CommonJS under TypeScript 5.0, for an old target", async (t) => {
    const options = { module: "commonjs", target: "es2017", lib: ["es2017"], noUnusedLocals: true };
    const rig = new Rig(t, {
      ...CATALOGS,
      ...withCompiler("5.0"),
      "locales/xx.po": po("", { rule: "nplurals=2; plural=(n-1)%2;" }),
      "package.json": { name: "solo" },
      "tsconfig.json": tsconfig(options),
      "src/main.ts": USES,
    });
    await build(rig);
    assert.equal(await ask(rig, "dist/main.js", 'm.texts.join("|")'), TEXTS);
  });

  it("regenerates only the application that changed, and removes the module with the last catalog", async (t) => {
    const files = { "a.ts": "export {};" };
    const rig = new Rig(t, {
      ...workspace(["a", "b"]),
      ...member("a", { files }),
      ...member("b", { files }),
      "packages/a/locales/de.po": po(entry("Yes", "Ja")),
      "packages/b/locales/fr/LC_MESSAGES/django.po": po(entry("Yes", "Oui")),
      "packages/b/tsmk.config.ts": 'export default { genDir: "src/made", gettextSourceLocale: "nl" };',
      "packages/b/locales/backup/old/fr.po": "not a catalog",
      "locales/messages.pot": "not a catalog",
      "locales/template.po": "not a catalog",
      "locales/en.json": "{}",
    });
    assert.deepEqual((await build(rig)).sort(), [
      "PO packages/a/src/gen/i18n.ts",
      "PO packages/b/src/made/i18n.ts",
      "TSC a",
      "TSC b",
      "TYPES node_modules/@types/tsmk",
    ]);
    assert.deepEqual(await ask(rig, "packages/b/dist/made/i18n.js", '[m.gettext("fr", "Yes"), m.locales]'), [
      "Oui",
      ["nl", "fr"],
    ]);
    assert.deepEqual(await build(rig), []);
    rig.write({ "packages/a/locales/de.po": `# A remark.\n${po(entry("Yes", "Ja"))}` });
    assert.deepEqual(await build(rig), ["PO packages/a/src/gen/i18n.ts"]);
    rig.write({ "packages/a/locales/de.po": null });
    await build(rig);
    assert.deepEqual(
      rig.list("packages/a").filter((name) => name.includes("i18n")),
      [],
    );
  });

  it("refuses two catalogs for one locale and domain, and a domain that is a path", async (t) => {
    const rig = new Rig(t, {
      "locales/pt-BR.po": po(""),
      "locales/pt_BR/shop.po": po(""),
      ...config('gettextDomain: "shop"'),
    });
    await rig.refuses(
      "generate",
      /locales\/pt_BR\/shop.po:1:1: locales\/pt-BR.po has the same locale and domain\. Merge/,
      1,
    );
    await rig.refuses("generate GETTEXT_DOMAIN=../a", /GETTEXT_DOMAIN: "..\/a" is no domain/);
    assert.equal(rig.has("src/gen/i18n.ts"), false);
  });
});

describe("reading a catalog", () => {
  const reader = (t) => {
    const file = new Rig(t).path("de.po");
    return { file, read: (bytes) => (fs.writeFileSync(file, bytes), readCatalog(file)) };
  };
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const latin1 = (text) => Buffer.from(text, "latin1");

  it("honours the encoding, the line ends and C's escapes", async (t) => {
    const { read } = reader(t);
    const text = po(entry("Size", "Größe"));
    const declared = (charset, bytes) => latin1(po(`msgid "Size"\nmsgstr "${bytes}"\n`, { charset }));
    for (const [name, bytes, expected = "Größe"] of [
      ["a BOM", `\uFEFF${text}`],
      ["a BOM over a header", `\uFEFF${text.replace("UTF-8", "ISO-8859-1")}`],
      ["UTF-16LE", utf16(`\uFEFF${text}`)],
      ["UTF-16BE", utf16(`\uFEFF${text}`).swap16()],
      ["UTF-16 without a BOM", utf16(text)],
      ["CRLF", text.replaceAll("\n", "\r\n")],
      ["CR", `# A remark\n${text}`.replaceAll("\n", "\r")],
      ["no header", entry("Size", "Größe")],
      [
        "a template's header",
        po(entry("Size", "Größe"), { charset: "CHARSET", rule: "nplurals=INTEGER; plural=EXPRESSION;" }),
      ],
      ["Latin-1", declared("ISO-8859-1", "Größe")],
      ["a charset over two lines", declared('ISO-"\n"8859-1', "Größe")],
      ["Windows-1252", declared("CP1252", "\x80 \x84a\x93"), "€ „a“"],
      ["KOI8-R", declared("KOI8-R", "\xc4\xc1"), "да"],
      ["Shift_JIS with the byte of a backslash", declared("Shift_JIS", "\x95\x5c"), "表"],
      ["bytes as escapes", declared("UTF-8", "Gr\\303\\266\\xc3\\x9fe")],
      [
        "escapes",
        declared("UTF-8", '\\a\\b\\f\\v\\t\\42\\134n\\\\x41\\""  "a\\\nb'),
        '\x07\b\f\v\t"\\n\\x41"ab',
      ],
    ])
      assert.deepEqual((await read(bytes)).entries.get("Size").forms, [expected], name);
  });

  it("gives the place, the cause and the fix of a fault", async (t) => {
    const { file, read } = reader(t);
    const rule = (text) => po("", { rule: `nplurals=2; plural=${text};` });
    for (const [bytes, expected] of [
      [po('msgid "a\nmsgstr ""'), "6:7: this string is not closed on its line. End it with a quote."],
      [
        po('msgid "a"\nmsgstr "say "hi""'),
        '7:14: expected msgid or msgctxt, but found "hi". Write \\" for a quote',
      ],
      [
        po('msgid "a"\n\nmsgid "b"\nmsgstr ""'),
        '8:1: expected msgstr or msgid_plural, but found "msgid". Complete',
      ],
      [po('msgid "a"'), "6:10: expected msgstr or msgid_plural, but found the end of the file."],
      [po('msgid "a"\nmsgid_plural "b"\nmsgstr[1] ""'), '8:1: expected msgstr[0], but found "msgstr[1]".'],
      [po("msgid 'a'"), "6:7: expected a string in double quotes after msgid"],
      [po("<<<<<<< HEAD"), '6:1: expected msgid or msgctxt, but found "<<<<<<<".'],
      [po('msgid "C:\\data"'), "6:10: \\d is no escape. Write \\\\ for a backslash."],
      [po('msgid "\\377"'), "6:8: these escapes are not utf-8 text."],
      [
        po(entry("a", "b") + entry("a", "c")),
        '9:1: "a" is defined on line 6 already. Remove one of the two.',
      ],
      [
        entry(FILES, ["a", "b", "c"]),
        '1:1: "%d file" has 3 forms, but no rule chooses among them. Add Plural-Forms',
      ],
      [
        latin1(po(entry("a", "Größe"))),
        "7:11: this is not UTF-8 text. Save the file as UTF-8, or name its encoding",
      ],
      [
        po(entry("a", "Größe"), { charset: "ISO-8859-1" }),
        "3:28: the file is UTF-8, not ISO-8859-1. Name UTF-8",
      ],
      [po("", { charset: "klingon" }), '3:28: the encoding "klingon" is unknown.'],
      [rule("n%0"), "4:36: the plural rule divides by zero when n is 0. Change the divisor."],
      [rule('n>1 && "\n"1/(n-5000)'), "5:3: the plural rule divides by zero when n is 5000."],
      [rule("n"), "4:16: the plural rule gives form 2 when n is 2, but nplurals is 2."],
      [rule("process.exit(1)"), '4:35: expected n, a number or "(" in Plural-Forms, but found "process".'],
      [rule("n = 1"), '4:37: expected ";" in Plural-Forms, but found "=".'],
      [rule(`${"(".repeat(500)}n`), "4:136: the plural rule is nested more than 100 levels deep."],
      [rule(`n${"*0".repeat(500)}`), "4:236: the plural rule is nested more than 100 levels deep."],
      [rule("!".repeat(5000)), "4:16: Plural-Forms is longer than 4096 characters."],
    ])
      await assert.rejects(read(bytes), ({ message }) => {
        assert.equal(message.slice(0, file.length + 1 + expected.length), `${file}:${expected}`);
        return true;
      });
  });

  it("gives a result or a placed error for any damage", async (t) => {
    const { file, read } = reader(t);
    const random = randomness(7);
    const pieces = [
      ..."\"\\\n\r#~|, []0é'",
      "",
      "msgid",
      "msgctxt ",
      'msgstr ""',
      "msgstr[1]",
      "#~",
      "#, fuzzy",
      "\\x",
      "\\7",
    ];
    const sample = po(
      `${entry("a", "b", { context: "c", flags: "fuzzy" })}#~ msgid "x"\n#~ msgstr "y"\n${entry(FILES, ["d", "e"])}`,
    );
    let accepted = 0;
    for (let round = 0; round < 800; round++) {
      const text = mutate(sample, pieces, random);
      await read(text).then(
        () => accepted++,
        (error) => assertPlaced(error, file, text),
      );
    }
    assert.ok(accepted > 50 && accepted < 700, `${accepted} were accepted`);
  });
});
