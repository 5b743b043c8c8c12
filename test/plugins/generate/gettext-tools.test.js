// i18n-extract and i18n-check.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { RULES, ask, entry, po } from "../../support/catalogs.js";
import { strictProject } from "../../support/generated.js";
import { Rig, linesOf } from "../../support/rig.js";

const SOURCE = `import { gettext as _, ngettext, translate } from "./gen/i18n.js";
import * as i18n from "./gen/i18n.js";
// gettext(l, "in a comment") 😀
const pattern = /gettext(l, "in a pattern")/, text = 'gettext(l, "in a string")';
// TRANSLATORS: a greeting,
// and a short one
export const a = _(l, "Hello");
const b = <p>It's {i18n.pgettext(l, "month", \`May\`)}</p>;
const c = \`\${ngettext(l, "%d file", "%d " + "files", n as number)}\`;
_(l, isOn ? "__proto__" : "404"), _(l, chosen), _(l, \`a \${b}\`), _(l, "");
translate(l, /* Translators: ünï */ "Say \\"é\\"\\n", undefined), shape.translate(l, "no message");
i18n.dgettext(l, "admin", "Users"), i18n.translate(l, "Hello");
`;

const TEMPLATE = `#: src/page.tsx:7
#: src/page.tsx:12
#. TRANSLATORS: a greeting,
#. and a short one
msgid "Hello"
msgstr ""

#: src/page.tsx:8
msgctxt "month"
msgid "May"
msgstr ""

#: src/page.tsx:9
msgid "%d file"
msgid_plural "%d files"
msgstr[0] ""
msgstr[1] ""

#: src/page.tsx:10
msgid "__proto__"
msgstr ""

#: src/page.tsx:10
msgid "404"
msgstr ""

#: src/page.tsx:11
#. Translators: ünï
msgid "Say \\"é\\"\\n"
msgstr ""`;

const bodyOf = (text) => text.split("\n\n").slice(1).join("\n\n").trim();

describe("i18n-extract", { concurrency: 2 }, () => {
  it("writes a template for each domain, from calls alone, and only when it changes", async (t) => {
    const elsewhere = 'gettext(l, "elsewhere");';
    const rig = new Rig(t, {
      "src/page.tsx": SOURCE,
      "src/a.test.ts": elsewhere,
      "src/gen/a.ts": elsewhere,
      "lib/a.js": elsewhere,
    });
    await rig.make("-n i18n-extract");
    assert.equal(rig.has("locales"), false);
    assert.deepEqual(await rig.make("i18n-extract"), ["POT locales/messages.pot", "POT locales/admin.pot"]);
    assert.equal(bodyOf(rig.read("locales/messages.pot")), TEMPLATE);
    assert.equal(bodyOf(rig.read("locales/admin.pot")), '#: src/page.tsx:12\nmsgid "Users"\nmsgstr ""');
    assert.deepEqual(await rig.make("i18n-extract"), []);
    await rig.make("i18n-extract GETTEXT_SOURCES=lib/*.js");
    assert.equal(bodyOf(rig.read("locales/messages.pot")), '#: lib/a.js:1\nmsgid "elsewhere"\nmsgstr ""');
    assert.equal(bodyOf(rig.read("locales/admin.pot")), "");
    rig.write({ "clash/a.js": 'dgettext(locale, "admin", "a");\ndgettext(locale, "Admin", "b");' });
    await rig.refuses(
      "i18n-extract GETTEXT_SOURCES=clash/**",
      'clash/a.js:2:1: the domains "Admin" and "admin" are one file where case does not count. Spell them alike, or rename one.',
      1,
    );
  });

  it("feeds GNU's tools, and lets a new message compile before it is translated", async (t) => {
    const main = (id) =>
      `import { gettext } from "./gen/i18n.js";\nexport const text: string = gettext("de", "${id}");\n`;
    const rig = new Rig(t, strictProject({ "src/main.ts": main("Größe") }));
    await rig.make("i18n-extract");
    const made = await rig.exec("msginit", [
      "--no-translator",
      "-l",
      "de_DE.UTF-8",
      "-i",
      "locales/messages.pot",
      "-o",
      "locales/de.po",
    ]);
    assert.equal(made.status, 0, made.stderr);
    rig.write({ "src/main.ts": main("New") });
    assert.deepEqual(await rig.make("i18n-extract app RESIDENT=0"), [
      "POT locales/messages.pot",
      "PO src/gen/i18n.ts",
      "TSC solo",
    ]);
    assert.equal(await ask(rig, "dist/main.js", "m.text"), "New");
  });

  it("refuses two plurals for one id, and a domain that is a path", async (t) => {
    const rig = new Rig(t, { "src/a.ts": 'ngettext(l, "a", "b", n);\nngettext(l, "a", "c", n);' });
    await rig.refuses(
      "i18n-extract",
      /src\/a.ts:2:1: "a" has the plural "c" here, and "b" at src\/a.ts:1\. Make/,
      1,
    );
    rig.write({ "src/a.ts": 'dgettext(l, "../a", "b");' });
    await rig.refuses("i18n-extract", /src\/a.ts:1:13: "..\/a" is no domain\./, 1);
    assert.deepEqual(rig.list(), ["src/a.ts"]);
  });
});

