// Named as a reporter on Vitest's own command line: follows the run, and narrows it to what was asked for.
import { fileURLToPath, pathToFileURL } from "node:url";
import { takes } from "../file-filter.js";
import { channel, reporter } from "./vitest-events.js";
import { markSections, type SharingConfig, type SharingProject } from "./vitest-sections.js";

interface Found {
  readonly testFiles: string[];
  readonly typecheckTestFiles?: string[];
}

interface Project extends SharingProject {
  readonly config: SharingConfig & { readonly root: string; runner?: string };
  globTestFiles(filters?: readonly string[]): Promise<Found>;
}

interface Reporter {
  onInit?(vitest: Vitest): unknown;
}

type ReporterClass = new (options: unknown) => Reporter;

interface Vitest {
  readonly projects: readonly Project[];
  readonly config: SharingConfig & { readonly root: string; passWithNoTests?: boolean };
  readonly vite: { readonly config: { readonly test?: { readonly reporters?: unknown } } };
  readonly reporters: Reporter[];
  import(path: string): Promise<{ readonly default: ReporterClass }>;
}

/** They only draw on the terminal, where tsmk's report takes their place. */
const FOR_THE_TERMINAL = /^(default|basic|verbose|dot|tree|minimal|agent|tap|tap-flat|hanging-process)$/;

const { plan, admits, idOf } = channel;

async function builtInReporters(): Promise<Readonly<Record<string, ReporterClass | undefined>>> {
  const load = async (name: string): Promise<Record<string, ReporterClass> | undefined> => {
    const url = pathToFileURL(`${process.env["TSMK_VITEST"]}/dist/${name}.js`).href;
    return ((await import(url)) as { ReportersMap?: Record<string, ReporterClass> }).ReportersMap;
  };
  return (await load("node")) ?? (await load("reporters"))!;
}

/** A reporter on the command line displaces those of the config, which may write a file that CI expects. */
async function restoreReporters(vitest: Vitest): Promise<void> {
  const given = [vitest.vite.config.test?.reporters ?? []].flat(1) as unknown[];
  for (const entry of vitest.reporters.length === 1 && !plan.filter?.none ? given : []) {
    const [name, options = {}] = (Array.isArray(entry) ? entry : [entry]) as [string | Reporter, unknown];
    if (typeof name === "string" && (FOR_THE_TERMINAL.test(name) || name === "html")) continue;
    const made =
      typeof name === "string"
        ? new ((await builtInReporters())[name] ?? (await vitest.import(name)).default)(options)
        : name;
    vitest.reporters.push(made);
    await made.onInit?.(vitest);
  }
}

function narrow(project: Project, isTop: boolean, onTaken: () => void): void {
  const glob = project.globTestFiles.bind(project);
  const isOwn = (path: string): boolean => !isTop || takes({ outside: plan.configuredApart }, idOf(path));
  const taken = (paths: readonly string[]): string[] => paths.filter((path) => isOwn(path) && admits(path));
  project.globTestFiles = async (filters) => {
    const { testFiles, typecheckTestFiles = [] } = await glob(filters);
    const found = { testFiles: taken(testFiles), typecheckTestFiles: taken(typecheckTestFiles) };
    if (found.testFiles.length + found.typecheckTestFiles.length > 0) onTaken();
    return found;
  };
}

async function onInit(vitest: Vitest): Promise<void> {
  const { config } = vitest;
  const { passWithNoTests } = config;
  // A filter may leave nothing. Once there is a file the option has to go, since it would excuse an empty group too.
  if (plan.filter ?? plan.cached) config.passWithNoTests = true;
  markSections(channel, config, vitest.projects);
  for (const project of vitest.projects) {
    narrow(project, project.config.root === config.root, () => Object.assign(config, { passWithNoTests }));
    if (plan.selection !== undefined || plan.coverage !== undefined)
      project.config.runner = fileURLToPath(new URL("test-vitest-runner.mjs", import.meta.url));
  }
  await restoreReporters(vitest);
}

export default class TsmkReporter {
  constructor() {
    Object.assign(this, reporter, { onInit });
  }
}
