#!/usr/bin/env node
// CommonJS, which Node starts sooner than a module, in syntax that an old Node can still read.
"use strict";

const [major, minor] = process.versions.node.split(".").map(Number);
const bundle = `${__dirname}/../dist/bundle/tsmk.cjs`;

function refuse(message) {
  console.error(`tsmk: ${message}`);
  process.exit(2);
}

if (major < 20 || (major === 20 && minor < 19))
  refuse(`this is Node ${process.version}. Install 20.19 or later.`);
if (!require("node:fs").existsSync(bundle))
  refuse(`it is not built yet. Run "npm run build" in ${__dirname}/..`);
require(bundle);
