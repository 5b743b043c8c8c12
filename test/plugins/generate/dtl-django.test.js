// Compiled templates against Django itself. SEED=N COUNT=N looks further.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { pathToFileURL } from "node:url";
import { FILTERS } from "../../../dist/lib/plugins/generate/dtl/value-code.js";
import { CASES, HELPERS, NOW, VARIABLES } from "../../support/dtl-cases.js";
import { strictProject } from "../../support/generated.js";
import { randomness } from "../../support/random-project.js";
import { randomTemplate } from "../../support/random-template.js";
import { Rig, repository } from "../../support/rig.js";
import { inFolder } from "../../support/sources.js";

const url = (name, args, keywords) =>
  name === "home" ? "/" : `/item/${[...args, ...Object.values(keywords)].join("/")}`;

/** Builds the templates under the strictest settings, and holds each against Django, for each set of options. */
async function assertAsDjango(t, templates, optionSets = [{}], files = {}) {
  const names = templates.map((_, index) => `t${index}.dtl`);
  const sources = { ...HELPERS, ...Object.fromEntries(names.map((name, index) => [name, templates[index]])) };
  const rig = new Rig(
    t,
    strictProject({ ...inFolder("templates", sources), ...files }, { lib: ["es2020"], target: "es2020" }),
  );
  await rig.make("app -s CACHE=0 RESIDENT=0");
  const load = (name) => import(pathToFileURL(rig.path(`dist/gen/${name}.js`)));
  const { safe } = await load("dtl/tags");
  const revived = (value) =>
    JSON.parse(JSON.stringify(value), (_, each) =>
      each?.$date ? new Date(each.$date) : each?.$safe ? safe(each.$safe) : each,
    );
  for (const name of rig.list("locales")) await rig.exec("msgfmt", ["-o", name.replace(/po$/, "mo"), name]);
  const differences = [];
  for (const options of optionSets) {
    rig.write({ "../job.json": { names, variables: VARIABLES, now: NOW, ...options } });
    const django = await rig.exec("/usr/bin/python3", [
      repository("test/support/render-django.py"),
      rig.path("templates"),
      "../job.json",
    ]);
    assert.equal(django.stderr, "");
    for (const [index, expected] of JSON.parse(django.stdout).entries()) {
      const actual = (await load(`t${index}_dtl`)).render(revived(VARIABLES), {
        url,
        now: revived(NOW),
        ...options,
      });
      if (actual !== expected)
        differences.push(
          `${templates[index]}\n  tsmk:   ${JSON.stringify(actual)}\n  Django: ${JSON.stringify(expected)}`,
        );
    }
  }
  assert.ok(differences.length === 0, `${differences.length} differ:\n${differences.join("\n")}`);
}

describe("a template renders the bytes that Django does", () => {
  it("in the written cases, which use every filter of Django's", async (t) => {
    const others = [
      "escapeseq",
      "fix_ampersands",
      "format_integer",
      "format_number",
      "random_num",
      "random_range",
      "removetags",
    ];
    const unused = [...FILTERS.keys()].filter(
      (name) => !CASES.some((text) => RegExp(`\\|${name}\\b`).test(text)),
    );
    assert.deepEqual(unused.sort(), others);
    assert.ok(new Set(CASES).size >= 400);
    await assertAsDjango(t, CASES);
  });

  it("in random ones", async (t) => {
    const random = randomness(Number(process.env.SEED ?? 1));
    await assertAsDjango(
      t,
      Array.from({ length: Number(process.env.COUNT ?? 150) }, () => randomTemplate(random)),
    );
  });

  it("with catalogs", async (t) => {
    const catalog = String.raw`msgid ""
msgstr "Content-Type: text/plain; charset=UTF-8\nPlural-Forms: nplurals=3; plural=n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2;\n"

msgid "<b>100%% sure</b>"
msgstr "<b>na 100%%</b>"

msgid "hello"
msgstr "<cześć>"

msgctxt "verb"
msgid "hello"
msgstr "witać"

msgid "Hi %(name)s"
msgstr "%(name)s, hej"

msgid "Bye %(name)s"
msgstr "Pa %(nome)s"

msgid "%(n)s fig"
msgid_plural "%(n)s figs"
msgstr[0] "jedna figa"
msgstr[1] "%(n)s figi"
msgstr[2] "%(n)s fig"
`;
    const templates = [
      '{% trans "<b>100% sure</b>" %} {% trans word %} {% trans "hello" context "verb" %} {% trans "hello" noop %} {% trans "unheard of" %}',
      '{{ _("hello")|upper }} {% trans "hello"|capfirst %} {% language "en" %}{% trans "hello" %}{% endlanguage %}',
      '{% blocktrans %}Hi {{ name }}{% endblocktrans %} {% blocktrans %}Bye {{ name }}{% endblocktrans %} {% blocktrans context "verb" %}hello{% endblocktrans %}',
      ...[0, 1, 2, 12, 22].map(
        (n) => `{% blocktrans count n=${n} %}{{ n }} fig{% plural %}{{ n }} figs{% endblocktrans %}`,
      ),
    ];
    await assertAsDjango(t, templates, [{ locale: "pl" }, { locale: "en" }], {
      "locales/pl/LC_MESSAGES/django.po": catalog,
    });
  });

  it("in other time zones", async (t) => {
    const dates = ["day", "noon", "late", "leap"].map(
      (name) => `{{ ${name} }} {{ ${name}|date:"c r I U W z Z" }} {% now "H:i O" %}`,
    );
    await assertAsDjango(
      t,
      dates,
      ["America/New_York", "Asia/Kolkata", "Australia/Sydney"].map((timeZone) => ({ timeZone })),
    );
  });
});
