// A project whose tests note in a file what really ran.
import fs from "node:fs";
import { DepsRig } from "./sources.js";
import { link, repository } from "./rig.js";

const IMPORTS = {
  node: 'import { after, before, beforeEach, describe, it } from "node:test";',
  vitest: 'import { afterAll as after, beforeAll as before, beforeEach, describe, it } from "vitest";',
  jest: "const [before, after] = [beforeAll, afterAll];",
};

/** The start of a test file, which then has `ran(word)`. */
export const prelude = (runner = "node") =>
  `${IMPORTS[runner]}\nimport assert from "node:assert/strict";\nimport fs from "node:fs";\nconst ran = (word: string) => () => fs.appendFileSync(process.env.RAN!, word + "\\n");\n`;

/** Links to real tools, as if they were installed. */
export const installed = (...names) =>
  Object.fromEntries(
    names.map((name) => [
      `node_modules/${name}`,
      link([`test/node_modules/${name}`, `node_modules/${name}`].map(repository).find(fs.existsSync)),
    ]),
  );

/** For a test that makes too few runs to win back the start of a daemon. */
export function withoutResident(rig) {
  rig.env.RESIDENT = "0";
  return rig;
}

export class TestRig extends DepsRig {
  constructor(t, files = {}, runner = "node") {
    const manifest = {
      name: "app",
      type: runner === "jest" ? "commonjs" : "module",
      devDependencies: runner === "node" ? {} : { [runner]: "*" },
    };
    const tools = { node: [], vitest: ["vitest"], jest: ["jest", "@types/jest"] }[runner];
    super(t, { "package.json": manifest, ...installed(...tools), ...files });
    Object.assign(this.env, { RAN: `${this.scratch}/ran`, ...(runner !== "node" && { SKIP_DEPS: "1" }) });
  }

  /** Expects this exit status. Returns what ran, sorted, and the output. */
  async tests(args, status = 0) {
    this.write({ "../ran": "" });
    const result = await this.run(args);
    if (result.status !== status)
      throw new Error(`status ${result.status}, not ${status}:\n${result.stdout}${result.stderr}`);
    return { ...result, ran: this.read("../ran").split("\n").filter(Boolean).sort() };
  }

  async ran(args, status = 0) {
    return (await this.tests(args, status)).ran;
  }
}
