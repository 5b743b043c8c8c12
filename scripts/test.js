// npm test [-- eunit t=MODULE]: installs the tools that the tests drive, then has tsmk run them.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

function run(program, args, cwd) {
  const { status } = spawnSync(program, args, { cwd, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

const changedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
if (changedAt("test/node_modules/.package-lock.json") < changedAt("test/package-lock.json")) {
  run("npm", ["ci", "--ignore-scripts", "--no-audit", "--no-fund"], "test");
}

const words = process.argv.slice(2);
run(process.execPath, ["bin/tsmk.js", "RESIDENT=0", ...(words.length > 0 ? words : ["tests"])]);
