import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { describe, it } from "node:test";
import { repository } from "../../support/rig.js";

/** What only core/os may do, with a line that does it. */
const HABITS = [
  ["asks for the platform", /process\.(platform|arch|getuid)\b|\bhomedir\(\), "/, "process.platform"],
  ["sends or names a signal", /\.kill\(|["'`]SIG[A-Z\d]{2,6}["'`]/, "process.kill(pid)"],
  ["makes a symbolic link", /\bsymlink(Sync)?\(/, "symlinkSync(a, b)"],
  ["names a shell", /["'`](\/bin\/sh|sh|cmd\.exe)["'`]|\bshell: true/, 'exec("sh", args)'],
  ["starts a process tree", /\bdetached: |from "execa"/, "spawn(a, { detached: true })"],
  ["reads /proc or /dev", /["'`=]\/(proc|dev)\//, 'readFileSync("/proc/self/stat")'],
];

/** Files and folders, each with its reason. */
const EXCEPTIONS = {
  "core/base/stamps.ts": "it lies below os/, and only chooses between two equal ways to stat",
  "plugins/ship/release/runtime/": "it ships inside a release, and stands alone there",
  "plugins/ship/release/assemble.ts": "it has another Node print its platform",
  "plugins/develop/watch/dev-main.ts": "it runs inside the user's application",
};

const sources = ["core", "plugins"].flatMap((folder) =>
  readdirSync(repository(folder), { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => `${folder}/${name}`),
);

const textOf = (file) => readFileSync(repository(file), "utf8");

const habitsIn = (text) => HABITS.filter(([, pattern]) => pattern.test(text)).map(([habit]) => habit);

describe("what differs by operating system", () => {
  it("is recognised", () => {
    for (const [habit, , line] of HABITS) assert.deepEqual(habitsIn(line), [habit]);
  });

  it("stays in core/os", () => {
    const allowed = ["core/os/", ...Object.keys(EXCEPTIONS)];
    const outside = sources.filter((file) => !allowed.some((place) => file.startsWith(place)));
    assert.ok(outside.length > 100);
    assert.deepEqual(
      outside.flatMap((file) => habitsIn(textOf(file)).map((habit) => `${file} ${habit}`)),
      [],
    );
  });

  it("is reached through system.ts alone", () => {
    assert.deepEqual(
      sources.filter((file) => file !== "core/os/system.ts" && /"[./\w]*\/posix\//.test(textOf(file))),
      [],
    );
  });

  it("has no exception that is not needed", () => {
    const isNeeded = (place) =>
      sources.some((file) => file.startsWith(place) && habitsIn(textOf(file)).length > 0);
    assert.deepEqual(
      Object.keys(EXCEPTIONS).filter((place) => !isNeeded(place)),
      [],
    );
  });
});
