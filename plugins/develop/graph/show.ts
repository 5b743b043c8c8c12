// `tsmk graph`.
import { extname, resolve } from "node:path";
import type { Build } from "../../../core/api/index.js";
import { UsageError, replaceFile, splitWords, statIfPresent, suggest } from "../../../core/kit.js";
import { FORMATS } from "./formats.js";
import { pictureOf } from "./picture.js";

const BY_ENDING: Readonly<Record<string, string>> = {
  ".dot": "dot",
  ".gv": "dot",
  ".mmd": "mermaid",
  ".json": "json",
  ".html": "html",
};

export async function showGraph(build: Build): Promise<void> {
  const { argument, startDir, apps } = build.project;
  const file = argument("out");
  const format = argument("format") || (BY_ENDING[extname(file ?? "")] ?? "text");
  const names = Object.keys(FORMATS);
  if (!names.includes(format))
    throw new UsageError(
      `format=${format}: no such format.${suggest(format, names, `They are ${names.join(", ")}.`)}`,
    );
  const path = resolve(startDir, file ?? "");
  if (file && statIfPresent(path)?.isFile() === false)
    throw new UsageError(
      `out=${file}: that is a folder or a device. Name a file, or none to print the graph.`,
    );
  const goals = splitWords(argument("of") || "all");
  if (goals.includes("graph")) throw new UsageError("of=graph: that makes no task. Name another target.");
  const picture = pictureOf(await build.preview(goals));
  const text = FORMATS[format]!(picture, apps[0]!.name);
  if (file) await build.act("GRAPH", file, () => replaceFile(path, `${text}\n`));
  else build.result(picture, text);
}
