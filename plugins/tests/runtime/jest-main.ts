// Runs the planned files on the project's own Jest: the sources if it can transform them, else the compiled files.
import { existsSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { failureOf, openChannel } from "./channel.js";

interface JestConfig {
  readonly rootDir: string;
  readonly roots?: readonly string[];
  readonly [option: string]: unknown;
}

const { plan, emit } = openChannel();
const sibling = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

async function main(): Promise<void> {
  // Each package from the one that depends on it, since pnpm hoists none.
  const [jest, , config] = ["jest", "@jest/core", "jest-config"].reduce<string[]>(
    (found, name) => [...found, createRequire(found.at(-1) ?? resolve("package.json")).resolve(name)],
    [],
  );
  const require = createRequire(config!);
  process.env["TSMK_CIRCUS"] = require.resolve("jest-circus/runner");
  const options = plan.options.flatMap((option) => /^(--config)=(.*)/s.exec(option)?.slice(1) ?? option);
  const at = options.findIndex((option) => option === "--config" || option === "-c");
  const [, chosen] = at < 0 ? [] : options.splice(at, 2);
  const { readInitialOptions } = require(config!) as {
    readInitialOptions(file?: string): Promise<{ config: JestConfig }>;
  };
  const own = (await readInitialOptions(chosen)).config;

  const hasBabel = readdirSync(own.rootDir).some((name) => /^(babel\.config\.|\.babelrc)/.test(name));
  const transforms =
    hasBabel ||
    Object.keys(own["transform"] ?? {}).length > 0 ||
    own["preset"] !== undefined ||
    own["projects"] !== undefined;
  const files = plan.files.map(({ source, built }) => (transforms ? source : built));
  const roots = [...(own.roots ?? [own.rootDir]), ...files.map((file) => dirname(file))].filter(
    (dir) => dir.startsWith("<") || existsSync(dir),
  );
  // Jest would transform tsmk's own files too, wherever its patterns let it.
  const untouched =
    (own["transformIgnorePatterns"] as string[] | undefined) ??
    (sibling(".").includes("/node_modules/") ? undefined : ["/node_modules/"]);
  const changed = {
    transformIgnorePatterns: untouched && [...untouched, sibling(".").replaceAll(/[^\w/]/g, "\\$&")],
    roots: [...new Set(roots)],
    testMatch: ["**/*"],
    testRegex: [],
    ...(!transforms && { snapshotResolver: sibling("test-jest-snapshots.cjs") }),
  };
  const args = [
    ...options,
    `--config=${JSON.stringify({ ...own, ...changed })}`,
    `--testRunner=${sibling("test-jest-runner.cjs")}`,
    "--watchman=false",
    "--passWithNoTests",
  ];
  await (require(jest!) as { run(argv: readonly string[]): Promise<void> }).run([
    ...args,
    "--runTestsByPath",
    ...files,
  ]);
  // The project's config ignores these.
  const ignored =
    (own["testPathIgnorePatterns"] as string[] | undefined)?.map(
      (pattern) => new RegExp(pattern.replace("<rootDir>", "")),
    ) ?? [];
  for (const [index, { id }] of plan.files.entries())
    if (ignored.some((pattern) => pattern.test(files[index]!))) emit({ type: "end", file: id });
  // Jest itself would wait for whatever a test has left open.
  process.exit();
}

main().catch((error: unknown) => {
  emit({ type: "error", file: plan.files[0]!.id, failure: failureOf(error) });
  process.exit(1);
});
