// Runs files that only the conventions take for tests on the project's own Vitest, with its own config.
import { createRequire } from "node:module";
import { dirname, relative, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { globFor } from "../../../shared/patterns.js";
import { failureOf } from "./channel.js";
import { channel, reporter } from "./vitest-events.js";
import { markSections, type SharingConfig, type SharingProject } from "./vitest-sections.js";

interface Vitest {
  readonly config: SharingConfig;
  readonly projects: readonly (SharingProject & {
    readonly config: { readonly root: string; readonly dir?: string; runner?: string; include: string[] };
  })[];
  start(filters: readonly string[]): Promise<unknown>;
  globTestSpecifications(filters: readonly string[]): Promise<readonly unknown[]>;
  close(): Promise<void>;
}

interface VitestApi {
  parseCLI(argv: readonly string[]): { readonly options: object };
  createVitest(mode: "test", options: object): Promise<Vitest>;
}

const { plan, emit, admits } = channel;

async function main(): Promise<void> {
  const require = createRequire(resolve("package.json"));
  const manifest = require.resolve("vitest/package.json");
  const { version } = require(manifest) as { version: string };
  if (Number.parseInt(version) < 3)
    throw new Error(`this is Vitest ${version}, and tsmk needs 3 or later. Upgrade it in package.json.`);
  Object.assign(process.env, {
    TSMK_VITEST: dirname(manifest),
    VITEST: "true",
    NODE_ENV: process.env["NODE_ENV"] ?? "test",
  });
  const api = (await import(pathToFileURL(require.resolve("vitest/node")).href)) as VitestApi;
  const { options } = api.parseCLI(["vitest", ...plan.options]);
  const vitest = await api.createVitest("test", {
    ...options,
    watch: false,
    reporters: [reporter],
  });
  const runner = fileURLToPath(new URL("test-vitest-runner.mjs", import.meta.url));
  if (plan.selection !== undefined || plan.coverage !== undefined)
    for (const { config } of vitest.projects) config.runner = runner;
  markSections(channel, vitest.config, vitest.projects);
  const sources = plan.files.map(({ source }) => source).filter((source) => admits(source));
  for (const { config } of vitest.projects) {
    const own = sources.filter((source) => source.startsWith(`${config.root}/`));
    // Projects that share a folder are told apart by what they include.
    const isAlone = vitest.projects.filter((other) => other.config.root === config.root).length === 1;
    if (isAlone) config.include = own.map((source) => globFor(relative(config.dir ?? config.root, source)));
  }
  try {
    if (sources.length > 0 && (await vitest.globTestSpecifications(sources)).length > 0)
      await vitest.start(sources);
  } finally {
    await vitest.close();
  }
  emit({ type: "done", file: "" });
}

main()
  .catch((error: unknown) => {
    emit({ type: "error", file: plan.files[0]!.id, failure: failureOf(error) });
    process.exitCode = 1;
  })
  .finally(() => process.exit());
