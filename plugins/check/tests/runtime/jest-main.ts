// Runs files that Jest does not find by itself, or cannot read, on the project's own Jest: the sources if it can transform them, else the compiled files.
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { regexpFor } from "../../../shared/patterns.js";
import { failureOf, openChannel } from "./channel.js";
import { findJest, hasTransform, readJestConfig } from "./jest-config.js";

const { plan, emit } = openChannel();
const sibling = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

async function main(): Promise<void> {
  const jest = findJest(".");
  // As the jest command does.
  process.env["NODE_ENV"] ??= "test";
  process.env["TSMK_CIRCUS"] = jest.circus;
  const options = plan.options.flatMap((option) => /^(--config)=(.*)/s.exec(option)?.slice(1) ?? option);
  const at = options.findIndex((option) => option === "--config" || option === "-c");
  const [, chosen] = at < 0 ? [] : options.splice(at, 2);
  const own = await readJestConfig(chosen);
  const transforms = hasTransform(own);
  const patterns = (option: string): string[] | undefined => own[option] as string[] | undefined;
  const ignored = (patterns("testPathIgnorePatterns") ?? []).map(
    (pattern) => new RegExp(pattern.replace("<rootDir>", "")),
  );
  const sources = plan.files.filter(({ id }) => !ignored.some((pattern) => pattern.test(`/${id}`)));
  const files = sources.map(({ source, built }) => (transforms ? source : built));
  const roots = [...(own.roots ?? [own.rootDir]), ...sources.map(({ source }) => dirname(source))].filter(
    (dir) => dir.startsWith("<") || existsSync(dir),
  );
  // Jest would transform tsmk's own files too, wherever its patterns let it.
  const tsmk = regexpFor(sibling("."));
  const untouched =
    patterns("transformIgnorePatterns") ??
    (sibling(".").includes("/node_modules/") ? undefined : ["/node_modules/"]);
  const forSources = { transformIgnorePatterns: untouched && [...untouched, tsmk] };
  const forCompiled = {
    // Babel has to hoist the calls of jest.mock in the mirror too.
    transformIgnorePatterns: ["/node_modules/(?!\\.mirror/)", tsmk],
    testPathIgnorePatterns: [],
    snapshotResolver: sibling("test-jest-snapshots.cjs"),
  };
  // Its own coverage would rate each kind of test by itself.
  const changed = {
    roots: [...new Set(roots)],
    testMatch: ["**/*"],
    testRegex: [],
    collectCoverage: false,
    ...(transforms ? forSources : forCompiled),
  };
  const args = [
    ...options,
    `--config=${JSON.stringify({ ...own, ...changed })}`,
    `--testRunner=${sibling("test-jest-runner.cjs")}`,
    ...(plan.isTraced ? [`--filter=${sibling("test-jest-filter.cjs")}`] : []),
    "--watchman=false",
    "--passWithNoTests",
  ];
  const { run } = createRequire(jest.main)(jest.main) as { run(argv: readonly string[]): Promise<void> };
  if (files.length > 0) await run([...args, "--runTestsByPath", ...files]);
  emit({ type: "done", file: "" });
  // Jest itself would wait for whatever a test has left open.
  process.exit();
}

main().catch((error: unknown) => {
  emit({ type: "error", file: plan.files[0]!.id, failure: failureOf(error) });
  process.exit(1);
});
