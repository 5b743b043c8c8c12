import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { posingAs, utf16 } from "../../support/formats.js";
import { asOnMacOs } from "../../support/macos.js";
import { PagesRig, picture } from "../../support/pages.js";
import { executable, link, repository, rules } from "../../support/rig.js";
import { installed } from "../../support/test-project.js";

const TOOL = "@asciidoctor/core";
const project = (t, files) => new PagesRig(t, { ...installed(TOOL), ...files });
const inFolder = (folder) => (files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`doc/src/${folder}/${name}`, text]));
const [guide, manual] = ["guide", "manual"].map(inFolder);
const manPage = (title, body = "Text.") =>
  `= ${title}\n\n== Name\n\n${title.split("(")[0]} - does é\n\n== Description\n\n${body}\n`;
const pdfText = async (rig) => (await rig.exec("pdftotext", ["doc/guide.pdf", "-"])).stdout;

const BOOK = {
  "code/area.ts": utf16("const hidden = 1;\n// tag::area[]\nconst área = 2;\n// end::area[]\n"),
  ...guide({
    "book.asciidoc":
      "\uFEFF= Guide to {project-name}\r\n:imagesdir: my art\r\n\r\nPreamble.\r\n\r\ninclude::première partie.asciidoc[]\r\n\r\ninclude::usage.asciidoc[]\r\n\r\ninclude::extra.asciidoc[opts=optional]\r\n",
    "première partie.asciidoc": utf16(
      "[[index]]\n== Café\n\nSee <<Using it>> and xref:usage.asciidoc#area[].footnote:[First note.]\n\nimage::röund one.svg[]\n",
    ),
    "usage.asciidoc":
      "== Using it\n\n[[area]]\n=== Area\n\n----\ninclude::../../../code/area.ts[tag=area]\n----\n\nBack to <<index>>.footnote:[Second note.]\n",
    "my art/röund one.svg": picture("teal"),
  }),
};

