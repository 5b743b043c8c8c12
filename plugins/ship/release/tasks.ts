// The project's releases, as tasks: each one's folder, then its archives.
import type { Dependency } from "../../../core/api/dependencies.js";
import type { Build, Task } from "../../../core/api/index.js";
import { ReportedFailure, UsageError, isFile, isWithin, joinPath, suggest } from "../../../core/kit.js";
import { survey } from "../../build/compile/exports.js";
import { askedApps } from "../../shared/apps.js";
import { ownFile } from "../../shared/own-files.js";
import { findReleaseFiles } from "../../shared/release-files.js";
import { DEPENDENCY_SETTINGS, IGNORE_DEPS, SKIP_DEPS, TEST_DIR } from "../../shared/settings.js";
import type { Order } from "./assemble.js";
import type { Surroundings } from "./closure.js";
import { readDefinitions, type Definition } from "./definition.js";
import { archiveTime, commitOf, runtimeOf, versionOf } from "./identity.js";
import { overlaySources } from "./overlays.js";
import { archiveName, manifestFile } from "./runtime/layout.js";
import { appNamed } from "./selection.js";
import { resolve } from "node:path";

const nameOf = (set: string, part: string, { dir, file }: Definition): string =>
  `${set}:${JSON.stringify([part, dir, file])}`;

async function sourcesOf(build: Build): Promise<readonly Dependency[]> {
  const source = build.declared.dependencySource;
  const isSkipped = build.declared.setting(SKIP_DEPS)?.get() === true;
  return (
    (await (isSkipped || build.dryRun ? source?.declared(build) : source?.list(build, ["relDeps"]))) ?? []
  );
}

export class Releases {
  readonly #build: Build;
  readonly #orders: readonly Order[];
  readonly #wantsSfx: boolean;

  private constructor(build: Build, orders: readonly Order[], wantsSfx: boolean) {
    this.#build = build;
    this.#orders = orders;
    this.#wantsSfx = wantsSfx;
  }

  static async open(build: Build, isLinked: boolean, wantsSfx: boolean): Promise<Releases> {
    const orders: Order[] = [];
    let commit: Promise<string | null> | undefined;
    for (const file of findReleaseFiles(build)) {
      for (const definition of await readDefinitions(build, file)) {
        // Some disks ignore case.
        const twin = orders.find(
          (other) => other.definition.dir.toLowerCase() === definition.dir.toLowerCase(),
        )?.definition;
        if (twin !== undefined)
          throw new UsageError(`${definition.origin} and ${twin.origin} both make ${twin.dir}. Rename one.`);
        const [version, node] = [await versionOf(build, definition), await runtimeOf(build, definition)];
        orders.push({ definition, version, node, isLinked, commit: await (commit ??= commitOf(build)) });
      }
    }
    return new Releases(build, orders, wantsSfx);
  }