describe("i18n-check", { concurrency: 2 }, () => {
  it("reports what no fallback translates", async (t) => {
    const rig = new Rig(t, {
      "src/a.ts": `import { translate } from "./gen/i18n.js";
        gettext(l, "Yes"); gettext(l, "Fuzzy"); ngettext(l, "a", "b", n); translate(l, "Users");
        pgettext(l, "c", "Yes"); ngettext(l, "Yes", "Yeses", n);`,
      "locales/pt.po": po(
        entry("Yes", "Sim") +
          entry("Fuzzy", "x", { flags: "fuzzy" }) +
          entry(["a", "b"], ["c"]) +
          entry("Chosen", ""),
      ),
      "locales/pt/admin.po": po(entry("Users", "Utentes")),
      "locales/pt_BR.po": po(
        entry("Fuzzy", "Difuso") + entry(["a", "b"], ["c", "d"]) + entry("Yes", "Sim", { context: "c" }),
      ),
      "locales/en_GB.po": po(entry("Yes", "")),
    });
    const { stdout } = await rig.refuses(
      "i18n-check",
      "i18n-check: 6 missing, 0 with mismatched placeholders.",
      1,
    );
    assert.deepEqual(linesOf(stdout), [
      'locales/pt.po:6: "Yes" is used with a count, but has no plural forms',
      'locales/pt.po:10: "Fuzzy" is marked fuzzy',
      'locales/pt.po:13: "a" lacks msgstr[1]',
      'locales/pt.po:17: "Chosen" is not translated',
      'src/a.ts:3: "Yes" in the context "c" has no translation for pt',
      'src/a.ts:3: "Yes" has no translation for pt_BR',
    ]);
  });

  it("compares printf, named and brace placeholders", async (t) => {
    const sound =
      entry("%s has %d", "%2$i hat %1$s") +
      entry("%(a)s, %(b).2f and {c}", "{c:>5}, %(b).1f, %(a)s") +
      entry("100% sure, 5%%d", "sicher") +
      entry("a%20d", "b", { flags: "no-c-format" }) +
      entry(["%(who)s has %(n)d file", "%(who)s has %(n)d files"], ["%(who)s hat eine", "%(who)s hat %(n)d"]);
    const none = entry(["{n} of {all}", "{n} of {all}"], ["لا شيء", ...Array(5).fill("{n}/{all}")]);
    const rig = new Rig(t, { "locales/de.po": po(sound), "locales/ar.po": po(none, { rule: RULES.ar }) });
    assert.deepEqual(await rig.make("i18n-check"), []);
    rig.write({
      "locales/de.po": po(
        entry("%s has %d", "%d hat %s") +
          entry("Hi %(name)s", "Hallo %(Name)s") +
          entry("Hi {name}", "Hallo") +
          entry(["{who} has a file", "{who} has {n} files"], ["hat eine", "{who} hat {n}"]),
      ),
      // Its first form is for 21 too.
      "locales/ru.po": po(entry(["a file", "%d files"], ["файл", "%d файла", "%d файлов"]), {
        rule: RULES.ru,
      }),
    });
    const { status, stdout } = await rig.run("--json i18n-check");
    assert.equal(status, 1);
    assert.deepEqual(
      JSON.parse(stdout).result.map(
        ({ kind, locale, line, message }) => `${kind} ${locale}:${line} ${message}`,
      ),
      [
        'placeholders de:6 "%s has %d": msgstr lacks %s (argument 1), %d (argument 2) and adds %d (argument 1), %s (argument 2)',
        'placeholders de:9 "Hi %(name)s": msgstr lacks %(name)s and adds %(Name)s',
        'placeholders de:12 "Hi {name}": msgstr lacks {name}',
        'placeholders de:15 "{who} has a file": msgstr[0] lacks {who}',
        'placeholders ru:6 "a file": msgstr[0] lacks %d (argument 1)',
      ],
    );
  });
});
