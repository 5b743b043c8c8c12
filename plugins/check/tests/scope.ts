// Which files are this run's: those that a request names, less what SHARD, SINCE and a watch pass over.
import type { App, Build, Project } from "../../../core/api/index.js";
import { isWithin } from "../../../core/kit.js";
import { askedApps } from "../../shared/apps.js";
import { impactSince } from "../affected/exports.js";
import { chooseFiles, type Chosen, type Request } from "./choose.js";
import { takes, type FileFilter } from "./file-filter.js";
import type { Reruns } from "./reruns.js";
import type { FileResult } from "./results.js";
import { parseShard } from "../../shared/shard.js";
import type { TestSettings } from "./settings.js";

export interface ScopeTerms {
  readonly build: Build;
  readonly settings: TestSettings;
  readonly request: Request;
  /** Those of the selected applications. */
  readonly lookalikes: readonly string[];
  readonly reruns?: Reruns;
}

export interface Scope {
  /** For the runners. Its `outside` holds the files that are passed over. */
  readonly filter: FileFilter & Required<Pick<FileFilter, "outside">>;
  /** Whether anything that was asked for may have been passed over. */
  readonly isThinned: boolean;
  /** Under a watch: the results of earlier rounds that still stand. */
  readonly earlier: readonly FileResult[];
  isPassedOver(file: string): boolean;
  /** Whether it is worth starting a runner in this folder. */
  mayHaveWork(dir: string): boolean;
}

/** A filter for the files of these applications. */
export function filterFor({ apps: all }: Project, apps: readonly App[]): Scope["filter"] {
  if (apps.length === all.length) return { outside: [] };
  const holdsOne = ({ dir }: App): boolean => apps.some((app) => isWithin(dir, app.dir));
  return {
    within: apps.map(({ dir }) => dir),
    outside: all.filter((app) => !holdsOne(app)).map(({ dir }) => dir),
  };
}

/** `known` holds the files that the conventions know. */
export async function findScope(terms: ScopeTerms, known: readonly Chosen[]): Promise<Scope> {
  const { build, settings, request, lookalikes, reruns } = terms;
  const { kinds, names } = request;
  const hasSuites = kinds.includes("ct");
  const hasUnits = kinds.includes("eunit");
  const asked = {
    ...filterFor(build.project, askedApps(build.project)),
    names,
    isSuite: hasSuites === hasUnits ? undefined : hasSuites,
  };
  const runnable = hasSuites || hasUnits ? lookalikes.filter((path) => takes(asked, path)) : [];
  const all = [...new Set([...chooseFiles(known, request).map(({ source }) => source), ...runnable])].sort();

  const impact = await impactSince(build);
  const shard = parseShard(settings.shard.get());
  // Dealt out in the order of their paths, so that every machine comes to the same parts.
  const own = all
    .filter((path) => impact?.reachesFile(path) !== false)
    .filter((_, at) => shard === undefined || at % shard.count === shard.index);
  const earlier = (reruns?.standing() ?? []).filter(
    ({ file }) => kinds.includes(file.kind) && own.includes(file.source),
  );
  const toRun = new Set(own.filter((path) => !earlier.some(({ file }) => file.source === path)));
  const passedOver = all.filter((path) => !toRun.has(path));
  const passedOverSet = new Set(passedOver);
  const taken = runnable.filter((path) => toRun.has(path));

  return {
    filter: { ...asked, outside: [...asked.outside, ...passedOver], shard: shard && { ...shard, own } },
    isThinned: passedOver.length > 0 || shard !== undefined || impact !== undefined,
    earlier,
    isPassedOver: (file) => passedOverSet.has(file),
    mayHaveWork(dir) {
      if (taken.some((path) => isWithin(dir, path))) return true;
      // A runner may know files that do not look like tests.
      if (names !== undefined) return taken.length === 0 && !hasSuites;
      return hasUnits && (shard !== undefined || !passedOver.some((path) => isWithin(dir, path)));
    },
  };
}
