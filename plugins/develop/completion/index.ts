// Shell completion. The scripts ask tsmk for the words, so that they follow each project's plugins and rules.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import type { Build, Plugin } from "../../../core/api/index.js";
import { FLAGS, UsageError, variableName } from "../../../core/kit.js";
import { ALIASES, scriptWords } from "../../build/scripts/exports.js";
import { ownFile } from "../../shared/own-files.js";

const SHELLS = ["bash", "zsh", "fish"];

async function words(build: Build): Promise<string[]> {
  const { targets, settings, templates } = build.declared;
  const assignable = [...settings.values()].filter(({ type }) => type !== "object");
  const names: string[] = [];
  for (const { name, instances } of targets.values())
    names.push(
      ...(name.endsWith("NAME")
        ? ((await instances?.(build)) ?? []).map((each) => name.slice(0, -4) + each)
        : [name]),
    );
  return [
    ...names,
    ...build.describeTasks().keys(),
    ...ALIASES.keys(),
    ...(await scriptWords(build)).keys(),
    ...assignable.map(({ name }) => `${variableName(name)}=`),
    ...[...targets.values()].flatMap((target) =>
      Object.keys(target.arguments ?? {})
        .filter((name) => !name.includes("NAME"))
        .map((name) => `${name}=`),
    ),
    ...build.project.apps.slice(1).map(({ name }) => `in=${name}`),
    ...[...templates.keys()].map((name) => `t=${name}`),
    ...FLAGS.map(({ long }) => `--${long}`),
  ];
}

export const completion: Plugin = {
  name: "completion",
  setup(api) {
    api.target({
      name: "completion",
      help: "Print a completion script for your shell",
      arguments: { t: "bash, zsh or fish (default: $SHELL's); words prints what the scripts complete" },
      handlesDryRun: true,
      standalone: true,
      async run(build) {
        const shell = build.project.argument("t") ?? basename(process.env["SHELL"] ?? "bash");
        if (shell === "words") return build.log([...new Set(await words(build))].join("\n"));
        if (!SHELLS.includes(shell)) {
          throw new UsageError(`no completion for "${shell}". Add t=bash, t=zsh or t=fish.`);
        }
        build.log(readFileSync(ownFile(`plugins/develop/completion/templates/tsmk.${shell}`), "utf8"));
      },
    });
  },
};
