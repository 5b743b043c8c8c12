// A picture as text of several kinds. Names stay text in each.
import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import type { PlannedTask } from "../../../core/api/plugin.js";
import { ownFile } from "../../shared/own-files.js";
import type { Picture } from "./picture.js";

const titleOf = ({ label, subject }: PlannedTask): string =>
  `${label} ${subject}`.replaceAll(/\p{Cc}/gu, " ");
const seconds = (milliseconds: number): string => `${(milliseconds / 1000).toFixed(2)} s`;

/** Each as the indexes of the task that comes first and of the one that waits, and whether it is critical. */
function edgesOf({ tasks, criticalPath }: Picture): [from: number, to: number, isCritical: boolean][] {
  const indexes = new Map(tasks.map(({ name }, index) => [name, index]));
  const before = new Map(criticalPath.map((name, step) => [name, criticalPath[step - 1]]));
  return tasks.flatMap(({ name, needs }, to) =>
    needs.map((need): [number, number, boolean] => [indexes.get(need)!, to, before.get(name) === need]),
  );
}

function text({ tasks, criticalPath }: Picture): string {
  if (tasks.length === 0) return "There is no task.";
  const byName = new Map(tasks.map((task) => [task.name, task]));
  const lines = tasks.flatMap((task) => {
    const notes = [
      task.milliseconds !== undefined && seconds(task.milliseconds),
      task.isStale && "stale",
    ].filter(Boolean);
    return [
      titleOf(task) + (notes.length > 0 ? ` (${notes.join(", ")})` : ""),
      ...task.needs.map((need) => `  after ${titleOf(byName.get(need)!)}`),
    ];
  });
  const chain = criticalPath.map((name) => byName.get(name)!);
  const total = chain.reduce((sum, { milliseconds = 0 }) => sum + milliseconds, 0);
  return [
    ...lines,
    "",
    `Critical path${total > 0 ? `, ${seconds(total)}` : ""}: ${chain.map(({ subject }) => subject).join(" -> ")}`,
  ].join("\n");
}

function dot(picture: Picture): string {
  const heavy = (isCritical: boolean): string => (isCritical ? "color=red, penwidth=2" : "");
  const quoted = (task: PlannedTask): string =>
    `"${titleOf(task).replaceAll(/["\\]/g, "\\$&").replaceAll("&", "&amp;")}"`;
  return [
    "digraph tsmk {",
    "  rankdir=LR;",
    "  node [shape=box];",
    ...picture.tasks.map(
      (task, index) =>
        `  t${index} [${[`label=${quoted(task)}`, heavy(picture.criticalPath.includes(task.name))].filter(Boolean).join(", ")}];`,
    ),
    ...edgesOf(picture).map(
      ([from, to, isCritical]) => `  t${from} -> t${to}${isCritical ? ` [${heavy(true)}]` : ""};`,
    ),
    "}",
  ].join("\n");
}

function mermaid(picture: Picture): string {
  const quoted = (task: PlannedTask): string =>
    `"${titleOf(task).replaceAll(/[^\p{L}\p{N} ./@()-]/gu, (letter) => `#${letter.codePointAt(0)};`)}"`;
  return [
    "flowchart LR",
    ...picture.tasks.map((task, index) => `  t${index}[${quoted(task)}]`),
    ...edgesOf(picture).map(([from, to, isCritical]) => `  t${from} ${isCritical ? "==>" : "-->"} t${to}`),
  ].join("\n");
}

function html(picture: Picture, project: string): string {
  const read = (ending: string): string =>
    readFileSync(ownFile(`plugins/develop/graph/templates/page.${ending}`), "utf8");
  const script = read("js");
  const parts: Readonly<Record<string, string>> = {
    data: `<script type="application/json" id="data">${JSON.stringify({ project, ...picture }).replaceAll("<", "\\u003c")}</script>`,
    script: `<script type="module">${script}</script>`,
    policy: `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash("sha256", script, "base64")}'">`,
  };
  return read("html")
    .replaceAll(/<!-- (\w+) -->/g, (_, name: string) => parts[name]!)
    .trimEnd();
}

export const FORMATS: Readonly<Record<string, (picture: Picture, project: string) => string>> = {
  text,
  dot,
  mermaid,
  json: (picture) => JSON.stringify(picture, undefined, 2),
  html,
};
