// A project whose sources an outside tool translates, with the real tools linked into it.
import assert from "node:assert/strict";
import fs from "node:fs";
import { strictProject } from "./generated.js";
import { Rig, link, repository } from "./rig.js";
import { withCompiler } from "./typescript.js";

export const utf16 = (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le");

/** The same tool under another version number. */
export const posingAs = (name, version) => ({
  [`node_modules/${name}`]: (path) => {
    const real = repository(`test/node_modules/${name}`);
    fs.rmSync(path, { recursive: true, force: true });
    fs.mkdirSync(path);
    for (const entry of fs.readdirSync(real).filter((each) => each !== "package.json"))
      link(`${real}/${entry}`)(`${path}/${entry}`);
    const manifest = JSON.parse(fs.readFileSync(`${real}/package.json`, "utf8"));
    fs.writeFileSync(`${path}/package.json`, JSON.stringify({ ...manifest, version }));
  },
});

export class FormatRig extends Rig {
  constructor(t, files, manifest = {}) {
    super(t, strictProject({ "src/main.ts": "export {};\n", ...files }));
    this.amend(manifest);
    // OFFLINE keeps a tool that is not linked from being fetched.
    Object.assign(this.env, { SKIP_DEPS: "1", RESIDENT: "0", OFFLINE: "1" });
  }

  amend(manifest) {
    this.write({ "package.json": { ...JSON.parse(this.read("package.json")), ...manifest } });
  }

  /** The lines of `generate`, sorted. */
  async generate(args = "") {
    return (await this.make(`generate ${args}`)).sort();
  }

  /** Expects success, and returns the warnings. */
  async warnings(args = "") {
    const { status, stderr } = await this.run(args);
    assert.equal(status, 0, stderr);
    return stderr;
  }

  /** Expects failure, and returns the lines of the errors, sorted. */
  async errors(args = "generate") {
    const { stderr } = await this.refuses(args, /./, 1);
    return stderr
      .replaceAll(/^tsmk: /gm, "")
      .trim()
      .split("\n")
      .sort();
  }

  /** src/main.ts has to compile and export this `result`: as an ES module, and as CommonJS under TypeScript 5. */
  async assertResult(expected) {
    const check = async () => {
      await this.make();
      const script = 'import("./dist/main.js").then(({ result }) => console.log(JSON.stringify(result)))';
      const { stdout, stderr } = await this.exec(process.execPath, ["-e", script]);
      assert.equal(stderr, "");
      assert.deepEqual(JSON.parse(stdout), expected);
    };
    await check();
    const options = { module: "commonjs", moduleResolution: "node10", verbatimModuleSyntax: false };
    this.write({ "tsconfig.json": strictProject({}, options)["tsconfig.json"], ...withCompiler("5") });
    this.amend({ type: "commonjs" });
    await check();
  }
}
