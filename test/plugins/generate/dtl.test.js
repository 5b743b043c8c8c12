import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { pathToFileURL } from "node:url";
import { Script } from "node:vm";
import { transformSync } from "esbuild";
import { moduleText } from "../../../dist/lib/plugins/generate/dtl/module.js";
import { SourceError } from "../../../dist/lib/core/base/errors.js";
import { CASES, HELPERS } from "../../support/dtl-cases.js";
import { strictProject } from "../../support/generated.js";
import { randomness } from "../../support/random-project.js";
import { Rig, link } from "../../support/rig.js";
import { DepsRig, configOf, inFolder, library } from "../../support/sources.js";
import { withCompiler } from "../../support/typescript.js";

const projectOf = (t, templates, files = {}, options = {}) =>
  new Rig(t, strictProject({ ...inFolder("templates", templates), ...files }, options));
const load = (rig, name) => import(pathToFileURL(rig.path(`dist/gen/${name}_dtl.js`)));

/** Builds each text as a template, and returns their render functions. */
async function renderers(t, texts, files) {
  const rig = projectOf(t, Object.fromEntries(texts.map((text, index) => [`t${index}.dtl`, text])), files);
  await rig.make("app");
  return Promise.all(texts.map(async (_, index) => (await load(rig, `t${index}`)).render));
}

/** Compiles in this process, with the templates' folder as an absolute path. */
function compilerIn(rig) {
  const folder = rig.path("templates");
  const plan = {
    folder,
    libraryFolder: rig.path("lib"),
    builtins: [],
    runtime: `${folder}/dtl`,
    defaults: {},
    constants: {},
  };
  return (text) => (
    rig.write({ "templates/a.dtl": text }),
    moduleText(`${folder}/a.dtl`, `${folder}/a.ts`, plan, () => {})
  );
}