  async tasks(set: "rel" | "relup"): Promise<Task[]> {
    const { project } = this.#build;
    if (this.#orders[0]?.isLinked && (set === "relup" || this.#wantsSfx))
      throw new UsageError(
        `${set === "relup" ? set : "SFX=1"} needs a release that holds its files. Leave DEV_MODE out.`,
      );
    if (set === "relup") return this.#orders.map((order) => this.#archiveTask(set, order));
    // With applications selected, `app` has built only what they need.
    for (const { home, apps, include = [] } of project.selectedApps() ? this.#asked() : []) {
      const named = [...(apps ?? []), ...include].flatMap((name) => appNamed(project, name) ?? []);
      await this.#build.makeApps(apps === undefined && home.dir === "." ? project.apps : named);
    }
    const around: Surroundings = {
      build: this.#build,
      survey: await survey(this.#build, []),
      sources: await sourcesOf(this.#build),
      foreign: [
        ...findReleaseFiles(this.#build).map(({ outputDir }) => outputDir),
        ...[this.#build.depsFolder() ?? []].flat(),
      ],
    };
    return this.#orders.flatMap((order) => [
      this.#folderTask(order, around),
      ...(order.isLinked ? [] : [this.#archiveTask(set, order)]),
      ...(this.#wantsSfx ? [this.#sfxTask(order)] : []),
    ]);
  }

  /** Whether a recorded task belongs to another config file or output folder than this run's. */
  isDormant(taskName: string): boolean {
    const [, dir = "", file = ""] = (
      /^\w+:\[.*\]$/s.test(taskName) ? JSON.parse(taskName.replace(/^\w+:/, "")) : []
    ) as string[];
    const isThisRuns = findReleaseFiles(this.#build).some(
      (each) => each.file === file && isWithin(each.outputDir, dir),
    );
    return isFile(file) && !isThisRuns && !this.#orders.some(({ definition }) => definition.dir === dir);
  }

  async run(): Promise<void> {
    const build = this.#build;
    const [all, wanted] = [this.#asked(), build.project.argument("n")];
    const names = all.map(({ name }) => name);
    const chosen =
      wanted === undefined && all.length === 1 ? all[0] : all.find(({ name }) => name === wanted);
    if (chosen === undefined) {
      const choice = `Write tsmk run n=NAME with one of: ${names.join(", ")}.`;
      if (all.length === 0)
        throw new UsageError('no release is defined here. "tsmk bootstrap-rel" adds one.');
      throw new UsageError(
        wanted === undefined
          ? `there are several releases. ${choice}`
          : `n=${wanted}: no such release.${suggest(wanted, names, choice)}`,
      );
    }
    // Other builds must not have to wait for a person.
    build.unlock();
    const { status } = await build.exec(resolve(chosen.dir, "bin", chosen.name), ["console"], {
      interactive: true,
    });
    if (status !== 0) throw new ReportedFailure();
  }

  #asked(): Definition[] {
    const selected = askedApps(this.#build.project);
    return this.#orders.map(({ definition }) => definition).filter(({ home }) => selected.includes(home));
  }

  #folderTask(order: Order, around: Surroundings): Task {
    const { project, declared } = this.#build;
    const { definition, version, commit, node, isLinked } = order;
    const { home, config = "config", files = [] } = definition;
    const shipped = [
      ...project.apps.map(({ dir }) => joinPath(dir, "priv")),
      ...[config, ...files].map((path) => joinPath(home.dir, path)),
    ];
    return {
      name: nameOf("rel", "folder", definition),
      label: "REL",
      subject: `${definition.name} ${version}`,
      origin: definition.origin,
      app: home.dir,
      inputs: overlaySources(definition),
      findInputs: () => [ownFile("package.json")],
      uses: (output) => shipped.some((place) => isWithin(place, output)),
      outputFolders: [definition.dir],
      signature: {
        "its definition": { ...definition, home: home.dir },
        "the version": version,
        "the commit": commit,
        "the runtime": node,
        DEV_MODE: isLinked,
        "an application's package.json": project.apps.map((app) => [
          app.dir,
          app.manifest,
          project.localDeps(app).map(({ name }) => name),
        ]),
        "where the applications are built": [
          around.survey.units.map(({ config: { options }, roots }) => [options, roots.key]),
          around.survey.scripts.map(({ footprint }) => footprint.outputs),
          project.apps.map((app) => declared.setting(TEST_DIR)?.get(app)),
        ],
        "a source dependency": [
          [DEPENDENCY_SETTINGS.deps, DEPENDENCY_SETTINGS.relDeps, IGNORE_DEPS].map((key) =>
            declared
              .setting(key)
              ?.inConfigs()
              .map(({ value, source }) => [source.dir, value]),
          ),
        ],
      },
      run: async (job) => {
        // They tell the pins, and what the dependencies ask for.
        for (const path of ["tsmk.lock", ...around.sources.map(({ dir }) => `${dir}/tsmk.config.ts`)])
          job.watch.file(path);
        await (await import("./assemble.js")).assemble(job, order, around);
      },
    };
  }

  #archiveTask(set: "rel" | "relup", { definition, version }: Order): Task {
    const { dir, name, home, origin } = definition;
    const [isUpgrade, time] = [set === "relup", archiveTime()];
    const file = `${dir}/${archiveName({ name, version }, isUpgrade)}`;
    return {
      name: nameOf(set, "archive", definition),
      label: isUpgrade ? "RELUP" : "TAR",
      subject: file,
      origin,
      app: home.dir,
      needs: [nameOf("rel", "folder", definition)],
      // It holds the checksum of everything else.
      findInputs: () => [`${dir}/${manifestFile(version)}`],
      outputFolders: [dir],
      signature: { SOURCE_DATE_EPOCH: time, zlib: process.versions.zlib },
      run: async (job) =>
        (await import("./archive.js")).writeArchive(this.#build, job, {
          dir,
          version,
          file,
          time,
          isUpgrade,
        }),
    };
  }

  #sfxTask({ definition, version }: Order): Task {
    const { dir, name, home, origin } = definition;
    const [archive, file] = [`${dir}/${archiveName({ name, version }, false)}`, `${dir}.run`];
    return {
      name: nameOf("rel", "sfx", definition),
      label: "SFX",
      subject: file,
      origin,
      app: home.dir,
      needs: [nameOf("rel", "archive", definition)],
      findInputs: () => [archive],
      outputs: [file],
      run: async (job) => (await import("./archive.js")).writeSelfExtracting(job, name, archive, file),
    };
  }
}
