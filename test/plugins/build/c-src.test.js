import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { strictProject } from "../../support/generated.js";
import { asOnMacOs } from "../../support/macos.js";
import { Rig, executable, linesOf, repository, rules } from "../../support/rig.js";
import { DepsRig, configOf, inFolder } from "../../support/sources.js";
import { withoutResident } from "../../support/test-project.js";
import { startWatch } from "../../support/watch.js";

const manifest = (name, rest) => ({ "package.json": { name, version: "1.0.0", type: "module", ...rest } });

/** An addon whose export is the number that this expression gives. */
const addon = (value, head = "") => `${head}
#include <node_api.h>
NAPI_MODULE_INIT() {
  napi_create_int32(env, ${value}, &exports);
  return exports;
}
`;
const define = (value) => `#define VALUE ${value}\n`;
const project = (t, files) => withoutResident(new Rig(t, { ...manifest("@team/calc"), ...files }));

async function printed(rig, program, ...args) {
  const { status, stdout, stderr } = await rig.exec(program, args);
  assert.deepEqual({ status, stderr }, { status: 0, stderr: "" });
  return stdout.trim();
}
const valueOf = async (rig, file = "priv/calc.node") =>
  Number(await printed(rig, process.execPath, "-p", "require(process.argv[1])", rig.path(file)));

/** Changes files, builds, and checks the addon. Returns the lines printed, sorted. */
async function step(rig, files, value, args = "") {
  rig.write(files);
  const lines = await rig.make(args);
  assert.equal(await valueOf(rig), value);
  return lines.sort();
}

const [DATABASE, LINK] = ["GEN compile_commands.json", "LD priv/calc.node"];

