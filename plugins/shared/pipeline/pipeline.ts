// What all of a project's configs together say of its scripts: tsmk's own over turbo.json, and that over nx.json.
import type { App, Build, Project } from "../../../core/api/index.js";
import { scriptOf } from "../scripts/steps.js";
import type { Definition, PackageScript, Runner, SharedTerms } from "./definition.js";
import type { UnfollowedKey } from "./fields.js";
import { OwnConfig } from "./own-config.js";
import type { Packages } from "./packages.js";
import { runnersOf, type Runners } from "./runners.js";

export class Pipeline {
  readonly packages: Packages;
  readonly unfollowed: readonly UnfollowedKey[];
  readonly shared: SharedTerms;
  /** The tasks that a config lists, and that may only gather others. */
  readonly names: readonly string[];
  /** No config says anything of the order of scripts. */
  readonly isSilent: boolean;
  readonly #own: OwnConfig;
  readonly #turbo: Runner | undefined;
  readonly #nx: Runner | undefined;
  readonly #definitions = new Map<string, Definition>();

  constructor(build: Build, { packages, turbo, nx, unfollowed }: Runners) {
    this.packages = packages;
    this.unfollowed = unfollowed;
    this.#own = new OwnConfig(build, packages);
    this.#turbo = turbo;
    this.#nx = nx;
    this.shared = turbo?.shared ?? {};
    this.names = [...new Set([...this.#own.names, ...(turbo?.names ?? [])])];
    this.isSilent = this.names.length === 0 && nx === undefined;
  }

  taskNameOf({ app, script }: PackageScript): string {
    return `${this.packages.nameOf(app)}#${script}`;
  }

  definitionOf({ app, script }: PackageScript): Definition {
    const id = `${app.dir}#${script}`;
    if (!this.#definitions.has(id)) {
      const base = this.#runnerOf(script)?.definitionOf(app, script) ?? {};
      this.#definitions.set(id, this.#own.overlay(app, script, base));
    }
    return this.#definitions.get(id)!;
  }

  /** Whether a config has a say on the packages that a script's bare name stands for. */
  hasSayOn(script: string): boolean {
    return this.#runnerOf(script) !== undefined;
  }

  /** The packages that a script's bare name stands for. A workspace's own script mostly runs its members'. */
  packagesFor(script: string): App[] {
    const { all } = this.packages;
    const runner = this.#runnerOf(script);
    const has = ({ manifest }: App): boolean => scriptOf(manifest, script) !== "";
    const isOnlyAName = !all.some(has);
    const isSelected = (app: App): boolean => {
      const isShared = app.dir !== "." || all.length === 1;
      if (this.#own.lists(app, script, true)) return true;
      if (isShared && this.#own.lists(app, script) && (has(app) || isOnlyAName)) return true;
      return runner?.selects(app, script) ?? (isShared && has(app));
    };
    const selected = all.filter(isSelected);
    return selected.length > 0 ? selected : all.filter((app) => app.dir === "." && has(app));
  }

  #runnerOf(script: string): Runner | undefined {
    return this.#turbo?.names.includes(script) ? this.#turbo : this.#nx;
  }
}

const pipelines = new WeakMap<Project, Promise<Pipeline>>();

export function pipelineOf(build: Build): Promise<Pipeline> {
  const { project } = build;
  if (!pipelines.has(project))
    pipelines.set(
      project,
      runnersOf(project).then((runners) => new Pipeline(build, runners)),
    );
  return pipelines.get(project)!;
}
