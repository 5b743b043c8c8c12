// Projects as others lay them out, adopted without a change.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { useRegistry } from "./support/registry.js";
import { Rig, repository } from "./support/rig.js";
import { withCompiler } from "./support/typescript.js";
import { startWatch } from "./support/watch.js";

const tool = (name) => repository(`test/node_modules/${name}`);
/** Nothing listens there: every dependency is on this disk. */
const NO_REGISTRY = { url: "http://127.0.0.1:9/" };
const OPTIONS = { target: "es2022", lib: ["es2022"], types: [], strict: true, skipLibCheck: true };

async function adopt(t, files, manager) {
  const rig = new Rig(t, { ".gitignore": "node_modules\ndist\n_rel\n.yarn\n*lock*\n", ...files }, "it's é");
  useRegistry(rig, NO_REGISTRY, manager);
  for (const words of [["init"], ["add", "."]]) await rig.exec("git", words);
  return rig;
}

const untracked = async (rig) =>
  (await rig.exec("git", ["ls-files", "--others", "--exclude-standard"])).stdout;
const workOf = (lines) => lines.filter((line) => /^(TSC|BUILD) /.test(line));

describe("an existing project", { concurrency: 2 }, () => {
  it("pnpm, a Vite application and a package of shared tsconfigs", async (t) => {
    const devDependencies = { "@repo/settings": "workspace:*" };
    const rig = await adopt(
      t,
      {
        "package.json": { name: "shop", private: true, devDependencies: { vite: `link:${tool("vite")}` } },
        "pnpm-workspace.yaml": "packages: [apps/*, packages/*]\n",
        "packages/settings/package.json": { name: "@repo/settings" },
        "packages/settings/base.json": {
          compilerOptions: {
            ...OPTIONS,
            module: "nodenext",
            rootDir: "${configDir}/src",
            outDir: "${configDir}/dist",
          },
          include: ["${configDir}/src"],
        },
        "packages/money/package.json": {
          name: "@repo/money",
          type: "module",
          exports: { types: "./src/index.ts", default: "./dist/index.js" },
          scripts: { build: "tsc" },
          devDependencies,
        },
        "packages/money/tsconfig.json": { extends: "@repo/settings/base.json" },
        "packages/money/src/index.ts": "export const price = (n: number): string => `EUR ${n}`;\n",
        "apps/web/package.json": {
          name: "web",
          type: "module",
          scripts: { build: "vite build", dev: "vite --host 127.0.0.1 --port 0" },
          dependencies: { "@repo/money": "workspace:*" },
          devDependencies,
        },
        "apps/web/tsconfig.json": { files: [], references: [{ path: "./tsconfig.app.json" }] },
        "apps/web/tsconfig.app.json": {
          extends: "@repo/settings/base.json",
          compilerOptions: {
            module: "esnext",
            moduleResolution: "bundler",
            noEmit: true,
            paths: { "@/*": ["./src/*"] },
          },
        },
        "apps/web/index.html": '<script type="module" src="/src/main.ts"></script>\n',
        "apps/web/src/main.ts": 'import { label } from "./label";\nthrow new Error(label);\n',
        "apps/web/src/label.ts": 'import { price } from "@repo/money";\nexport const label = price(3);\n',
        "apps/web/src/index.ts": 'export * from "./label";\n',
        "apps/web/src/label.test.ts": `import assert from "node:assert/strict";
          import { it } from "node:test";
          import { label } from "@/index";
          it("names the price", () => assert.match(label, / 3$/));`,
      },
      "pnpm",
    );
    const bundle = () => rig.read(rig.list("apps/web/dist").find((path) => path.endsWith(".js")));
    assert.deepEqual(workOf(await rig.make()), ["TSC @repo/money", "BUILD web"]);
    assert.deepEqual(await rig.make(), []);
    rig.write({
      "packages/money/src/index.ts": rig.read("packages/money/src/index.ts").replace("EUR", "CHF"),
    });
    assert.equal((await rig.make("tests dialyze")).includes("1 passed, 0 failed, 0 skipped"), true);
    assert.match(bundle(), /CHF/);

    const dev = startWatch(rig, "dev", { env: { NO_COLOR: "1" } });
    await dev.until(() => /Local: +(\S+)\n/.test(dev.output.stdout), "Vite's address");
    const page = await fetch(/Local: +(\S+)\n/.exec(dev.output.stdout)[1]);
    assert.match(await page.text(), /@vite\/client/);
    await dev.stop();
    await rig.make("clean");
    assert.equal(await untracked(rig), "");
    await rig.make("distclean");
    assert.deepEqual(
      [".tsmk", "logs", "apps/web/.tsmk", "packages/money/.tsmk"].filter((path) => rig.has(path)),
      [],
    );
  });

  it("a CommonJS service with decorators, on TypeScript 5", async (t) => {
    const rig = await adopt(t, {
      ...withCompiler("5"),
      "package.json": { name: "orders", version: "1.0.0", scripts: { "start:prod": "node dist/main" } },
      "tsconfig.json": {
        compilerOptions: {
          ...OPTIONS,
          module: "commonjs",
          experimentalDecorators: true,
          emitDecoratorMetadata: true,
          outDir: "./dist",
          baseUrl: "./",
          incremental: true,
        },
      },
      "tsconfig.build.json": { extends: "./tsconfig.json", exclude: ["node_modules", "dist", "**/*spec.ts"] },
      "src/inject.ts": `export const seen: Record<string, { name: string }[]> = {};
        Object.assign(Reflect, { metadata: (key: string, types: { name: string }[]) => () => void (seen[key] = types) });
        export const Injectable = (): ClassDecorator => () => {};`,
      "src/service.ts": `import { Injectable } from "./inject";
        export class Store {}
        @Injectable() export class Service { constructor(readonly store: Store) {} }`,
      "src/main.ts": `import { seen } from "./inject";
        import "./service";
        declare const console: { log(text: string): void };
        console.log(seen["design:paramtypes"]![0]!.name);`,
      "src/service.spec.ts": `import { equal } from "node:assert";
        import { it } from "node:test";
        import { seen } from "./inject";
        import { Store } from "./service";
        it("knows its parameters", () => equal(seen["design:paramtypes"]![0], Store));`,
    });
    assert.equal((await rig.make("app tests")).at(-1), "1 passed, 0 failed, 0 skipped");
    assert.equal((await rig.exec("node", ["dist/main"])).stdout, "Store\n");
    assert.equal(await untracked(rig), "");
    rig.write({ "tsmk.config.ts": "export default {};\n" });
    const outputs = rig.list("dist");
    await rig.make();
    assert.deepEqual(rig.list("dist"), outputs);
  });

  it("a Yarn workspace whose packages export their TypeScript", async (t) => {
    const member = (dir, fields) => ({
      [`${dir}/package.json`]: { version: "1.0.0", type: "module", ...fields },
      [`${dir}/tsconfig.json`]: {
        extends: "../../tsconfig.base.json",
        include: ["src"],
        exclude: ["**/*.test.ts"],
      },
    });
    const rig = await adopt(
      t,
      {
        "package.json": {
          name: "acme",
          workspaces: ["packages/*"],
          devDependencies: { tsx: `link:${tool("tsx")}` },
        },
        ".yarnrc.yml": "nodeLinker: node-modules\n",
        "tsconfig.base.json": { compilerOptions: { ...OPTIONS, module: "preserve", noEmit: true } },
        ...member("packages/text", { name: "@acme/text", main: "./src/index.ts" }),
        "packages/text/src/index.ts": 'export * from "./shout";\n',
        "packages/text/src/shout.ts": `import tones from "./tones.json";
          enum Tone { Loud = "!" }
          export const shout = (text: string): string => text.toUpperCase() + Tone.Loud + tones.end;`,
        "packages/text/src/tones.json": { end: "" },
        ...member("packages/greet", {
          name: "@acme/greet",
          exports: { "./*": "./src/*.ts" },
          dependencies: { "@acme/text": "workspace:^" },
        }),
        "packages/greet/src/hello.ts":
          'import { shout } from "@acme/text";\nexport const greet = (name: string) => shout(`hi ${name}`);\n',
        "packages/greet/src/hello.test.ts": `import assert from "node:assert/strict";
          import { it } from "node:test";
          import { greet as byName } from "@acme/greet/hello";
          import { greet } from "./hello";
          it("greets", () => assert.deepEqual([greet("a"), byName("b")], ["HI A!", "HI B!"]));`,
        ...member("packages/api", {
          name: "api",
          scripts: { start: "tsx src/main.ts" },
          dependencies: { "@acme/greet": "workspace:^" },
        }),
        "packages/api/src/main.ts": `import { greet } from "@acme/greet/hello";
          declare const console: { log(text: string): void };
          console.log(greet("api"));`,
      },
      "yarn@4",
    );
    const edit = (from, to) =>
      rig.write({ "packages/text/src/shout.ts": rig.read("packages/text/src/shout.ts").replace(from, to) });
    assert.deepEqual(workOf(await rig.make()), ["TSC @acme/text", "TSC @acme/greet", "TSC api"]);
    assert.equal((await rig.make("tests")).at(-1), "1 passed, 0 failed, 0 skipped");
    assert.equal(await untracked(rig), "");

    const shell = rig.start("shell in=@acme/greet", { stdio: "pipe" });
    shell.child.stdin.end('(await hello).greet("shell")\n');
    assert.match((await shell.done).stdout, /'HI SHELL!'/);

    const dev = startWatch(rig, "dev");
    await dev.sees("HI API!");
    edit('"!"', '"?"');
    await dev.sees("HI API?");
    await dev.stop();
    assert.match((await rig.run("tests")).stdout, /0 passed, 1 failed/);

    await rig.make("bootstrap-rel rel in=api");
    const start = async () => (await rig.exec("packages/api/_rel/api/bin/api", ["foreground"])).stdout;
    assert.match(await start(), /^HI API\?$/m);
    edit('"?"', '"."');
    await rig.make("rel in=api");
    assert.match(await start(), /^HI API\.$/m);
  });
});
