// In Vitest's workers: skips what is not selected. Its name pattern joins names by spaces, and so cannot be exact.
import { pathToFileURL } from "node:url";
import { selects } from "../selection.js";
import { openChannel } from "./channel.js";
import { startCoverage } from "./v8-coverage.js";

interface Task {
  readonly name: string;
  readonly tasks?: readonly Task[];
  mode: string;
}

type Runner = new (config: unknown) => {
  onBeforeRunFiles?(files: readonly Task[]): unknown;
  onAfterRunFiles?(files: readonly Task[]): unknown;
};

const load = async (name: string): Promise<Record<string, Runner | undefined>> =>
  (await import(pathToFileURL(`${process.env["TSMK_VITEST"]}/dist/${name}.js`).href)) as Record<
    string,
    Runner
  >;

const Base = (await load("index"))["TestRunner"] ?? (await load("runners"))["VitestTestRunner"]!;
const { plan } = openChannel();
const saveCoverage = startCoverage(plan);

/** Returns whether anything in it is selected. */
function narrow(task: Task, path: readonly string[]): boolean {
  const isWanted =
    task.tasks?.map((inner) => narrow(inner, [...path, inner.name])).includes(true) ??
    selects(plan.selection!, path);
  if (!isWanted) task.mode = "skip";
  return isWanted;
}

export default class SelectingRunner extends Base {
  override onBeforeRunFiles(files: readonly Task[]): unknown {
    // One that failed to load has no tasks, and its failure has to show.
    for (const file of files) if (plan.selection !== undefined && file.tasks?.length) narrow(file, []);
    return super.onBeforeRunFiles?.(files);
  }

  override onAfterRunFiles(files: readonly Task[]): unknown {
    saveCoverage();
    return super.onAfterRunFiles?.(files);
  }
}
