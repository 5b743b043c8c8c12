// A disposable project, and tsmk run in it as a user would.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const repository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const TSMK = repository("bin/tsmk.js");

const FOREIGN =
  /^(CI|NO_COLOR|FORCE_COLOR|NODE_ENV|NODE_EXTRA_CA_CERTS|NODE_TEST_CONTEXT|V|npm_.*|TSMK_.*|.*_proxy)$/i;
const cleanEnv = Object.fromEntries(Object.entries(process.env).filter(([name]) => !FOREIGN.test(name)));

export const link = (target) => (path) => fs.symlinkSync(target, path);
export const executable = (text) => (path) => fs.writeFileSync(path, text, { mode: 0o755 });
/** A tsmk.config.ts from the text of its fields. */
export const config = (fields, prelude = "") => ({
  "tsmk.config.ts": `${prelude}\nexport default { ${fields} };\n`,
});
export const rules = (table, rest = {}) => ({
  "tsmk.config.ts": `export default ${JSON.stringify({ rules: table, ...rest })};\n`,
});

/** `done` resolves to the status and the output; `sees(text)` resolves once the output holds it. */
export function start(program, args, options) {
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
      child.emit("output");
    });
  }
  const done = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (status, signal) => resolve({ status, signal, ...output }));
  });
  const until = (holds, what) =>
    new Promise((resolve, reject) => {
      const look = () => holds() && resolve(void child.off("output", look));
      child.on("output", look);
      look();
      done.then(() => reject(new Error(`it ended without ${what}: ${JSON.stringify(output)}`)), reject);
    });
  const sees = (text) => until(() => (output.stdout + output.stderr).includes(text), `"${text}"`);
  return { child, done, output, until, sees };
}

export class Rig {
  /** By default a test runs under a name that trips careless quoting. */
  constructor(t, files = {}, name = `it's "é" $HOME`) {
    this.scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "tsmk-")));
    this.dir = join(this.scratch, name);
    this.env = { ...cleanEnv, TSMK_HOME: join(this.scratch, "home") };
    fs.mkdirSync(this.dir);
    this.write(files);
    this.beforeRemoval = [];
    t.after(async () => {
      for (const stop of this.beforeRemoval) await stop();
      if (fs.existsSync(join(this.env.TSMK_HOME, "resident")))
        await this.run(["shutdown"], { cwd: this.env.TSMK_HOME });
      fs.rmSync(this.scratch, { recursive: true, force: true });
    });
  }

  /** The same sources in a deeper folder, with the same TSMK_HOME unless `home` names another. */
  checkout(name, home = undefined) {
    const dir = join(this.scratch, "elsewhere", name, "it's there $HOME");
    const filter = (path) => !/\/(dist|\.tsmk|deps)$/.test(path);
    fs.rmSync(dir, { recursive: true, force: true });
    fs.cpSync(this.dir, dir, { recursive: true, verbatimSymlinks: true, filter });
    const env = { ...this.env, ...(home && { TSMK_HOME: join(this.scratch, home) }) };
    return Object.assign(Object.create(this), { dir, env });
  }

  path(name) {
    return join(this.dir, name);
  }

  /** A value is text, bytes, an object to write as JSON, null to delete, or a function of the path. */
  write(files) {
    for (const [name, content] of Object.entries(files)) {
      const path = this.path(name);
      if (content === null) {
        fs.rmSync(path, { recursive: true, force: true });
        continue;
      }
      fs.mkdirSync(dirname(path), { recursive: true });
      if (typeof content === "function") content(path);
      else
        fs.writeFileSync(
          path,
          typeof content === "string" || Buffer.isBuffer(content)
            ? content
            : JSON.stringify(content, null, 2),
        );
    }
  }

  read(name) {
    return fs.readFileSync(this.path(name), "utf8");
  }

  has(name) {
    return fs.lstatSync(this.path(name), { throwIfNoEntry: false }) !== undefined;
  }

  /** The files and links below a folder, sorted, without tsmk's state. */
  list(folder = ".") {
    const below = (name) =>
      fs.readdirSync(this.path(name), { withFileTypes: true }).flatMap((entry) => {
        const path = join(name, entry.name);
        return entry.name === ".tsmk" ? [] : entry.isDirectory() ? below(path) : [path];
      });
    return this.has(folder) ? below(folder).sort() : [];
  }

  start(args, { cwd = this.dir, env, ...rest } = {}) {
    const words = typeof args === "string" ? args.split(" ").filter(Boolean) : args;
    return start(process.execPath, [TSMK, ...words], { cwd, env: { ...this.env, ...env }, ...rest });
  }

  run(args, options) {
    return this.start(args, options).done;
  }

  exec(program, args, { cwd = this.dir, env } = {}) {
    return start(program, args, { cwd, env: { ...this.env, ...env } }).done;
  }

  /** Expects success without a warning, and returns the lines printed. */
  async make(args = "", options) {
    const { status, stdout, stderr } = await this.run(args, options);
    assert.deepEqual({ status, stderr }, { status: 0, stderr: "" }, stdout + stderr);
    return linesOf(stdout);
  }

  /** Expects this exit status and exactly this error. */
  async refuses(args, message, status = 2, options = undefined) {
    const result = await this.run(args, options);
    if (message instanceof RegExp) assert.match(result.stderr, message);
    else assert.equal(result.stderr, `tsmk: ${message}\n`);
    assert.doesNotMatch(result.stderr, /\n\s+at /);
    assert.equal(result.status, status);
    return result;
  }
}

export const linesOf = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => line.trim().replace(/^([A-Z]+) +/, "$1 "));