describe("the guide", { concurrency: 2 }, () => {
  it("is one page and a page for each chapter, and follows what it reads", async (t) => {
    const rig = project(t, BOOK);
    assert.deepEqual(await rig.work("docs"), ["GUIDE doc/html"]);
    const pages = ["contents.html", "index-2.html", "index.html", "my art/röund one.svg", "using_it.html"];
    assert.deepEqual(rig.names("doc/html"), pages);
    const [whole, first, second] = ["index", "index-2", "using_it"].map((name) =>
      rig.read(`doc/html/${name}.html`),
    );
    assert.match(
      whole,
      /Guide to shapes.*Preamble.*Café.*<a href="#area">Area<\/a>.*<pre>const área = 2;<\/pre>/s,
    );
    assert.match(
      first,
      /<a href="using_it.html#_using_it">Using it<\/a> and <a href="using_it.html#area">Area</,
    );
    assert.match(second, /<a href="index-2.html" rel="prev">Café<.*<a href="index-2.html#index">Café</s);
    assert.deepEqual(
      [first, second].map((page) => page.match(/\w+ note\./g)),
      [["First note."], ["Second note."]],
    );
    assert.deepEqual(await rig.work("docs"), []);

    for (const [change, reason] of [
      [guide({ "my art/röund one.svg": picture("red") }), /röund one.svg changed/],
      [{ "code/area.ts": "// tag::area[]\nconst other = 3;\n// end::area[]\n" }, /code\/area.ts changed/],
      [guide({ "extra.asciidoc": "== Extra\n" }), /extra.asciidoc now exists/],
      [posingAs(TOOL, "4.9.0"), /the version of Asciidoctor changed/],
      [guide({ "première partie.asciidoc": "[[index]]\n== Bare\n" }), /partie.asciidoc changed/],
    ]) {
      rig.write(change);
      assert.match((await rig.work("docs --explain")).join(), reason);
    }
    assert.deepEqual(rig.names("doc/html"), [
      "contents.html",
      "extra.html",
      "index-2.html",
      "index.html",
      "using_it.html",
    ]);
    const rebuilt = rig.digests("doc");
    await rig.make("clean");
    assert.equal(rig.has("doc/html"), false);
    await rig.make("docs");
    assert.deepEqual(rig.digests("doc"), rebuilt);
    rig.write({ "doc/src": null, "doc/html/mine.txt": "mine" });
    await rig.make("docs");
    assert.deepEqual(rig.list("doc"), ["doc/html/mine.txt"]);
  });

  it("fails with the file and line of what is broken, and keeps its last pages", async (t) => {
    const rig = project(t, BOOK);
    await rig.make("asciidoc");
    const before = rig.digests("doc/html");
    const at = "doc/src/guide/extra.asciidoc";
    const errorsOf = (text) => {
      rig.write({ [at]: text });
      return rig.errors("asciidoc");
    };
    assert.deepEqual(await errorsOf("== Extra\n\nText.\n\ninclude::gone.adoc[]\n"), [
      `${at}:5: include file not found: doc/src/guide/gone.adoc. Mend the path, or add opts=optional.`,
    ]);
    const references =
      "== Extra\n\n----\n<<aera>>\n----\n\nOne,\nand <<aera>>.\n\n* xref:other.adoc#x[]\n\n|===\n|a\n|<<lost>>\n|===\n\nimage::gone.png[]\n\ninclude::../../../code/area.ts[tag=none]\n\nimage::gone.svg[opts=inline]\n";
    assert.deepEqual((await errorsOf(references)).sort(), [
      `${at}:10: the cross-reference leads to "other", which is no part of the guide. Mend it, or include that file.`,
      `${at}:14: the cross-reference "lost" leads nowhere. Mend it, or add the anchor.`,
      `${at}:17: doc/src/guide/my art/gone.png does not exist. Mend the path, or add the file.`,
      `${at}:19: tag 'none' not found in include file: code/area.ts. Mend the tag, or mark the lines with it.`,
      `${at}:21: SVG does not exist or cannot be read: doc/src/guide/my art/gone.svg. Mend the path, or add the file.`,
      `${at}:8: the cross-reference "aera" leads nowhere. Did you mean "area"?`,
    ]);
    assert.deepEqual(await errorsOf("include::extra.asciidoc[]\ninclude::extra.asciidoc[]\n"), [
      `${at}:1: maximum include depth of 64 exceeded. Does a file include itself?`,
    ]);
    assert.deepEqual(await errorsOf(Buffer.from("== Extra\n\ncafé\n", "latin1")), [
      `${at}:3:4: this is not UTF-8 text. Save the file as UTF-8.`,
    ]);
    const fences = Array.from({ length: 2000 }, (_, depth) => "=".repeat(4 + depth));
    rig.write({ [at]: [...fences, "x", ...fences.toReversed()].join("\n") });
    const { stdout } = await rig.refuses(
      "-s asciidoc",
      /book.asciidoc:1: Asciidoctor cannot convert it: it is nested too deeply/,
      1,
    );
    assert.equal(stdout, "");
    assert.deepEqual(rig.digests("doc/html"), before);
  });

  it("loads nothing from the network, and Chromium prints it", async (t) => {
    const rig = project(t, BOOK);
    const network = await rig.network();
    rig.write(
      guide({
        "book.asciidoc": `= Guide\n:icons: font\n:iconfont-cdn: ${network.url}/icons\n:source-highlighter: highlight.js\n:highlightjsdir: ${network.url}\n\n== One\n\nimage::my art/röund one.svg[]\n\nimage::${network.url}/badge.png[Badge]\n\nNOTE: Café.\n\n++++\n<p style="background: url(${network.url}/style)">Raw</p><script>new Image().src = "${network.url}/script"</script>\n++++\n`,
      }),
    );
    // Too long for the socket that Chromium puts there.
    const TMPDIR = `${rig.scratch}/${"long".repeat(25)}`;
    fs.mkdirSync(TMPDIR);
    const { status, stderr } = await rig.run("asciidoc GUIDE_PDF=chromium", { env: { TMPDIR } });
    const warning = `doc/src/guide/book.asciidoc:11: ${network.url}/badge.png is not loaded, since pages use no network. Save it beside the guide.`;
    assert.deepEqual([status, stderr], [0, `tsmk: warning: ${warning}\n`]);
    for (const { text, widths } of await rig.browse(["doc/html/index.html", "doc/html/one.html"], network)) {
      assert.match(text, /One\s+Badge\s+NOTE\s+Café\.\s+Raw/);
      assert.deepEqual(widths, [40]);
    }
    assert.deepEqual(network.asked, ["/control"]);
    assert.doesNotMatch(rig.read("doc/html/index.html"), /<link|<script src/);
    assert.match(await pdfText(rig), /Guide.*One.*Café/s);
    assert.match(rig.read("doc/guide.pdf"), /CreationDate \(D:19700101000000/);
    assert.deepEqual(await rig.work("docs GUIDE_PDF=chromium"), []);
  });

  it("is typeset by asciidoctor-pdf where that is installed, whose own inputs count", async (t) => {
    const rig = project(t, {
      ...BOOK,
      ...guide({
        "extra.asciidoc": "ifdef::backend-pdf[]\ninclude::print.txt[]\nendif::[]\n",
        "print.txt": "On paper.",
      }),
    });
    assert.deepEqual(await rig.work("docs GUIDE_PDF=auto"), ["GUIDE doc/html", "PDF doc/guide.pdf"]);
    assert.match(rig.read("doc/guide.pdf"), /Asciidoctor PDF/);
    assert.match(
      await pdfText(rig),
      /Guide to shapes.*See Using it and Area\..*const área = 2;.*On paper\./s,
    );
    assert.deepEqual(await rig.work("docs GUIDE_PDF=auto"), []);
    rig.write(guide({ "print.txt": "Changed." }));
    assert.deepEqual(await rig.work("-n docs GUIDE_PDF=auto"), ["PDF doc/guide.pdf"]);
    assert.deepEqual(await rig.work("docs"), ["RM doc/guide.pdf"]);
  });

  it("says what to install for the PDF, and builds the rest", async (t) => {
    const rig = project(t, {
      ...BOOK,
      ...manual({ "a.adoc": manPage("a(1)") }),
      "bin/sh": link("/bin/sh"),
      "asciidoctor-broken": executable('#!/bin/sh\necho "$LC_ALL" >&2\nexit 1\n'),
      broken: executable("#!/bin/sh\necho no display >&2\nexit 1\n"),
    });
    const { status, stderr } = await rig.run("docs GUIDE_PDF=auto", { env: { PATH: rig.path("bin") } });
    const advice =
      "doc/guide.pdf is not made. Install asciidoctor-pdf (gem install asciidoctor-pdf) or Chromium, or set GUIDE_PDF=none.";
    assert.deepEqual([status, stderr], [0, `tsmk: warning: ${advice}\n`]);
    assert.deepEqual(
      ["html/index.html", "man1/a.1.gz", "guide.pdf"].map((path) => rig.has(`doc/${path}`)),
      [true, true, false],
    );
    await rig.refuses("docs GUIDE_PDF=./broken", /broken did not make doc\/guide.pdf.*\n {2}no display/, 1);
    await rig.refuses("docs GUIDE_PDF=./asciidoctor-broken", /\n {2}en_US\.UTF-8/, 1, {
      env: asOnMacOs(rig),
    });
    await rig.refuses(
      "docs GUIDE_PDF=./gone",
      'GUIDE_PDF: there is no program "./gone". Install it, or choose auto or none.',
    );
  });

  it("may be Markdown, which needs no tool", async (t) => {
    const rig = new PagesRig(t, {
      "code/a.ts": "const a = 1 < 2;\n",
      "doc/logo.svg": picture("teal"),
      ...guide({
        "book.md": utf16("---\ndraft: no\n---\n# The <b>Guide</b>\n\nSee [use](<10 use.md#notes>).\n"),
        "2 start.md": "\uFEFF# Café\r\n\r\n## Notes\r\n\r\n![Logo](../../logo.svg)\r\n",
        "10 use.md":
          "# Use\n\n## Notes\n\n```ts\ninclude::../../../code/a.ts[]\n```\n\n[Back](2%20start.md) [here](#notes)\n",
      }),
    });
    assert.deepEqual(await rig.work("docs"), ["GUIDE doc/html"]);
    assert.deepEqual(rig.names("doc/html"), [
      "_files/doc/logo.svg",
      "café.html",
      "contents.html",
      "index.html",
      "use.html",
    ]);
    assert.match(rig.read("doc/html/contents.html"), /<title>The Guide<.*<a href="use.html#notes-1">use</s);
    assert.match(
      rig.read("doc/html/use.html"),
      /const a = 1 &lt; 2;\n<.*href="caf%C3%A9.html#café">Back<.*href="#notes-1">here/s,
    );
    assert.doesNotMatch(rig.read("doc/html/index.html"), /draft/);
    assert.deepEqual(await rig.work("docs"), []);

    rig.write(guide({ "book.md": "# Guide\n\ninclude::2 start.md[]\n" }));
    await rig.make("docs");
    assert.equal(rig.has("doc/html/use.html"), false);
    rig.write(guide({ "2 start.md": "# A\n\nText\n[b](#b) ![c](c.png)\n[d](d.md)\n\ninclude::book.md[]\n" }));
    const at = "doc/src/guide/2 start.md";
    assert.deepEqual((await rig.errors("docs")).map((line) => line.split(". ")[0]).sort(), [
      `${at}:4: doc/src/guide/c.png does not exist`,
      `${at}:4: the cross-reference "b" leads nowhere`,
      `${at}:5: the link leads to doc/src/guide/d.md, which does not exist`,
      `${at}:7: doc/src/guide/book.md includes itself`,
    ]);
  });

  it("gives chapters names that stay apart on macOS, and keeps their accents", async (t) => {
    const rig = new PagesRig(
      t,
      guide({ "book.md": "# Guide\n\n## Caf\u00E9\n\n## Cafe\u0301\n\n## हिंदी\n" }),
    );
    await rig.make("docs");
    assert.deepEqual(rig.names("doc/html"), [
      "caf\u00E9-2.html",
      "caf\u00E9.html",
      "contents.html",
      "index.html",
      "हिंदी.html",
    ]);
  });

  it("refuses includes that multiply past the limit", async (t) => {
    const levels = Array.from({ length: 9 }, (_, level) => [
      `_${level}.md`,
      `include::_${level + 1}.md[]\n`.repeat(10),
    ]);
    const rig = new PagesRig(
      t,
      guide({ "book.md": "include::_0.md[]", ...Object.fromEntries(levels), "_9.md": "x" }),
    );
    await rig.refuses("docs", /book.md:1: its includes come to more than 10,000 files or 64 MiB/, 1);
  });

  it("waits for the rules that make its sources, and a rule may take a target's name", async (t) => {
    const rig = new PagesRig(t, {
      ...guide({ "book.md": "# Guide\n\ninclude::../version.txt[]\n" }),
      ...rules({
        "doc/src/version.txt": { run: "echo Version 7 > $@" },
        "install-docs": { phony: true, env: ["DESTDIR"], run: "echo to $DESTDIR" },
      }),
    });
    assert.equal((await rig.work("docs install-docs DESTDIR=stage")).at(-1), "to stage");
    assert.match(rig.read("doc/html/index.html"), /Version 7/);
  });
});

describe("the manual", { concurrency: 2 }, () => {
  it("has a page for each title, which man reads and install-docs installs", async (t) => {
    const rig = project(
      t,
      manual({
        "area.asciidoc": utf16(manPage("Shapes.area(3ts)", "Gives π r².\n\ninclude::shared.asciidoc[]")),
        "the tool.adoc": manPage("shapes(1)"),
        "overview.asciidoc": manPage("shapes(7)"),
        "shared.asciidoc": "See <<Description>>.\n",
      }),
    );
    const pages = () => rig.names("doc").filter((name) => !name.startsWith("src"));
    assert.deepEqual(await rig.work("docs"), ["MAN doc/src/manual"]);
    assert.deepEqual(pages(), ["man1/shapes.1.gz", "man3/Shapes.area.3ts.gz", "man7/shapes.7.gz"]);
    assert.deepEqual(await rig.work("docs"), []);

    const install = ["install-docs", "DESTDIR=my stage", "MAN_INSTALL_PATH=/opt/man", "MAN_SECTIONS=3 7"];
    assert.equal((await rig.work(["-n", ...install])).length, 2);
    assert.equal(rig.has("my stage"), false);
    await rig.make(install);
    assert.deepEqual(rig.names("my stage"), ["opt/man/man3/Shapes.area.3ts.gz", "opt/man/man7/shapes.7.gz"]);
    assert.equal(fs.statSync(rig.path("my stage/opt/man/man7/shapes.7.gz")).mode & 0o777, 0o644);
    assert.deepEqual(await rig.work(install), []);
    const env = { MANPATH: rig.path("my stage/opt/man"), LC_ALL: "C.UTF-8" };
    const { stdout } = await rig.exec("man", ["3", "Shapes.area"], { env });
    assert.match(
      stdout,
      /shapes manual.*Shapes.area - does é.*Gives π r²\..*See DESCRIPTION\..*shapes 1\.2\.3/s,
    );
    await rig.make("install-docs", { env: { DESTDIR: "all" } });
    assert.equal(rig.names("all/usr/local/share/man").length, 3);
    await rig.refuses("install-docs DESTDIR=all MAN_SECTIONS=../x", /"..\/x" is no section/);
    await rig.refuses(
      "install-docs DESTDIR=package.json",
      /cannot write .*shapes.1.gz: something else is in its way/,
      1,
    );

    rig.write(manual({ "overview.asciidoc": null, "the tool.adoc": manPage("shapes(8)") }));
    await rig.make("asciidoc-manual");
    assert.deepEqual(
      [pages(), rig.has("doc/man7")],
      [["man3/Shapes.area.3ts.gz", "man8/shapes.8.gz"], false],
    );
    await rig.make("clean");
    assert.deepEqual(pages(), []);
  });

  it("fails with file and line", async (t) => {
    const rig = project(
      t,
      manual({
        "a.adoc": manPage("a(1)", "See <<gone>>."),
        "b.adoc": manPage("a(1)", "include::gone.adoc[]"),
        "c.adoc": manPage("../c(1)"),
        "d.adoc": manPage("no section"),
        "e.adoc": manPage("A(1)"),
      }),
    );
    assert.deepEqual(
      (await rig.errors("asciidoc")).map((line) => line.replaceAll("doc/src/manual/", "")),
      [
        'a.adoc:9: the cross-reference "gone" leads nowhere. Mend it, or add the anchor.',
        "b.adoc:9: include file not found: gone.adoc. Mend the path, or add opts=optional.",
        "b.adoc:1: a.adoc is a(1) too. Change one's title.",
        'c.adoc:1: "../c(1)" cannot name a page. Use one word and a section from 1 to 9, as in "= ls(1)".',
        'd.adoc:1: non-conforming manpage title. Start the page with "= name(section)", as in "= ls(1)".',
        "e.adoc:1: a.adoc is A(1) too, where case does not count. Change one's title.",
      ],
    );
    assert.equal(rig.has("doc/man1"), false);
  });

  it("is made for each application, by one install of the pinned tool where the project's is too old", async (t) => {
    const rig = new PagesRig(t, {
      [`node_modules/${TOOL}/package.json`]: { version: "3.0.4" },
      "apps/a/package.json": { name: "a" },
      "apps/a/doc/src/manual/a.adoc": manPage("a(1)"),
      ...manual({ "b.adoc": manPage("b(1)") }),
      // It does what npm would, without a registry.
      "bin/npm": executable(
        '#!/bin/sh\nto="${2#--prefix=}/node_modules"\nmkdir "$to" && ln -s "$SCOPE" "$to/@asciidoctor"\n',
      ),
    });
    const env = {
      PATH: `${rig.path("bin")}:${rig.env.PATH}`,
      SCOPE: repository("test/node_modules/@asciidoctor"),
    };
    assert.deepEqual((await rig.work("-j2 docs", { env })).sort(), [
      "MAN apps/a/doc/src/manual",
      "MAN doc/src/manual",
      `TOOL ${TOOL} 4.1.1`,
    ]);
    await rig.make("install-docs in=a DESTDIR=stage MAN_INSTALL_PATH=man");
    assert.deepEqual(rig.list("stage"), ["stage/man/man1/a.1.gz"]);
    rig.write({ "doc/man1/A.1.gz": "by another tool" });
    await rig.refuses("install-docs DESTDIR=stage", /A.1.gz and apps\/a\/doc\/man1\/a.1.gz would both be/);
  });
});
