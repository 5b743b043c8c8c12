// Random scripts that declare nothing, under random edits, against plain runs in a fresh copy.
import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import fc from "fast-check";
import { Rig, link } from "../../support/rig.js";

const SEEDS = Number(process.env.SEEDS ?? 3);
const STEPS = Number(process.env.STEPS ?? 10);
const PACKAGES = ["a", "b"];
/** From the root. A package's commands name them from its own folder. */
const FOLDERS = ["data", "data/deep", "packages/a/src", "packages/b/src", "../outside"];
const VARIABLES = ["ONE", "TWO"];

const folder = fc.constantFrom(...FOLDERS);
const file = fc.tuple(folder, fc.constantFrom("x", "y", "z z")).map((parts) => parts.join("/"));
const variable = fc.constantFrom(...VARIABLES);
const quoted = (path) => `'../../${path}'`;
const inNode = (code) =>
  `node -e 'const fs = require("fs"); try { console.log(${code}) } catch { console.log("no") }'`;

/** Each prints what it finds. */
const reading = fc.oneof(
  file.map((path) => `cat ${quoted(path)}`),
  file.map((path) => `env -i /bin/cat ${quoted(path)}`),
  file.map((path) => `test -f ${quoted(path)} && echo there`),
  file.map((path) => inNode(`fs.statSync("../../${path}").size`)),
  folder.map((path) => `ls ${quoted(path)}`),
  folder.map((path) => `cat ${quoted(path)}/*`),
  folder.map((path) => `(cd ${quoted(path)} && find . -type f | sort)`),
  folder.map((path) => inNode(`fs.readdirSync("../../${path}", { recursive: true }).sort()`)),
  variable.map((name) => `echo "$${name}"`),
  variable.map((name) => inNode(`({ ...process.env }).${name}`)),
  fc.constantFrom("cat ../../current/x", "cat ../../current/../x", "readlink ../../current"),
);

/** Each puts its input into a result. */
const writing = fc.constantFrom(
  "cat > dist/plain.out",
  "cat >> dist/added.out",
  "cat > odd.out",
  "cat > draft && mv draft dist/moved.out",
  'f=$(mktemp) && cat > "$f" && cp "$f" dist/copied.out && rm "$f"',
  "cksum | { read sum size; echo $size > dist/$sum.out; }",
  "mkdir -p made/deep && cat > made/deep/there.out",
);

const step = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.tuple(reading, writing).map(([read, write]) => `{ ${read}; } 2>/dev/null | { ${write}; }`),
  },
  fc.constant('for f in src/*; do [ -f "$f" ] && cp "$f" "dist/${f##*/}.out"; done'),
  fc.constantFrom("rm -rf dist && mkdir dist", "ls dist > list.out"),
);
const script = fc
  .array(step, { minLength: 3, maxLength: 6 })
  .map((steps) => ["mkdir -p dist", ...steps, "true\n"].join("\n"));

const edit = fc.oneof(
  {
    weight: 4,
    arbitrary: fc
      .tuple(file, fc.constantFrom("1", "2", "three", null))
      .map(([path, text]) => ({ files: { [path]: text } })),
  },
  folder.map((path) => ({ files: { [path]: null } })),
  folder.map((path) => ({ files: { "./current": null, current: link(path) } })),
  fc
    .tuple(variable, fc.constantFrom("1", "2", undefined))
    .map(([name, value]) => ({ env: { [name]: value } })),
  fc
    .tuple(fc.constantFrom(...PACKAGES), script)
    .map(([name, text]) => ({ files: { [`packages/${name}/build.sh`]: text } })),
  fc.constantFrom(
    { files: { "packages/a/dist": null } },
    { files: { "packages/b/odd.out": null } },
    { goal: "clean" },
  ),
);

const isResult = (path) => path.endsWith(".out");
const resultsOf = (rig) =>
  Object.fromEntries(
    rig
      .list("packages")
      .filter(isResult)
      .map((path) => [path, rig.read(path)]),
  );

/** Beside the project, so that `../outside` is the same. */
function freshCopy(rig, name) {
  const dir = `${rig.scratch}/${name}`;
  fs.rmSync(dir, { recursive: true, force: true });
  const filter = (path) => !isResult(path) && !/\/(dist|made|\.tsmk)$/.test(path);
  fs.cpSync(rig.dir, dir, { recursive: true, verbatimSymlinks: true, filter });
  return Object.assign(Object.create(rig), { dir });
}

describe("random scripts under random edits", { concurrency: 2, skip: process.platform !== "linux" }, () => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    it(`give what a clean run gives, here and in another checkout, with seed ${seed}`, async (t) => {
      const plan = fc.tuple(script, script, fc.array(edit, { minLength: STEPS, maxLength: STEPS }));
      const [[first, second, edits]] = fc.sample(plan, { seed, numRuns: 1, unbiased: true });
      const rig = new Rig(t, {
        "package.json": { workspaces: ["packages/*"] },
        "packages/a/package.json": { name: "a", scripts: { build: "sh build.sh" } },
        "packages/a/build.sh": first,
        "packages/b/package.json": {
          name: "b",
          dependencies: { a: "*" },
          scripts: { build: "sh build.sh; cat ../a/dist/* > dist/of-a.out 2> /dev/null || true" },
        },
        "packages/b/build.sh": second,
        ...Object.fromEntries(FOLDERS.map((path) => [`${path}/x`, path])),
        current: link("data/deep"),
      });
      rig.env.SKIP_DEPS = "1";
      await rig.make("app");
      for (const [index, { files = {}, env = {}, goal }] of edits.entries()) {
        rig.write(files);
        Object.assign(rig.env, env);
        if (goal !== undefined) await rig.make(goal);
        await rig.make("app");

        const clean = freshCopy(rig, "clean");
        for (const name of PACKAGES) {
          const { build } = JSON.parse(rig.read(`packages/${name}/package.json`)).scripts;
          await clean.exec("sh", ["-c", build], { cwd: clean.path(`packages/${name}`) });
        }
        const expected = resultsOf(clean);
        assert.deepEqual(resultsOf(rig), expected, `after step ${index}`);
        assert.deepEqual(await rig.make("app --explain"), [], `after step ${index}`);
        if (index % 3 !== 0) continue;
        const other = freshCopy(rig, "other");
        await other.make("app");
        assert.deepEqual(resultsOf(other), expected, `in another checkout, after step ${index}`);
      }
    });
  }
});
