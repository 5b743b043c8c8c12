// One task for each template, and one for the code that an application's templates share.
import { readdirSync } from "node:fs";
import { posix } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { App, Build, Task } from "../../../core/api/index.js";
import { UsageError, foldedName } from "../../../core/kit.js";
import { folderIn, genDirOf, generatorTask } from "../../shared/generators/sources.js";
import { findCatalogs } from "../../shared/locales/catalog-files.js";
import { ownFile } from "../../shared/own-files.js";
import type { Plan } from "./module.js";
import { templateFolderOf, type DtlSettings } from "./settings.js";

function checked(values: Plan["defaults"], setting: string): Plan["defaults"] {
  for (const [name, value] of Object.entries(values)) {
    let isData = false;
    try {
      isData = isDeepStrictEqual(JSON.parse(JSON.stringify(value)), value);
    } catch {
      // JSON has no text for it.
    }
    if (!isData)
      throw new UsageError(
        `${setting}.${name} is no JSON value, so it cannot be compiled in. Pass it to render.`,
      );
  }
  return values;
}

function tasksOf(
  build: Build,
  settings: DtlSettings,
  app: App,
  sources: readonly string[],
  hasCatalogs: boolean,
): Task[] {
  const [folder, genDir] = [templateFolderOf(build, app), genDirOf(build, app)];
  const plan: Plan = {
    folder,
    libraryFolder: folderIn(app, settings.libraries.get(app), "DTL_LIBRARIES"),
    builtins: settings.builtins.get(app),
    runtime: `${genDir}/dtl`,
    catalogs: hasCatalogs ? `${genDir}/i18n.ts` : undefined,
    defaults: checked(settings.defaults.get(app), "dtlDefaults"),
    constants: checked(settings.constants.get(app), "dtlConstants"),
  };
  const [prefix, suffix, isFull] = [
    settings.prefix.get(app),
    settings.suffix.get(app),
    settings.fullPath.get(app),
  ];
  if (/[/\\]/.test(prefix + suffix))
    throw new UsageError(
      "DTL_PREFIX and DTL_SUFFIX are parts of a file's name. For another folder, set GEN_DIR.",
    );
  const taken = new Map<string, string>();
  const templates = sources.map((source) => {
    const stem = (
      isFull ? posix.relative(folder, source).replaceAll("/", "_") : posix.basename(source)
    ).slice(0, -".dtl".length);
    const output = `${genDir}/${prefix}${stem}${suffix}.ts`;
    const rival = taken.get(foldedName(output));
    if (rival !== undefined)
      throw new UsageError(
        `${rival} and ${source} would both become ${output}. Rename one${isFull ? "" : ", or set DTL_FULL_PATH=1"}.`,
      );
    taken.set(foldedName(output), source);
    return generatorTask(app, {
      label: "DTL",
      subject: source,
      origin: source,
      inputs: [source],
      outputs: [output],
      signature: { "the settings of templates": plan },
      run: async (job) => (await import("./module.js")).writeTemplate(job, source, output, plan),
    });
  });
  const shipped = ownFile("plugins/generate/dtl/templates");
  const files = readdirSync(shipped).sort();
  const runtime = generatorTask(app, {
    label: "DTL",
    subject: plan.runtime,
    outputs: files.map((name) => `${plan.runtime}/${name}`) as [string, ...string[]],
    // Not as inputs, whose paths would differ between checkouts.
    findSignature: () =>
      build.project.remember(
        "dtl runtime",
        (watch) =>
          Object.fromEntries(files.map((name) => [`tsmk's ${name}`, watch.file(`${shipped}/${name}`)])),
        shipped,
      ),
    run: async () => (await import("./module.js")).writeRuntime(shipped, plan.runtime),
  });
  return [runtime, ...templates];
}

export async function templateTasks(
  build: Build,
  settings: DtlSettings,
  found: ReadonlyMap<App, readonly string[]>,
): Promise<Task[]> {
  const catalogs = await findCatalogs(build);
  return [...found].flatMap(([app, sources]) => tasksOf(build, settings, app, sources, catalogs.has(app)));
}