describe("templates", () => {
  it("are regenerated when they or what they use change, and go with their sources", async (t) => {
    const rig = projectOf(t, {
      "base.dtl": "<{% block a %}{% endblock %}>",
      "a/child.dtl": '{% extends "base" %}{% block a %}{% include "part.html" %}{% endblock %}',
      "a/part.html": "near",
      "other.dtl": "other",
    });
    const after = async (files) => (
      rig.write(inFolder("templates", files)),
      (await rig.make("generate -j1")).map((line) => line.replace("DTL templates/", ""))
    );
    assert.deepEqual(await after({}), ["DTL src/gen/dtl", "a/child.dtl", "base.dtl", "other.dtl"]);
    assert.deepEqual(await after({}), []);
    assert.deepEqual(await after({ "other.dtl": "new" }), ["other.dtl"]);
    assert.deepEqual(await after({ "base.dtl": "[{% block a %}{% endblock %}]" }), [
      "a/child.dtl",
      "base.dtl",
    ]);
    assert.deepEqual(await after({ "part.html": "top" }), ["a/child.dtl"]);
    await rig.make("app");
    assert.equal((await load(rig, "child")).render(), "[top]");

    const other = rig.checkout("b");
    other.write({ "src/gen": null });
    assert.ok((await other.make("app")).every((line) => line.startsWith("CACHE")));
    rig.write({ templates: null, "src/a.ts": "export {};\n" });
    await rig.make("app");
    assert.deepEqual(
      rig.list().filter((name) => name.includes("gen")),
      [],
    );
  });

  it("are named by the settings, and never alike", async (t) => {
    const rig = new Rig(t, {
      "views/a/page.dtl": "",
      "views/b/Page.dtl": "",
      ...configOf({ dtlPath: "views" }),
    });
    await rig.refuses(
      "generate",
      "views/a/page.dtl and views/b/Page.dtl would both become src/gen/Page_dtl.ts. Rename one, or set DTL_FULL_PATH=1.",
    );
    await rig.make("app DTL_FULL_PATH=1 DTL_PREFIX=v_ DTL_SUFFIX= GEN_DIR=src/made");
    assert.deepEqual(
      rig.list("dist").filter((name) => /page\.js$/i.test(name)),
      ["dist/made/v_a_page.js", "dist/made/v_b_Page.js"],
    );
    await rig.refuses("generate DTL_FULL_PATH=1 GEN_DIR=../out", /GEN_DIR: "\.\.\/out" is outside/);
  });

  it("tell their variables, strings and dependencies, in types too, to TypeScript 5 and CommonJS as well", async (t) => {
    const page =
      '{% extends "base.dtl" %}{% block a %}{% for x in list %}{{ x }}{{ forloop.first }}{% include "p.txt" with y=1 %}{% endfor %}{% trans "5%" %}{% endblock %}';
    const templates = {
      "page.dtl": page,
      "base.dtl": "{{ title|default:_('None') }}{% block a %}{{ hidden }}{% endblock %}",
      "p.txt": "{{ x }}{{ y }}{{ z }}",
    };
    const main =
      'import { render } from "./gen/page_dtl.js";\nrender({ title: "a" });\n// @ts-expect-error\nrender({ titel: "a" });\n';
    const rig = projectOf(
      t,
      templates,
      { "src/main.ts": main, "package.json": {}, ...withCompiler("5") },
      { verbatimModuleSyntax: false },
    );
    await rig.make("app");
    const { variables, translatableStrings, dependencies } = (await load(rig, "page")).default;
    assert.deepEqual(
      [variables, translatableStrings, dependencies],
      [
        ["list", "title", "z"],
        ["5%%", "None"],
        ["base.dtl", "p.txt"],
      ],
    );
  });

  it("give their messages to i18n-extract, with those of what they include", async (t) => {
    const rig = projectOf(t, {
      "a.dtl": '{% trans "Hi" context "c" %}\n{% include "b.html" %}',
      "b.html": "{% blocktrans count n=1 %}{{ n }}%{% plural %}many{% endblocktrans %}",
    });
    await rig.make("i18n-extract");
    assert.match(
      rig.read("locales/messages.pot"),
      /templates\/a\.dtl:1\nmsgctxt "c"\nmsgid "Hi"\n[^]*templates\/b\.html:1\n(#,.*\n)?msgid "%\(n\)s%%"\nmsgid_plural "many"/,
    );
  });

  it("of a source dependency are compiled, by its own settings", async (t) => {
    const rig = new DepsRig(t);
    const left = {
      ...library("left", "1"),
      "src/index.ts": 'export { render } from "./gen/page.js";',
      "templates/page.dtl": "{{ a }}",
      ...configOf({ dtlSuffix: "" }),
    };
    rig.configure({ deps: { left: `cp ${rig.beside("left", left)}` } });
    await rig.make("deps");
    assert.equal(
      (await import(pathToFileURL(rig.path("node_modules/left/dist/index.js")))).render({ a: "<" }),
      "&lt;",
    );
  });

  it("read alike however they are saved", async (t) => {
    const text = "é {% if a %}\n{{ a }}\n{% endif %}";
    const saved = [
      `\uFEFF${text}`,
      text.replaceAll("\n", "\r\n"),
      Buffer.from(`\uFEFF${text}`, "utf16le"),
      Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
    ];
    for (const render of await renderers(t, saved)) assert.equal(render({ a: 1 }), "é \n1\n");
  });

  it("compile however long they are", async (t) => {
    const [render] = await renderers(t, [
      "{% if a %}{{ a }}{% endif %}-".repeat(2500) + "{{ a }}".repeat(2500),
    ]);
    assert.equal(render({ a: 1 }), "1-".repeat(2500) + "1".repeat(2500));
  });
});

describe("a template", () => {
  it("reads classes, Maps, Sets and functions, but no prototype or constructor", async (t) => {
    class User {
      name = "n";
      get shout() {
        return "N";
      }
      greet() {
        return `hi ${this.name}`;
      }
      remove(_id) {
        assert.fail();
      }
    }
    const list = [2, 1];
    const variables = {
      user: new User(),
      map: new Map([
        ["k", 1],
        [2, "two"],
      ]),
      set: new Set("ab"),
      list,
      User,
      make: () => User,
      date: new Date(0),
      big: 2n ** 64n,
    };
    const [reads, probes] = await renderers(t, [
      "{{ user.shout }} {{ user.greet }} {{ map.k }} {{ map.2 }} {% for k, v in map.items %}{{ k }}{% endfor %} {{ set|join:'+' }} {{ list.length }} {{ big }}",
      "{{ user.constructor }}{{ user.constructor.name }}{{ user.remove }}{{ User }}{{ User.name }}{{ make.name }}{{ list.pop }}{{ list.sort }}{{ map.clear }}{{ date.getTime }}{{ toString }}{{ list|dictsort:'constructor.name' }}{{ list|dictsort:'__proto__' }}",
    ]);
    assert.equal(reads(variables), "N hi n 1 two k2 a+b 2 18446744073709551616");
    assert.deepEqual([probes(variables), list], ["", [2, 1]]);
  });

  it("keeps its text, its name and its values from becoming code", async (t) => {
    const text = '"; throw 1; ` ${1} */ \\ \u2028 \0 </script>';
    const rig = projectOf(
      t,
      { "a*/\u2028'.dtl": `${text}{{ 'a"+1+"\\\\' }}{{ class }}{{ é }}{{ v }}` },
      { "tsmk.config.js": `export default { dtlDefaults: JSON.parse('{"v": {"__proto__": 1}}') };` },
    );
    await rig.make("app");
    assert.equal(
      (await load(rig, "\u2028'")).render({ class: 1, é: 2 }),
      `${text}a"+1+"\\12{&#x27;__proto__&#x27;: 1}`,
    );
  });

  it("has ErlyDTL's filters and ssi, and includes a module that it is given", async (t) => {
    const [filters, random, ssi, outer, inner] = await renderers(
      t,
      [
        `{{ 1234567.5|format_integer }} {{ -1234.5|format_number }} {{ "x"|format_number }} {{ "<b>a</b><<b>b>br<i>"|removetags:"b u" }} {{ "a&b &amp; &#1;"|fix_ampersands }} {{ l|escapeseq|join:"," }}`,
        '{{ 3|random_num }}{{ "5,6"|random_range }}',
        '{% ssi "raw.txt" %}{% ssi "raw.txt" parsed %}',
        "{% include part with b=2 %}{% include part only %}",
        "({{ a }}{{ b }})",
      ],
      { "templates/raw.txt": "<{{ a }}>" },
    );
    assert.equal(filters({ l: ["<"] }), "1,234,567 -1,234.5 x abr<i> a&amp;b &amp; &#1; &lt;");
    assert.deepEqual([...new Set(Array.from({ length: 500 }, () => random()))].sort(), [
      "15",
      "16",
      "25",
      "26",
      "35",
      "36",
    ]);
    assert.deepEqual([ssi({ a: 1 }), outer({ a: 1, part: { render: inner } })], ["<{{ a }}><1>", "(12)()"]);
    assert.throws(
      () => outer({ part: "t4.dtl" }),
      /^Error: templates\/t3\.dtl:1: include was given no compiled template/,
    );
  });

  it("uses the project's tags and filters, defaults and constants", async (t) => {
    const library = `import { safe, type Safe } from "../gen/dtl/tags.js";
      export const twice = (text: string, gap = ""): string => text + gap + text;
      export function box(content: string, { tag }: { tag: string }): Safe { return safe("<" + tag + ">" + content); }`;
    const [render, plain] = await renderers(
      t,
      [
        '{% extends layout %}{% load own %}{% block a %}{{ a|twice:"+" }} {% twice a as b %}{{ b }} {% box tag="p" %}{{ a }}{% endbox %} {{ site.name }} {{ lang }}{% endblock %}',
        "{{ a|loud }}",
      ],
      {
        "templates/base.html": "[{% block a %}{% endblock %}]",
        "src/templatetags/own.ts": library,
        "src/templatetags/always.ts":
          "const shout = (text: string): string => text + '!';\nexport { shout as loud };",
        ...configOf({
          dtlBuiltins: ["always"],
          dtlDefaults: { lang: "en", a: "d" },
          dtlConstants: { layout: "base.html", site: { name: "S" } },
        }),
      },
    );
    assert.deepEqual([render({ a: "<", site: 1 }), plain()], ["[&lt;+&lt; &lt;&lt; <p>&lt; S en]", "d!"]);
  });

  it("fails clearly at run time without a url option, or in endless recursion", async (t) => {
    const [url, endless, token] = await renderers(t, [
      '\n{% url "a" %}',
      '{% include "t1.dtl" %}',
      "{% csrf_token %}",
    ]);
    assert.throws(url, /^Error: templates\/t0\.dtl:2: the url tag needs the render option url/);
    assert.throws(endless, /^Error: templates\/t1\.dtl:1: templates include one another more than 200 deep/);
    assert.deepEqual(
      [token(), token({}, { csrfToken: '"' })],
      ["", '<input type="hidden" name="csrfmiddlewaretoken" value="&quot;">'],
    );
  });
});

describe("a fault in a template", () => {
  it("ends the build with its place, and leaves no output", async (t) => {
    const rig = projectOf(t, { "a.dtl": '{% extends "b.dtl" %}', "b.dtl": '\n{% extends "a" %}' });
    await rig.refuses(
      "generate -j1",
      'templates/b.dtl:2:12: these extend each other: templates/a.dtl -> templates/b.dtl -> templates/a.dtl. Remove one "extends".',
      1,
    );
    assert.ok(!rig.has("src/gen/a_dtl.ts"));
  });

  it("is told with its cause and fix", (t) => {
    const rig = new Rig(t, { secret: "s", "templates/linked.txt": link("../secret") });
    const compile = compilerIn(rig);
    for (const [text, message] of [
      [
        '{% extends "gone.html" %}',
        '1:12: there is no "gone.html" in templates. Mend the name, or add the file.',
      ],
      [
        "{% extends name %}",
        "1:12: what a template extends has to be known when it is compiled. Name it in quotes, or by one of dtlConstants.",
      ],
      ['{{ a }}{% extends "a" %}', "1:11: extends has to be the template's first tag. Move it to the top."],
      ['{% ssi "../secret" %}', '1:8: "../secret" is outside templates. Move it there.'],
      ['{% include "linked.txt" %}', '1:12: "linked.txt" is outside templates. Move it there.'],
      ["x\n {{ a|uper }}", '2:7: there is no filter "uper". Did you mean "upper"?'],
      ["{{ a|cut }}", "1:6: cut needs an argument. Write cut:VALUE."],
      [
        "{{ a.__proto__ }}",
        '1:4: "a.__proto__" is out of a template\'s reach, as is any name that starts with "_". Pass the value under another name.',
      ],
      ["{% inclde 'a' %}", '1:4: there is no tag "inclde". Did you mean "include"?'],
      ["{% load own %}", '1:9: there is no library "own". Add it to lib as a TypeScript module.'],
      [
        "{% if a %}{% for b in c %}{% endif %}",
        '1:30: "endif" cannot stand here. The open tag is "for": close that first, or remove this.',
      ],
      ["{% if a %}", '1:4: "if" is never closed. Add {% endif %}.'],
      ["{% if a and %}{% endif %}", "1:9: the condition ends too soon. Add a value."],
      ["{% for a of b %}{% endfor %}", "1:4: this is no valid for. Write {% for NAME in LIST [reversed] %}."],
      [
        "{% block a %}{% endblock %}{% block a %}{% endblock %}",
        '1:37: there is a block "a" already. Rename one.',
      ],
      [
        "{% blocktrans %}{{ a.b }}{% endblocktrans %}",
        "1:20: only a plain name can stand in blocktrans. Bind this one first: with NAME=a.b.",
      ],
      ["{% if a %}".repeat(100_000), "1:1004: tags are nested more than 100 deep. Nest fewer."],
      [`{{ a${"|upper".repeat(100_000)} }}`, "1:605: these are more than 100 filters. Use fewer."],
      [Buffer.from("a\ncafé", "latin1"), "2:4: this is not UTF-8 text. Save the file as UTF-8."],
    ])
      assert.throws(
        () => compile(text),
        (error) => (
          assert.equal(error.message.replaceAll(`${rig.dir}/`, ""), `templates/a.dtl:${message}`),
          true
        ),
      );
    assert.ok(compile("{{ {% {#".repeat(200_000)).length > 1_000_000);
  });

  it("is never a crash, for any input", (t) => {
    const rig = new Rig(t, inFolder("templates", HELPERS));
    const [compile, random] = [compilerIn(rig), randomness(Number(process.env.SEED ?? 1))];
    const pick = (list) => list[random(list.length)];
    const seeds = CASES.slice(0, 90).map((text) => text.match(/\w+|{[{%#]|[}%#]}|[^]/g));
    const outcomes = { compiled: 0, refused: 0 };
    for (let round = 0; round < Number(process.env.COUNT ?? 1500); round++) {
      const pieces = [...pick(seeds)];
      for (let edits = 1 + random(3); edits > 0; edits--) {
        const other = pick(seeds);
        const start = random(other.length);
        pieces.splice(random(pieces.length), random(4), ...other.slice(start, start + random(5)));
      }
      let code;
      try {
        code = compile(pieces.join(""));
      } catch (error) {
        assert.ok(
          error instanceof SourceError && /\/templates\/[\w./]+:[1-9]\d*:[1-9]\d*: \S/.test(error.message),
          `${pieces.join("")}\n${error.stack}`,
        );
        outcomes.refused++;
        continue;
      }
      if (outcomes.compiled++ % 4 === 0)
        assert.doesNotThrow(
          () => new Script(transformSync(code, { loader: "ts", format: "cjs" }).code),
          pieces.join(""),
        );
    }
    assert.ok(outcomes.compiled > 150 && outcomes.refused > 150, JSON.stringify(outcomes));
  });
});
