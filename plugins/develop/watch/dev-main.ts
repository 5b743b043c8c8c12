// Runs a main module that exports `start`, as a release would: dev.cjs MODULE [ARG]...
import { pathToFileURL } from "node:url";

interface Application {
  start?(): unknown;
  stop?(): unknown;
}

async function run(file: string): Promise<void> {
  const loaded = (await import(pathToFileURL(file).href)) as Application;
  // An import finds only some of a CommonJS module's exports.
  const app = Object(require.cache[file]?.exports ?? loaded) as Application;
  const started = Promise.resolve().then(() => app.start?.());
  let stopping: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    await started;
    await app.stop!();
    process.exit();
  };
  for (const signal of app.stop === undefined ? [] : ["SIGTERM", "SIGINT", "SIGHUP"])
    process.on(signal, () => (stopping ??= stop()));
  await started;
}

void run(process.argv.splice(2, 1)[0]!);
