// npm test [-- FILE...]: installs the tools that the tests drive, then runs them.
import { spawnSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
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

const all = ["test", "test/core", "test/plugins"].flatMap((dir) =>
  readdirSync(dir)
    .filter((name) => name.endsWith(".test.js"))
    .map((name) => `${dir}/${name}`),
);
const files = process.argv.length > 2 ? process.argv.slice(2) : all;
run(process.execPath, [
  "--test",
  "--test-reporter=spec",
  `--test-concurrency=${availableParallelism()}`,
  ...files,
]);
