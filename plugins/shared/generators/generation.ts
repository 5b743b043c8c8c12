// The tasks of a format that an outside tool translates: one for each source, and one batch for them all.
import { writeFileSync } from "node:fs";
import type { App, Batch, Build, Job, Task } from "../../../core/api/index.js";
import {
  ReportedFailure,
  SourceError,
  UsageError,
  describeError,
  findPackage,
  foldedName,
  joinPath,
} from "../../../core/kit.js";
import { askedApps } from "../apps.js";
import { provideTool, versionOf, type ToolName } from "../tools/provide.js";
import { banner } from "./emit.js";
import type { Generation, Sources } from "./format.js";
import { Unusable, findPlaceholders, findWanted, placeholderText } from "./placeholders.js";
import { genDirOf, generatorTask, isUsersFile } from "./sources.js";

/** One source to translate. */
export interface Order {
  readonly source: string;
  readonly output: string;
  readonly job: Job;
}

/** The module's text, or why there is none. */
export type Outcome = string | SourceError;

export interface Translation {
  readonly build: Build;
  readonly app: App;
  /** Those of the application, stale or not. */
  readonly sources: readonly string[];
  /** Absolute: the packages of the format's `tools`. */
  readonly tools: readonly string[];
}

export interface Format {
  /** The plugin's name. */
  readonly name: string;
  readonly label: string;
  /** In the application. Its subfolders are repeated among the outputs. */
  readonly folder: string;
  /** What a source's name ends in, and what takes the place of that. */
  readonly endings: readonly [source: string, output: string];
  readonly tools: readonly ToolName[];
  /** What else the outputs depend on. */
  findSignature?(app: App): Promise<Record<string, unknown>>;
  /** Why no source can be used, if that is known before a tool is installed. */
  findObstacle?(app: App): Promise<string | undefined>;
  /** An outcome for each order. */
  translate(orders: readonly Order[], translation: Translation): Promise<Outcome[]>;
}

export function outputOf(
  build: Build,
  app: App,
  { folder, endings: [from, to] }: Format,
  source: string,
): string {
  const name = source.slice(joinPath(app.dir, folder).length + 1, -from.length);
  return joinPath(genDirOf(build, app), `${name}${to}`);
}

/** A fault in a source is an outcome like any other. */
export async function outcomeOf<T>(work: () => T | Promise<T>): Promise<T | SourceError> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof SourceError) return error;
    throw error;
  }
}

function refuseClashes(sources: readonly string[], outputs: readonly string[]): void {
  const seen = new Map<string, string>();
  for (const [index, output] of outputs.entries()) {
    const rival = seen.get(foldedName(output));
    if (rival !== undefined) {
      throw new UsageError(
        `${rival} and ${sources[index]} both make "${output}" where case does not count. Rename one.`,
      );
    }
    seen.set(foldedName(output), sources[index]!);
  }
}

class AppGeneration implements Generation {
  tasks: readonly Task[] = [];
  readonly #build: Build;
  readonly #format: Format;
  readonly #app: App;
  readonly #sources: readonly string[];
  readonly #outputs: readonly string[];
  /** A placeholder for want of a tool says nothing of its source, and must stay out of the cache. */
  #lacksTool = false;
  /** The outputs that were stale in this run. Of their faults it warns, and of no older ones. */
  readonly #remade = new Set<string>();