describe("c_src", { concurrency: 2 }, () => {
  it("builds C and C++ to an addon, redoes only what changed, and cleans", async (t) => {
    const odd = "c_src/a b/it's #1 $x";
    const rig = project(t, {
      "c_src/main.c": addon("one() + two()", "int one(void), two(void);"),
      [`${odd}.c`]: `#include "it's #1 $x.h"\nint one(void) { return VALUE; }\n`,
      [`${odd}.h`]: define(1),
      "c_src/main.cpp": 'extern "C" int two() { try { throw 20; } catch (int n) { return n; } }\n',
    });
    const all = [`CC ${odd}.c`, "CC c_src/main.c", "CXX c_src/main.cpp", DATABASE, LINK];
    assert.deepEqual(await step(rig, {}, 21), all);
    assert.deepEqual(await rig.make(), []);
    assert.deepEqual(await step(rig, { [`${odd}.h`]: define(2) }, 22), [all[0], LINK]);
    assert.deepEqual(await step(rig, { [`${odd}.h`]: `${define(2)}// more\n` }, 22), [all[0]]);
    assert.deepEqual(await step(rig, { "priv/calc.node": null }, 22, "priv/calc.node"), [LINK]);

    const entries = JSON.parse(rig.read("compile_commands.json"));
    assert.deepEqual(
      entries.map(({ directory, file }) => [directory, file]),
      [`${odd}.c`, "c_src/main.c", "c_src/main.cpp"].map((file) => [rig.dir, rig.path(file)]),
    );
    fs.rmSync(entries[1].output);
    await printed(rig, ...entries[1].arguments);
    assert.deepEqual(await rig.make(), []);

    await rig.make("clean");
    assert.deepEqual(rig.list(), [`${odd}.c`, `${odd}.h`, "c_src/main.c", "c_src/main.cpp", "package.json"]);
    assert.equal(rig.has(".tsmk/objects"), false);
  });

  it("notices each new header that would be read", async (t) => {
    const head = `#include "lib/value.h"\n#if __has_include(<extra.h>)\n#include <extra.h>\n#else\n#define EXTRA 0\n#endif`;
    const rig = project(t, {
      ...configOf({ cflags: "-Ifirst -Isecond -Ithird" }),
      "c_src/sub/main.c": addon("VALUE + EXTRA", `#include <iso646.h>\n${head}`),
      "second/other.h": "",
      "third/lib/value.h": define(1),
    });
    await step(rig, {}, 1);
    rig.write({ "second/unused.h": "", "c_src/sub/unused.h": "" });
    assert.deepEqual(await rig.make(), []);
    for (const [index, folder] of ["second", "first", "c_src/sub"].entries())
      await step(rig, { [`${folder}/lib/value.h`]: define(index + 2) }, index + 2);
    await step(rig, { "c_src/sub/lib": null }, 3);
    await step(rig, { "third/extra.h": "#define EXTRA 10\n" }, 13);
    rig.write({ "c_src/iso646.h": "#error shadowed\n" });
    await rig.refuses("", /#error shadowed[^]*tsmk: c_src\/sub\/main.c: cc exited with status 1/, 1);
  });

  it("follows deleted sources, flags, libraries and the compiler", async (t) => {
    const wrapper = (value) => ({ "tools/my cc": executable(`#!/bin/sh\nexec cc -DVALUE=${value} "$@"\n`) });
    const rig = project(t, {
      "c_src/main.c": addon("value()", "__attribute__((weak)) int value(void) { return VALUE; }"),
      "c_src/strong.c": "int value(void) { return 9; }\n",
    });
    await step(rig, {}, 9, "CFLAGS=-DVALUE=1");
    assert.ok((await step(rig, { "c_src/strong.c": null }, 1, "CFLAGS=-DVALUE=1")).includes(LINK));
    await step(rig, {}, 4, [String.raw`CFLAGS=-DVALUE=sizeof\ \"a\ b\"`]);
    await step(rig, wrapper(5), 5, ["CC='tools/my cc'"]);
    await step(rig, wrapper(6), 6, ["CC='tools/my cc'"]);

    const library = { inputs: ["lib/v.c"], run: "cc -fPIC -c $< -o lib/v.o && ar rc $@ lib/v.o" };
    const linked = { ldflags: ["-Llib", "-Wl,-Map,link.map"], ldlibs: "-lv" };
    rig.write({ ...rules({ "lib/libv.a": library }, linked), "c_src/main.c": addon("v", "extern int v;") });
    await step(rig, { "lib/v.c": "int v = 7;\n" }, 7);
    assert.deepEqual(await step(rig, { "lib/v.c": "int v = 8;\n" }, 8), ["GEN lib/libv.a", LINK]);
    assert.deepEqual(await rig.make(), []);
    rig.write({ c_src: null });
    await rig.make();
    assert.deepEqual([rig.list("priv"), rig.has("compile_commands.json")], [[], false]);
  });

  it("compiles objects at the same time", async (t) => {
    // Each end of a pipe waits for the other.
    const meeting = `#!/bin/sh\ncase "$*" in *"-c c_src/a.c"*) echo >pipe;; *"-c c_src/b.c"*) read _ <pipe;; esac\nexec cc "$@"\n`;
    const rig = project(t, { "c_src/a.c": addon(3), "c_src/b.c": "int b;\n", meet: executable(meeting) });
    await printed(rig, "mkfifo", "pipe");
    await step(rig, {}, 3, "-j3 CC=./meet");
  });

  it("builds a program from generated sources, for a rule to run", async (t) => {
    const table = {
      "native/main.c": { inputs: ["main.txt"], run: "cp $< $@" },
      "native/word.h": { env: ["CC"], run: `echo "#define WORD \\"$CC\\"" > $@` },
      "said.txt": { inputs: ["bin/say"], run: "$< > $@" },
    };
    const rig = project(t, {
      ...rules(table, { cSrcDir: "native", cSrcType: "executable", cSrcOutput: "bin/say" }),
      "main.txt": '#include <stdio.h>\n#include "word.h"\nint main(void) { puts(WORD); }\n',
    });
    for (const compiler of ["gcc", "cc"]) {
      await rig.make(`said.txt CC=${compiler}`);
      assert.equal(rig.read("said.txt"), `${compiler}\n`);
    }
    assert.deepEqual(await rig.make("said.txt CC=cc"), []);
  });

  it("leaves the work to a rule for the result", async (t) => {
    const rule = { inputs: ["c_src/a.c"], run: "cc -shared -fPIC $< -o $@" };
    const source = fs.readFileSync(repository("test/support/addon.c"));
    const rig = project(t, { ...configOf({ rules: { "priv/calc.node": rule } }), "c_src/a.c": source });
    assert.deepEqual(await step(rig, {}, 42, "app priv/calc.node"), ["GEN priv/calc.node"]);
  });

  it("leaves alone what a build script builds, and another tool's compile_commands.json", async (t) => {
    const rig = project(t, {
      "c_src/a.c": addon(1),
      "compile_commands.json": "[]",
      ...inFolder("apps/own", {
        ...manifest("own", { scripts: { build: "test -d c_src" } }),
        "c_src/a.c": "nonsense",
      }),
    });
    assert.deepEqual(await step(rig, {}, 1, "SKIP_DEPS=1"), ["BUILD own", "CC c_src/a.c", LINK]);
    assert.equal(rig.read("compile_commands.json"), "[]");
  });

  it("links for macOS as a bundle, and changes nothing under -n", async (t) => {
    const rig = project(t, { "c_src/a.c": addon(1) });
    const lines = await rig.make("-n", { env: asOnMacOs(rig) });
    assert.match(lines.at(-1), /^cc -bundle -undefined dynamic_lookup -o priv\/calc.node \S+a\.o$/);
    assert.deepEqual(rig.list(), ["c_src/a.c", "package.json"]);
  });

  it("on macOS, starts afresh after an edit that its make would take for no newer than the result", async (t) => {
    const rig = project(t, {
      "c_src/Makefile": "../priv/calc.node:\n\tcp a.c $@\n",
      "c_src/a.c": "one",
    });
    const env = asOnMacOs(rig);
    await rig.make("", { env });
    rig.write({ "c_src/a.c": "two" });
    const { mtimeMs } = fs.statSync(rig.path("priv/calc.node"));
    const sameSecond = Math.floor(mtimeMs / 1000) + 0.9999;
    fs.utimesSync(rig.path("c_src/a.c"), sameSecond, sameSecond);
    await rig.make("", { env });
    assert.equal(rig.read("priv/calc.node"), "two");
  });

  it("refuses bad settings and names", async (t) => {
    const rig = project(t, { "c_src/a.c": addon(1) });
    for (const [args, message, status] of [
      ["C_SRC_TYPE=exectable", 'C_SRC_TYPE: no type "exectable". Did you mean "executable"?'],
      ["C_SRC_DIR=nativ", 'C_SRC_DIR: no application has a folder "nativ". Mend the name.'],
      ["C_SRC_OUTPUT=../x", 'C_SRC_OUTPUT: "../x" is outside @team/calc. Name a file in the application.'],
      ["C_SRC_OUTPUT=priv/", 'C_SRC_OUTPUT: "priv/" is a folder. Name a file, such as priv/native.'],
      [
        "CC=no-cc",
        'c_src/a.c: the C compiler "no-cc" is not installed. Install it, or name another as CC.',
        1,
      ],
      ["new-nif", "new-nif needs a name. Write tsmk new-nif n=NAME."],
      ["new-nif n=../x", 'n=../x is no valid name. Use letters, digits, "_" and "-".'],
      ["new-nif n=b", /^tsmk: c_src\/a.c is the addon of @team\/calc already/],
    ])
      await rig.refuses(args, message, status);
  });

  it("under --watch, recovers once a header is mended", async (t) => {
    const rig = project(t, {
      ...configOf({ cflags: "-Iinclude" }),
      "c_src/a.c": addon("VALUE", '#include "a.h"'),
      "include/a.h": '#include "b.h"\n',
    });
    const watch = startWatch(rig, "--watch --json app");
    assert.equal((await watch.next()).lines.includes(LINK), false);
    rig.write({ "include/b.h": define(5) });
    await watch.eventually(() => assert.ok(rig.has("priv/calc.node")));
    assert.equal(await valueOf(rig), 5);
  });

  it("under in= and SINCE, builds the addons that an application needs and no others", async (t) => {
    const native = (name) => inFolder(`apps/${name}`, { ...manifest(name), "c_src/a.c": addon(1) });
    const rig = new DepsRig(t, {
      ...native("low"),
      ...native("other"),
      ...inFolder("apps/top", { ...manifest("top", { dependencies: { low: "*" } }), "index.js": "" }),
      ".gitignore": "node_modules\n.tsmk\n",
    });
    rig.commit(rig.dir.split("/").at(-1), {});
    const linked = async (args) => (await rig.make(args)).filter((line) => line.startsWith("LD"));
    assert.deepEqual(await linked("app in=top"), ["LD apps/low/priv/low.node"]);
    rig.write({ "apps/top/index.js": "// edited\n" });
    assert.deepEqual(await linked("clean app SINCE=HEAD"), ["LD apps/low/priv/low.node"]);
    rig.write({ "apps/other/c_src/a.c": addon(2) });
    assert.deepEqual(await linked("app SINCE=HEAD"), ["LD apps/other/priv/other.node"]);
  });

  it("builds a source dependency's addon, with that one's own flags", async (t) => {
    const rig = new DepsRig(t, configOf({ deps: { fast: "cp ../fast" }, cflags: "-include absent.h" }));
    rig.beside("fast", { ...manifest("fast", { main: "index.js" }), "index.js": "", "c_src/a.c": addon(7) });
    await rig.make();
    assert.equal(await valueOf(rig, "node_modules/fast/priv/fast.node"), 7);
    assert.deepEqual(await rig.make(), []);
    rig.beside("fast", { ...configOf({ cflags: "-DVALUE=8" }), "c_src/a.c": addon("VALUE") });
    await rig.make();
    assert.equal(await valueOf(rig, "node_modules/fast/priv/fast.node"), 8);
  });

  it("under -k, compiles the TypeScript though the C fails", async (t) => {
    const rig = new Rig(t, strictProject({ "src/a.ts": "export {};\n", "c_src/a.c": "nonsense\n" }));
    const { stdout } = await rig.refuses("-k app", /c_src\/a.c:1:1: error/, 1);
    assert.equal(linesOf(stdout).at(-1), "TSC solo");
  });

  it("uses a Makefile, with env.mk and its clean", async (t) => {
    const rig = project(t, {
      "c_src/Makefile": `include env.mk
$(C_SRC_OUTPUT): $(patsubst %.c,%.o,$(wildcard *.c))
\t$(CC) $(NODE_LDFLAGS) -o $@ $^
%.o: %.c ../outer.h
\techo $< >> ../compiled.txt; $(CC) $(NODE_CFLAGS) $(CFLAGS) -c $<
clean:
\trm -f *.o $(C_SRC_OUTPUT) ../compiled.txt
`,
      "c_src/a.c": addon(
        "VALUE + OUTER + b + sizeof TEXT",
        '#include "a.h"\n#include "../outer.h"\nextern int b;',
      ),
      "c_src/a.h": define(10),
      "c_src/b.c": "int b = 100;\n",
      "outer.h": "#define OUTER 1000\n",
      ...configOf({ cflags: [`-DTEXT="$(x) #'"`] }),
    });
    assert.deepEqual(await step(rig, {}, 1118), ["GEN c_src/env.mk", "MAKE c_src"]);
    assert.deepEqual(await rig.make(), []);
    await step(rig, { "c_src/b.c": "int b = 200;\n", "compiled.txt": null }, 1218);
    assert.equal(rig.read("compiled.txt"), "b.c\n");
    await step(rig, { "c_src/a.h": define(20) }, 1228);
    await step(rig, { "outer.h": "#define OUTER 2000\n" }, 2228);
    await printed(rig, "make", "-C", "c_src", "-B");
    assert.equal(await valueOf(rig), 2228);
    await step(rig, { ".tsmk": null }, 2221, [`CFLAGS=-DTEXT='""'`]);
    await rig.make("clean");
    assert.deepEqual(rig.list("c_src"), ["c_src/Makefile", "c_src/a.c", "c_src/a.h", "c_src/b.c"]);
    assert.deepEqual([rig.has("compiled.txt"), rig.list("priv")], [false, []]);
    rig.write({ "c_src/env.mk": "MINE = 1\n" });
    await rig.refuses(
      "",
      "c_src/env.mk is not tsmk's, which writes a file of that name. Rename or remove it.",
    );
  });

  it("hands a binding.gyp to node-gyp, which downloads nothing", async (t) => {
    const sources = { "c_src/a.c": addon("VALUE", '#include "../outer.h"'), "outer.h": define(1) };
    const rig = project(t, {
      ...sources,
      "c_src/binding.gyp": {
        targets: [
          { target_name: "inner", sources: ["a.c"] },
          { target_name: "port", type: "executable", sources: ["port.c"] },
        ],
      },
      "c_src/port.c": "int main(void) { return 0; }\n",
    });
    rig.env.npm_config_devdir = `${rig.scratch}/downloads`;
    assert.deepEqual(await step(rig, {}, 1), ["GYP c_src"]);
    assert.deepEqual(rig.list("priv"), ["priv/calc.node", "priv/port"]);
    assert.deepEqual(await rig.make(), []);
    await step(rig, { "outer.h": define(2) }, 2);
    rig.write({ "c_src/a.c": "nonsense\n" });
    await rig.refuses("", /c_src\/binding.gyp: node-gyp exited with status 1:\n.*a\.c:1:1: error/, 1);
    rig.write({ "c_src/binding.gyp": "{\n" });
    await rig.refuses("", /status 1:\n {2}File "binding.gyp", line 1\n/, 1);
    await rig.make("clean");
    assert.deepEqual(rig.list(), [
      "c_src/a.c",
      "c_src/binding.gyp",
      "c_src/port.c",
      "outer.h",
      "package.json",
    ]);
    assert.equal(rig.has("../downloads"), false);
  });

  it("new-nif fits a bootstrapped project, and a CommonJS one", async (t) => {
    const rig = new Rig(t, inFolder("apps/old", manifest("old", { type: "commonjs" })));
    await rig.make("bootstrap new-nif n=sum");
    await rig.make("new-nif n=sum in=old");
    assert.match((await rig.make("eunit SKIP_DEPS=1")).join("\n"), /3 passed, 0 failed/);
  });

  it("new-nif gives an addon that works in tests and in a release", async (t) => {
    const rig = new Rig(t, {
      ...strictProject({
        "src/main.ts": 'import { add } from "./sum.js";\nexport const five: number = add(2, 3);\n',
      }),
      ...manifest("solo", { main: "dist/main.js" }),
      "release.config.ts": "export default { runtime: false };\n",
    });
    assert.deepEqual(await rig.make("new-nif n=sum"), [
      "NEW c_src/sum.c",
      "NEW src/sum.ts",
      "NEW test/sum.test.ts",
    ]);
    assert.match((await rig.make(["eunit", "rel", "CFLAGS=-Wextra -Werror"])).join("\n"), /1 passed/);
    fs.renameSync(rig.path("_rel/solo"), rig.path("../moved"));
    rig.write({ priv: null });
    const main = rig.list("../moved").find((path) => path.endsWith("dist/main.js"));
    const load = "import(require('url').pathToFileURL(process.argv[1])).then((m) => console.log(m.five))";
    assert.equal(await printed(rig, process.execPath, "-e", load, rig.path(main)), "5");
  });
});
