// Holds a command line against what the project offers: before anything runs, and for unused arguments afterwards.
import { UsageError } from "../base/errors.js";
import { suggest } from "../base/suggest.js";
import type { CommandLine } from "../project/command-line.js";
import type { OpenProject } from "../project/project.js";
import { variableName } from "../project/settings.js";
import type { Builder } from "./build.js";

/** Every target takes these, and each may be given several times. */
const SELECTING = ["in", "filter"];

const isNamedBy = (keys: readonly string[], name: string): boolean =>
  keys.some((key) => key === name || (key.includes("NAME") && name.startsWith(key.split("NAME")[0]!)));

const argumentsOf = ({ registry }: OpenProject, counts: (target: string) => boolean = () => true): string[] =>
  [...registry.targets.values()].flatMap((target) =>
    counts(target.name) ? Object.keys(target.arguments ?? {}) : [],
  );

/** NAME=value is a setting, a target's argument, or a variable that a rule declares. */
export async function checkAssignments(
  line: CommandLine,
  open: OpenProject,
  builder: Builder,
): Promise<void> {
  const { settings } = open.registry;
  const accepted = [...SELECTING, ...argumentsOf(open)];
  const nonSettings = open.settings.checkAssignments(settings);
  for (const name of nonSettings.filter((other) => !isNamedBy(accepted, other))) {
    const variables = await builder.declaredVariables();
    if (!variables.includes(name)) {
      const assignable = [...settings.values()].filter(({ type }) => type !== "object");
      const known = [...assignable.map((spec) => variableName(spec.name)), ...variables, ...accepted];
      throw new UsageError(`no setting "${name}".${suggest(name, known, '"tsmk help" lists the settings.')}`);
    }
    process.env[name] = line.assignments.get(name);
  }
}

/** Has plugins see each goal under the name that it stands for, such as `app` for `build`. Returns those names. */
async function spellOutGoals(
  goals: readonly string[],
  { project, registry }: OpenProject,
  builder: Builder,
): Promise<(string | undefined)[]> {
  const meanings: (string | undefined)[] = [];
  for (const goal of goals) {
    const meaning = await builder.targets.goalNames.meaningOf(goal);
    if (meaning !== undefined) builder.renameGoal(goal, meaning);
    meanings.push(meaning);
    // The later ones get another look at the project.
    if (registry.targets.get(goal)?.changesProject) break;
  }
  if (meanings.length < builder.build.goals.length) return meanings;
  if (project.scriptArgs.length === 0 || meanings.some((meaning) => meaning !== undefined)) return meanings;
  const last = goals.at(-1)!;
  await builder.targets.goalNames.ofWord(last);
  throw new UsageError(
    `the words after -- are for scripts, and "${last}" runs none with them. For a script of that name, write :${last}.`,
  );
}

/** Finds the bad usage of later goals too, so that it costs no work on the earlier ones. */
export async function checkGoals(
  goals: readonly string[],
  open: OpenProject,
  builder: Builder,
): Promise<void> {
  const { project, registry } = open;
  const targets = goals.map((goal) => registry.targets.get(goal));
  const isOutside = ({ plugin }: { plugin: string }): boolean => !open.isBuiltIn(plugin);
  // An outside plugin may bring a name later: by a task that is listed late, or by changing the project.
  const mayGainNames =
    [...registry.sets.values()].some((set) => set.after !== undefined && isOutside(set)) ||
    targets.some((target) => target?.changesProject && isOutside(target));
  // Help works in a project that cannot be read, and so has no applications.
  if (project.apps.length > 0 && !targets.some((target) => target?.namesNewApp)) project.selectedApps();
  const meanings = await spellOutGoals(goals, open, builder);
  for (const [index, goal] of goals.entries()) {
    registry.targets.get(meanings[index] ?? goal)?.check?.(project);
    // An earlier goal may make a file, or list the tasks that a name with a colon stands for.
    const mayComeLater = mayGainNames || /[./:]/.test(goal) || targets.some((target) => target?.namesNewApp);
    if (index > 0 && !mayComeLater) await builder.targets.goalNames.ofWord(goal);
  }
}

/** Warnings for values that a later one of the same name replaces. */
export function repeatedArguments({ allValues }: CommandLine): string[] {
  return [...allValues]
    .filter(([name, values]) => /^[a-z]/.test(name) && !SELECTING.includes(name) && new Set(values).size > 1)
    .map(([name]) => `${name}= is given more than once, and only the last is used.`);
}

/** The arguments on the command line that no target which was made takes, and that no plugin asked for. */
export function unusedArguments({ assignments }: CommandLine, open: OpenProject, builder: Builder): string[] {
  if (assignments.size === 0) return [];
  const known = argumentsOf(open);
  const taken = [
    ...SELECTING,
    ...open.usedArguments,
    ...argumentsOf(open, (name) => builder.targets.hasReached(name)),
  ];
  return [...assignments.keys()].filter((name) => isNamedBy(known, name) && !isNamedBy(taken, name));
}
