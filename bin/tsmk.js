#!/usr/bin/env node
// CommonJS, which Node starts sooner than a module, in syntax that an old Node can still read.
"use strict";

const { existsSync, readFileSync, statSync } = require("fs");
const { join } = require("path");

const [major, minor] = process.versions.node.split(".").map(Number);
const folder = join(__dirname, "..", "dist", "bundle");

function refuse(message) {
  console.error(`tsmk: ${message}`);
  process.exit(2);
}

if (major < 20 || (major === 20 && minor < 19))
  refuse(`this is Node ${process.version}. Install 20.19 or later.`);
if (!existsSync(join(folder, "code-cache.txt")))
  refuse(`it is not built yet. Run "npm run build" in ${join(__dirname, "..")}.`);

const requireInstalled = require("module").createRequire(join(folder, "tsmk.cjs"));
// Each part enters here the modules that it offers the others, as "tsmk:PART:FILE".
const modules = {};

function requireAny(id) {
  if (!id.startsWith("tsmk:")) return requireInstalled(id);
  if (!(id in modules)) load(id.split(":")[1]);
  return modules[id]();
}

const { version, versions, platform, arch, execPath } = process;
const nodeBuild = [version, versions.v8, platform, arch, statSync(execPath).size].join("-");
const [cachedBy, bundleDigest] = readFileSync(join(folder, "code-cache.txt"), "utf8").split("\n");

// V8 accepts the cache of another build of Node, and then crashes.
function codeCacheOf(part, source) {
  if (cachedBy === nodeBuild) return readFileSync(join(folder, `${part}.v8`));
  return requireInstalled("./code-cache.cjs").localCodeCache(`${nodeBuild}-${bundleDigest}-${part}`, source);
}

function load(part) {
  const filename = join(folder, `${part}.cjs`);
  const source = readFileSync(filename, "utf8");
  const script = new (require("vm").Script)(source, { filename, cachedData: codeCacheOf(part, source) });
  script.runInThisContext()(requireAny, filename, (specifier) => import(specifier), modules);
}

// Only a project that has had a stat cache gains by asking first.
if (existsSync(".tsmk/stat-cache")) load("early");
load("tsmk");
