// Holds tsmk's reading of random turbo.json files against `turbo run --dry=json`, of versions 1 and 2.
// SEEDS=1-200 npm test -- eunit t=scripts-turbo looks further.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { pathToFileURL } from "node:url";
import { randomTurborepo } from "../../support/random-turborepo.js";
import { Rig, repository } from "../../support/rig.js";
import { packages } from "../../support/scripts.js";

const [firstSeed, lastSeed = firstSeed] = (process.env.SEEDS ?? "1-4").split("-").map(Number);
const seeds = Array.from({ length: lastSeed - firstSeed + 1 }, (_, index) => firstSeed + index);

const QUIET = { TURBO_TELEMETRY_DISABLED: "1", DO_NOT_TRACK: "1", TURBO_NO_UPDATE_NOTIFIER: "1" };
const VARIABLES = Object.fromEntries(
  ["A_URL", "A_KEY", "B_URL", "B_KEY", "VITE_X", "VITE_Y"].map((name) => [name, "1"]),
);

/** A plugin that prints what tsmk takes each task's terms to be. */
const TERMS_PLUGIN = `export default { plugins: [{ name: "terms", setup: (api) => api.target({
  name: "terms",
  help: "",
  async run(build) {
    const { termsOf } = await import(process.env.TERMS_MODULE);
    const terms = {};
    for (const app of build.project.apps)
      for (const script of Object.keys(app.manifest.scripts))
        terms[(app.dir === "." ? "//" : app.name) + "#" + script] = await termsOf(build, app, script);
    build.log(JSON.stringify(terms));
  },
}) }] };`;

function turbo(rig, version, args, env) {
  const launcher = repository(`test/node_modules/${version === 1 ? "turbo-1" : "turbo"}/bin/turbo`);
  const words = [launcher, "--skip-infer", "run", ...args, "--no-daemon"];
  return rig.exec(process.execPath, words, { env: { ...QUIET, ...env } });
}

/** For each task that runs something, all such tasks before it. */
function orderOf(needsByName, isReal) {
  const entries = [...needsByName.keys()].filter(isReal).map((name) => {
    const earlier = new Set(needsByName.get(name));
    for (const each of earlier) for (const further of needsByName.get(each) ?? []) earlier.add(further);
    return [name, [...earlier].filter(isReal).sort()];
  });
  return Object.fromEntries(entries);
}

const fromRoot = (folder, glob) =>
  glob.replace(
    /^(!?)(.*)/,
    (_, mark, path) => mark + new URL(path, `file:///${folder}${folder && "/"}`).pathname.slice(1),
  );

