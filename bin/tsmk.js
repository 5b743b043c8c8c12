#!/usr/bin/env node
// CommonJS, which Node starts sooner than a module, in syntax that an old Node can still read.
"use strict";

const { existsSync, readFileSync } = require("fs");
const { join } = require("path");

const [major, minor] = process.versions.node.split(".").map(Number);
const folder = join(__dirname, "..", "dist", "bundle");
const [filename, codeCache] = [join(folder, "tsmk.cjs"), join(folder, "tsmk.v8")];

function refuse(message) {
  console.error(`tsmk: ${message}`);
  process.exit(2);
}

if (major < 20 || (major === 20 && minor < 19))
  refuse(`this is Node ${process.version}. Install 20.19 or later.`);
if (!existsSync(codeCache)) refuse(`it is not built yet. Run "npm run build" in ${join(__dirname, "..")}.`);

// Another version of Node than the one that built the cache ignores it, and compiles the source.
const script = new (require("vm").Script)(readFileSync(filename, "utf8"), {
  filename,
  cachedData: readFileSync(codeCache),
});
script.runInThisContext()(
  require("module").createRequire(filename),
  filename,
  (specifier) => import(specifier),
);
