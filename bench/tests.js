// Running tests, beside `tsc -b` and `node --test`. Each measurement is a name, the peer's command, and both tools' times.
import assert from "node:assert/strict";
import fs from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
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
          [tsmk, "tests"],
        ],
        [400, 400],
        Math.min(rounds, 3),
      ),
    ];
  }
}
