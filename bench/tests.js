// Running tests, beside `tsc -b` and `node --test`. Each measurement is a name, the peer's command, and both tools' times.
import assert from "node:assert/strict";
import fs from "node:fs";
import { availableParallelism } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onNode22, writeZod } from "./scripts.js";
import { TOOLS, run } from "./tools.js";
import { put, upTo } from "./workloads.js";

const [tsmk] = TOOLS.tsmk;

const testOf = (module, turn) => `import assert from "node:assert/strict";
import { describe, it } from "node:test";
import * as loaded from "../${module}.js";

describe("group", () => {
  it("case", () => assert.ok(Object.keys(loaded).length > 0, "turn ${turn}"));
  it("other", () => assert.equal(typeof loaded, "object"));
});
`;

/** The peer compiles its tests with the sources, as its users do. tsmk has them in test/. */
function pairOf(copy, modules) {
  const dirs = [copy(modules, "tsc -b"), copy(modules, "tsmk")];
  const tsconfig = JSON.parse(fs.readFileSync(join(dirs[0], "tsconfig.json"), "utf8"));
  put(dirs[0], "tsconfig.json", {
    ...tsconfig,
    compilerOptions: { ...tsconfig.compilerOptions, types: ["node"] },
  });
  fs.symlinkSync(
    fileURLToPath(new URL("../node_modules/@types", import.meta.url)),
    join(dirs[0], "node_modules/@types"),
  );
  const write = (name, module, turn) => {
    put(dirs[0], `src/test/${name}.ts`, testOf(module, turn));
    put(dirs[1], `test/${name}.ts`, testOf(`src/${module}`, turn));
  };
  return { dirs, write };
}

function race(dirs, commands, passed, rounds, prepare = undefined) {
  const times = [[], []];
  // Where there are edits, the first two runs build everything and start the resident compiler.
  for (let round = prepare ? -2 : 0; round < rounds; round++) {
    prepare?.(round + 2);
    commands.forEach((command, index) => {
      const { status, stdout, stderr, milliseconds } = run(command, dirs[index]);
      assert.ok(
        status === 0 && new RegExp(`^(# pass ${passed[0]}|${passed[1]} passed,.*)$`, "m").test(stdout),
        stdout + stderr,
      );
      if (round >= 0) times[index].push(milliseconds);
    });
  }
  return times;
}

export function* measureTests(copy, rounds) {
  const one = pairOf(copy, 2000);
  const commands = [
    ["sh", "-c", "node_modules/.bin/tsc -b && node --test dist/test/a_SUITE.js"],
    [tsmk, "ct-a", "t=group:case"],
  ];
  const edits = {
    test: (turn) => one.write("a_SUITE", "m100", turn),
    "most imported module": (turn) => {
      for (const file of one.dirs.map((dir) => join(dir, "src/m0.ts")))
        fs.writeFileSync(file, fs.readFileSync(file, "utf8").replace(/BODY_\d+/, `BODY_${1000 + turn}`));
    },
  };
  for (const [name, edit] of Object.entries(edits))
    yield [
      `One case after an edit to the ${name}`,
      "tsc -b && node --test FILE",
      race(one.dirs, commands, [2, 1], 2 * rounds, edit),
    ];
  run([tsmk, "shutdown"], one.dirs[1]);

  const many = pairOf(copy, 200);
  for (const index of upTo(200)) many.write(`t${index}.test`, `m${index}`, 0);
  run(TOOLS["tsc -b"], many.dirs[0]);
  run([tsmk, "test-build"], many.dirs[1]);
  // By default Node leaves one core idle, and tsmk none.
  for (const flags of [[], [`--test-concurrency=${availableParallelism()}`]]) {
    const peer = ["node", "--test", ...flags];
    yield [
      "200 files",
      peer.join(" "),
      race(
        many.dirs,
        [
          [...peer, "dist/test"],
          [tsmk, "tests", "TEST_CACHE=0"],
        ],
        [400, 400],
        Math.min(rounds, 3),
      ),
    ];
  }
  const peer = ["node", "--test", `--test-concurrency=${availableParallelism()}`];
  const both = [
    [...peer, "dist/test"],
    [tsmk, "tests"],
  ];
  const emptyCache = () => run([tsmk, "cache-clean"], many.dirs[1]);
  yield [
    "200 files, traced and stored",
    peer.join(" "),
    race(many.dirs, both, [400, 400], Math.min(rounds, 3), emptyCache),
  ];
  yield [
    "200 files with nothing changed",
    peer.join(" "),
    race(many.dirs, both, [400, 400], Math.min(rounds, 3)),
  ];
  run([tsmk, "shutdown"], many.dirs[1]);

  yield* measureVitest(fs.mkdtempSync(join(many.dirs[1], "../vitest-")), rounds);
}

/** On tests that zod's package holds. */
function* measureVitest(dir, rounds) {
  const script = "vitest run src/v4/mini";
  writeZod(dir);
  // Without a build script the conventions would compile zod first, which the tests do not need.
  put(dir, "package.json", { name: "suite", type: "module", scripts: { build: "true", test: script } });
  const env = { PATH: [join(dir, "node_modules/.bin"), onNode22().PATH ?? process.env.PATH].join(delimiter) };
  const timeOf = (command, expected) => {
    const { status, stdout, stderr, milliseconds } = run(command, dir, env);
    assert.ok(status === 0 && expected.test(stdout), stdout + stderr);
    return milliseconds;
  };
  const tests = [fileURLToPath(new URL("../bin/tsmk.js", import.meta.url)), "tests", "SKIP_DEPS=1"];
  const [alone, traced, idle] = [[], [], []];
  // The first round warms Vitest's own caches.
  for (let round = 0; round <= rounds; round++) {
    alone.push(timeOf(["sh", "-c", script], /passed/));
    traced.push(timeOf([...tests, "-B"], /^ TEST /m));
    idle.push(timeOf(tests, /^ CACHE /m));
  }
  yield ["Tests, traced and stored, to `vitest run`", "vitest run", [alone.slice(1), traced.slice(1)]];
  yield ["Tests with nothing changed, to `vitest run`", "vitest run", [alone.slice(1), idle.slice(1)]];
}
