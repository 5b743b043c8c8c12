// Help, written from what the plugins declare.
import type { Build, Plugin, SettingSpec } from "../../core/api/index.js";
import { FLAGS, UsageError, suggest, variableName } from "../../core/kit.js";
import { ALIASES, scriptWords } from "../build/scripts/exports.js";

type Row = readonly [name: string, help: string];

function section(title: string, rows: readonly Row[]): string[] {
  return rows.length === 0
    ? []
    : ["", `${title}:`, ...rows.map(([name, text]) => `  ${name.padEnd(22)} ${text}`.trimEnd())];
}

function settingRow({ name, type, default: value, help: text }: SettingSpec): Row {
  if (type === "object") return [name, `${text} (config only)`];
  const shown = typeof value === "boolean" ? String(Number(value)) : String(value);
  return [`${variableName(name)}=${shown}`, text];
}

async function overview(build: Build): Promise<string[]> {
  const targets = [...build.declared.targets.values()];
  const plugins = [...new Set(targets.map(({ plugin }) => plugin))];
  const targetsOf = (plugin: string): Row[] =>
    targets.filter((target) => target.plugin === plugin).map((target) => [target.name, target.help]);
  const flagRows = FLAGS.map(({ short, long, value, help: text }): Row => {
    return [[short && `-${short},`, `--${long}`, value].filter(Boolean).join(" "), text];
  });
  return [
    "Usage: tsmk [flags] [NAME=value]... [target]... [-- word...]",
    ...plugins.flatMap((plugin) => section(`Targets of ${plugin}`, targetsOf(plugin))),
    ...section("Rules of this project", [...build.describeTasks()]),
    ...section("Scripts of this project", [...(await scriptWords(build))]),
    ...section("Settings, with their defaults", [...build.declared.settings.values()].map(settingRow)),
    ...section("Flags", flagRows),
    "",
    "Any other word is a package.json script: NAME, :NAME or PACKAGE#NAME. It gets the words after --. build is app, and test is tests.",
    "in=APP and filter=GLOB narrow a target to some applications. tsmk help t=TARGET lists a target's settings.",
  ];
}

async function targetHelp(build: Build, name: string): Promise<string[]> {
  const { targets, settings } = build.declared;
  const target = targets.get(name) ?? targets.get(name.replace(/-.*/, "-NAME"));
  if (target === undefined) {
    const tasks = build.describeTasks();
    if (tasks.has(name)) return [`tsmk ${name}: ${tasks.get(name) || "A rule of this project"}`];
    if (ALIASES.has(name)) return targetHelp(build, ALIASES.get(name)!);
    const scripts = await scriptWords(build);
    const script = scripts.get(name) ?? scripts.get(name.replace(/^:/, ""));
    if (script !== undefined) return [`tsmk ${name}: A package.json script. ${script}`];
    const hint = suggest(
      name,
      [...targets.keys(), ...tasks.keys(), ...scripts.keys()],
      '"tsmk help" lists the targets.',
    );
    throw new UsageError(`t=${name}: no such target.${hint}`);
  }
  const reached = new Set([name]);
  for (const each of reached) for (const need of targets.get(each)?.needs ?? []) reached.add(need);
  const relevant = [...settings.values()].filter((spec) => spec.targets?.some((each) => reached.has(each)));
  const argumentRows = Object.entries(target.arguments ?? {}).map(([key, text]): Row => [`${key}=`, text]);
  return [
    `tsmk ${name}: ${target.help}`,
    ...(target.needs ? [`It first makes: ${target.needs.join(", ")}`] : []),
    ...section("Arguments", argumentRows),
    ...section("Settings, with their defaults", relevant.map(settingRow)),
  ];
}

export const help: Plugin = {
  name: "help",
  setup(api) {
    api.target({
      name: "help",
      help: "List the targets, settings and flags",
      arguments: { t: "A target whose settings to list" },
      handlesDryRun: true,
      standalone: true,
      async run(build) {
        const name = build.project.argument("t");
        build.log((await (name === undefined ? overview(build) : targetHelp(build, name))).join("\n"));
      },
    });
  },
};
