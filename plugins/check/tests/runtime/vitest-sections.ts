// In Vitest's main process: marks the reads that it makes for some files only, and tells when files cannot be taken apart.
import { promises, readFileSync } from "node:fs";
import { SECTIONS } from "../protocol.js";
import type { Channel } from "./channel.js";
import { enterSection, preloadInWorkers } from "./sections.js";

interface Pool {
  readonly isolate?: boolean;
  readonly singleFork?: boolean;
  readonly singleThread?: boolean;
}

interface Switch {
  readonly enabled?: boolean;
}

export interface SharingConfig extends Pool {
  readonly pool?: string;
  readonly poolOptions?: Readonly<Record<string, Pool | undefined>>;
  readonly coverage?: Switch;
  readonly typecheck?: Switch;
  readonly browser?: Switch;
  readonly sequence?: { readonly shuffle?: unknown };
  readonly globalSetup?: readonly string[] | string;
  readonly shard?: unknown;
  readonly changed?: unknown;
  readonly related?: unknown;
  readonly bail?: number;
}

interface GraphNode {
  readonly file: string | null;
  readonly importedModules: ReadonlySet<GraphNode>;
}

interface Graph {
  getModulesByFile(file: string): ReadonlySet<GraphNode> | undefined;
}

export interface SharingProject {
  readonly config: SharingConfig;
  readonly vite?: { readonly environments?: Readonly<Record<string, { readonly moduleGraph: Graph }>> };
  globTestFiles(filters?: readonly string[]): Promise<unknown>;
}

/** Why a run of some files might not end as a run of all would. */
function entanglementOf(config: SharingConfig): string | undefined {
  const pools = [config, ...Object.values(config.poolOptions ?? {})];
  if (pools.some((pool) => pool?.isolate === false || pool?.singleFork || pool?.singleThread))
    return "its files are not isolated";
  if (config.pool?.startsWith("vm")) return "its files share workers";
  if (config.coverage?.enabled) return "it measures coverage";
  if (config.typecheck?.enabled) return "it checks types";
  if (config.browser?.enabled) return "it runs in a browser";
  if (config.shard || config.changed || config.related) return "it chooses among its files";
  return config.bail ? "it stops at a failure" : undefined;
}

let isServing = false;
let searches = 0;

/** Vite's own read of a module is for the files that run it. A plugin's read of the same file may be for any. */
function markLoads(): void {
  const { readFile } = promises;
  const marked = async (path: unknown, encoding: unknown): Promise<unknown> => {
    enterSection(SECTIONS.load + String(path));
    try {
      return readFileSync(path as string, encoding as BufferEncoding);
    } finally {
      enterSection();
    }
  };
  const isFromLoader = (): boolean => /\bloadAndTransform\b/.test(new Error().stack?.split("\n")[3] ?? "");
  Reflect.set(promises, "readFile", (...args: Parameters<typeof readFile>) =>
    isServing && isFromLoader() ? marked(args[0], args[1]) : readFile(...args),
  );
}

function markSearch(project: SharingProject): void {
  const glob = project.globTestFiles.bind(project);
  project.globTestFiles = async (filters) => {
    if (searches++ === 0) enterSection(SECTIONS.search);
    try {
      return await glob(filters);
    } finally {
      if (--searches === 0) enterSection();
    }
  };
}

/** A global set-up may load a module late, while tests run that load it too. */
function modulesOfSetUp({ config, vite }: SharingProject): string[] {
  const graphs = Object.values(vite?.environments ?? {}).map(({ moduleGraph }) => moduleGraph);
  const files = [config.globalSetup ?? []].flat();
  const nodes = new Set(
    graphs.flatMap((graph) => files.flatMap((file) => [...(graph.getModulesByFile(file) ?? [])])),
  );
  for (const node of nodes) for (const imported of node.importedModules) nodes.add(imported);
  return [...nodes].flatMap(({ file }) => file ?? []);
}

let followed: readonly SharingProject[] = [];

export function markSections(
  { plan, emit }: Channel,
  top: SharingConfig,
  projects: readonly SharingProject[],
): void {
  if (!plan.isTraced) return;
  followed = projects;
  const configs = [top, ...projects.map(({ config }) => config)];
  if (configs.some(({ sequence }) => sequence?.shuffle === true))
    emit({ type: "entangled", file: "", reason: "it shuffles its tests", isRandom: true });
  const reason = configs.map(entanglementOf).find(Boolean);
  if (reason !== undefined) emit({ type: "entangled", file: "", reason });
  for (const project of projects) markSearch(project);
  markLoads();
  preloadInWorkers("test-vitest-worker.cjs");
}

/** What was loaded before the first file began, such as a global set-up, is for all. */
export function beginServing(): void {
  isServing = true;
}

export function endServing({ emit }: Channel): void {
  isServing = false;
  for (const path of followed.flatMap(modulesOfSetUp)) emit({ type: "module", file: "", path });
}