for (const version of [1, 2]) {
  describe(`beside Turborepo ${version}`, { concurrency: 2 }, () => {
    for (const seed of seeds) {
      it(`plans the same scripts in the same order, on the same terms, seed ${seed}`, async (t) => {
        const { files, goal, filter } = randomTurborepo(seed, version);
        const rig = new Rig(t, { ...files, "tsmk.config.mjs": TERMS_PLUGIN }, "plain");
        Object.assign(rig.env, VARIABLES, {
          SKIP_DEPS: "1",
          TERMS_MODULE: pathToFileURL(repository("dist/lib/plugins/shared/pipeline/terms.js")).href,
        });
        const dry = await turbo(rig, version, [
          goal,
          "--dry=json",
          ...(filter ? [`--filter=${filter}`] : []),
        ]);
        assert.equal(dry.status, 0, dry.stderr);
        const { tasks, globalCacheInputs } = JSON.parse(dry.stdout);
        const real = tasks.filter(({ command }) => command !== "<NONEXISTENT>");
        const expected = orderOf(
          new Map(tasks.map(({ taskId, dependencies }) => [taskId, dependencies])),
          (name) => real.some(({ taskId }) => taskId === name),
        );

        const selection = filter ? ` filter=${filter}` : "";
        const graph = await rig.run(`graph of=:${goal} format=json${selection}`);
        if (tasks.length > 0) assert.equal(graph.stderr, "");
        const planned = graph.status === 0 ? JSON.parse(graph.stdout).tasks : [];
        const needs = new Map(planned.map((task) => [task.name, task.needs]));
        assert.deepEqual(
          orderOf(needs, (name) => planned.some((task) => task.name === name && task.label === "RUN")),
          expected,
        );

        const terms = JSON.parse((await rig.make("terms")).join(""));
        for (const {
          taskId,
          directory,
          resolvedTaskDefinition: told,
          environmentVariables: variables,
        } of real) {
          const { inputs, outputs, env, isDeclared } = terms[taskId];
          const counted = [
            variables.configured,
            variables.inferred,
            globalCacheInputs.environmentVariables.configured,
          ];
          const placed = (globs) =>
            globs.filter((glob) => glob !== "$TURBO_DEFAULT$").map((glob) => fromRoot(directory, glob));
          const sorted = (list) => [...new Set(list)].sort();
          assert.deepEqual(
            {
              taskId,
              inputs: sorted(inputs),
              outputs: sorted(outputs),
              env: env.filter((name) => name in VARIABLES),
              isDeclared,
            },
            {
              taskId,
              inputs: sorted(placed(told.inputs)),
              outputs: sorted(placed(told.outputs)),
              env: sorted(
                counted
                  .flat()
                  .filter(Boolean)
                  .map((entry) => entry.split("=")[0]),
              ),
              isDeclared: told.cache,
            },
          );
        }
      });
    }
  });
}

describe("strict mode", () => {
  it("holds for builds, tests and lint, which run again when it lets more through", async (t) => {
    const check = `node -e 'process.exit(process.env.MY_FLAG ? 1 : 0)'`;
    const turboJson = (more) => ({
      "turbo.json": { envMode: "strict", tasks: { build: more, test: more, lint: more } },
    });
    const rig = new Rig(t, {
      ...packages({ a: { scripts: { build: check, test: "node --test", lint: check } } }),
      "packages/a/a.test.cjs":
        'require("node:test").it("a", () => require("assert").ok(!process.env.MY_FLAG));',
      ...turboJson({}),
    });
    Object.assign(rig.env, { SKIP_DEPS: "1", MY_FLAG: "1" });
    for (const goal of ["app", "tests", "lint"]) await rig.make(goal);
    rig.write(turboJson({ passThroughEnv: ["MY_*"] }));
    for (const goal of ["app", "lint"]) assert.equal((await rig.run(goal)).status, 1, goal);
    assert.match((await rig.run("tests")).stdout, /0 passed, 1 failed/);
  });

  it("lets through all that Turborepo does, and hides what it hides", async (t) => {
    const names =
      `XDG_DATA_HOME COREPACK_HOME DOCKER_HOST GITHUB_SHA RUNNER_OS NEXT_RUNTIME VERCEL_URL TURBO_X TZ LANG CI TMP
      PNPM_HOME DISPLAY NODE_ENV AWS_REGION DATABASE_URL A_URL A_KEY B_URL B_KEY VITE_X VITE_Y NEXT_PUBLIC_X`.split(
        /\s+/,
      );
    const show = `node -p '"got " + ${JSON.stringify(names)}.filter((name) => name in process.env)'`;
    const files = packages(
      { a: { scripts: { show }, devDependencies: { vite: "*" } } },
      { show: "turbo run show" },
    );
    const tasks = { show: { env: ["A_*", "!*_KEY", "!VITE_Y"], passThroughEnv: ["AWS_*"] } };
    const rig = new Rig(t, { ...files, "turbo.json": { globalEnv: ["B_KEY"], tasks } }, "plain");
    rig.write({ "package.json": { ...files["package.json"], packageManager: "npm@10.0.0" } });
    const env = { ...Object.fromEntries(names.map((name) => [name, rig.scratch])), SKIP_DEPS: "1" };
    const got = ({ stdout }) => /got [A-Z].*/.exec(stdout)[0];
    assert.equal(got(await rig.run("show", { env })), got(await turbo(rig, 2, ["show"], env)));
  });
});
