// The words for scripts that help, completion and hints offer.
import type { Build } from "../../../core/api/index.js";
import { UsageError } from "../../../core/kit.js";
import { pipelineOf } from "../../shared/pipeline/pipeline.js";
import { scriptNamesOf, scriptOf } from "../../shared/scripts/steps.js";
import { SCRIPTS } from "../../shared/settings.js";

/** What other tools call two of tsmk's targets. */
export const ALIASES: ReadonlyMap<string, string> = new Map([
  ["build", "app"],
  ["test", "tests"],
]);

const MAX_NAMED = 4;
const MAX_COMMAND = 70;

function describe({ project: { apps } }: Build, script: string): string {
  const having = apps.filter(({ manifest }) => scriptOf(manifest, script) !== "");
  if (having.length === 0) return "Only runs what it depends on";
  if (apps.length === 1) {
    const command = scriptOf(apps[0]!.manifest, script).replaceAll(/\s+/g, " ");
    return command.length > MAX_COMMAND ? `${command.slice(0, MAX_COMMAND)}...` : command;
  }
  const names = having.map(({ dir, name }) => (dir === "." ? "the root" : name));
  return names.length > MAX_NAMED ? `In ${names.length} packages` : `In ${names.join(", ")}`;
}

/** Help has to work where a config is broken. */
async function configuredNames(build: Build): Promise<readonly string[]> {
  try {
    return (await pipelineOf(build)).names;
  } catch (error) {
    if (error instanceof UsageError) return [];
    throw error;
  }
}

/** Each with a line of help. A script whose name is taken gets its colon. */
export async function scriptWords(build: Build): Promise<Map<string, string>> {
  const { project, declared } = build;
  if (declared.setting(SCRIPTS) === undefined || project.apps.length === 0) return new Map();
  const names = new Set(project.apps.flatMap(({ manifest }) => scriptNamesOf(manifest)));
  const isHook = (name: string): boolean => names.has(/^(?:pre|post)(.+)/.exec(name)?.[1] ?? "");
  const rules = build.describeTasks();
  const isTaken = (name: string): boolean =>
    declared.targets.has(name) || rules.has(name) || ALIASES.has(name);
  const listed = [...new Set([...names, ...(await configuredNames(build))])].filter(
    (name) => /^\w/.test(name) && !isHook(name),
  );
  return new Map(listed.sort().map((name) => [isTaken(name) ? `:${name}` : name, describe(build, name)]));
}