  constructor(build: Build, format: Format, app: App, sources: readonly string[]) {
    this.#build = build;
    this.#format = format;
    this.#app = app;
    this.#sources = sources;
    this.#outputs = sources.map((source) => outputOf(build, app, format, source));
    refuseClashes(sources, this.#outputs);
  }

  async list(batch: Batch): Promise<void> {
    const [format, app] = [this.#format, this.#app];
    const waiting = (await this.#placeholders()).filter(({ lacksTool }) => lacksTool);
    const retried = await this.#wanted(waiting);
    let signature: Promise<Record<string, unknown>> | undefined;
    this.tasks = this.#sources.map((source, index): Task => {
      const output = this.#outputs[index]!;
      const task = generatorTask(app, {
        label: format.label,
        subject: source,
        origin: source,
        inputs: [source],
        outputs: [output],
        signature: { "the need for its tool": retried.has(output) },
        // Not before the dependencies are installed, since a tool may be among them.
        findSignature: () => (signature ??= this.#findSignature()),
        batch,
      });
      return { ...task, cache: { ...task.cache, mayWrite: (path) => path === output && !this.#lacksTool } };
    });
  }

  async run(jobs: readonly Job[], install: (tool: ToolName, app: App) => Promise<string>): Promise<void> {
    const orders: Order[] = [];
    for (const job of jobs) {
      const [source, output] = [job.task.inputs![0]!, job.task.name];
      this.#remade.add(output);
      if (isUsersFile(output))
        job.warn(
          `${source}: nothing is generated, since ${output} is not tsmk's. Delete that, or set GEN_DIR.`,
        );
      else if ((await job.restore()) === undefined) orders.push({ source, output, job });
    }
    if (orders.length === 0) return;
    const [build, app, format] = [this.#build, this.#app, this.#format];
    const obstacle = await format.findObstacle?.(app);
    if (obstacle !== undefined)
      return this.#deliver(
        orders,
        orders.map(() => Unusable.saying(obstacle)),
      );
    const tools: string[] = [];
    try {
      for (const tool of format.tools) tools.push(await install(tool, app));
    } catch (error) {
      if ((await this.#wanted(orders)).size > 0) throw error;
      this.#lacksTool = true;
      const fault = describeError(error);
      for (const { source, output } of orders)
        writeFileSync(output, banner(output, source) + placeholderText(fault, true));
      return;
    }
    this.#deliver(orders, await format.translate(orders, { build, app, sources: this.#sources, tools }));
  }

  async verify(): Promise<void> {
    if (!askedApps(this.#build.project).includes(this.#app)) return;
    const placeholders = await this.#placeholders();
    const wanted = await this.#wanted(placeholders);
    const errors = new Map<string, string>();
    for (const { output, fault } of placeholders)
      if (wanted.has(output) && !errors.has(fault)) errors.set(fault, wanted.get(output)!);
    const warnings = placeholders.filter(
      ({ output, fault }) => this.#remade.has(output) && !errors.has(fault),
    );
    for (const fault of new Set(warnings.map((each) => each.fault))) {
      const [first, ...others] = warnings.filter((each) => each.fault === fault);
      const more = others.length === 0 ? "" : ` The same goes for ${others.length} more.`;
      this.#build.warn(`${fault}\n${first!.output} is left empty, since nothing imports it.${more}`);
    }
    for (const [fault, importer] of errors) this.#build.error(fault + importer);
    if (errors.size > 0) throw new ReportedFailure();
  }

  #deliver(orders: readonly Order[], outcomes: readonly Outcome[]): void {
    // A fault in a file that many import is told once.
    const told = new Set<string>();
    for (const [index, { source, output, job }] of orders.entries()) {
      const outcome = outcomes[index]!;
      if (typeof outcome === "string") {
        writeFileSync(output, banner(output, source) + outcome);
        continue;
      }
      const { message } = outcome;
      if (outcome instanceof Unusable)
        writeFileSync(output, banner(output, source) + placeholderText(message, false));
      else job.fail(told.has(message) ? undefined : message);
      told.add(message);
    }
  }

  #placeholders(): ReturnType<typeof findPlaceholders> {
    return findPlaceholders(this.#build, `${this.#format.name} in ${this.#app.dir}`, this.#outputs);
  }

  #wanted(among: readonly { readonly output: string }[]): Promise<Map<string, string>> {
    return findWanted(
      this.#build,
      this.#app,
      among.map(({ output }) => output),
    );
  }

  async #findSignature(): Promise<Record<string, unknown>> {
    const signature = { ...(await this.#format.findSignature?.(this.#app)) };
    for (const tool of this.#format.tools)
      signature[`the version of ${tool}`] = await versionOf(tool, this.#app.dir);
    return signature;
  }
}

export async function planGeneration(build: Build, format: Format, sources: Sources): Promise<Generation> {
  const parts = new Map(
    [...sources].map(([app, paths]) => [app.dir, new AppGeneration(build, format, app, paths)]),
  );
  // An install that failed for one application is not tried again for the next.
  const failures = new Map<string, unknown>();
  const install = async (tool: ToolName, { dir }: App): Promise<string> => {
    if (failures.has(tool) && findPackage(dir, tool) === undefined) throw failures.get(tool);
    return provideTool(build, tool, dir).catch((error: unknown) => {
      failures.set(tool, error);
      throw error;
    });
  };
  const batch: Batch = {
    async run(jobs) {
      for (const [dir, part] of parts)
        await part.run(
          jobs.filter(({ task }) => task.app === dir),
          install,
        );
    },
  };
  for (const part of parts.values()) await part.list(batch);
  return {
    tasks: [...parts.values()].flatMap(({ tasks }) => tasks),
    async verify() {
      for (const part of parts.values()) await part.verify();
    },
  };
}
