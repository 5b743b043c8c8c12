// Coverage inside Vitest and Jest, which run code that is in no file. Each script is written out for c8 to read.
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { Session, type Profiler } from "node:inspector";
import { dirname, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { MIRRORS } from "../../../shared/test-names.js";
import type { Plan } from "../protocol.js";

const MAP_COMMENT = /\/\/# sourceMappingURL=(\S+)\s*$/gm;

const pathOf = (url: string): string => (url.startsWith("file:") ? fileURLToPath(url) : url);

/** The script with a source map that no longer depends on where it lies. */
function withPlacedMap(text: string, file: string): string {
  const [, address] = [...text.matchAll(MAP_COMMENT)].at(-1) ?? [];
  const mapFile = resolve(dirname(file), decodeURI(address?.startsWith("data:") ? "" : (address ?? "")));
  const isInline = address?.startsWith("data:") === true;
  if (address === undefined || (!isInline && !existsSync(mapFile))) return text;
  const map = JSON.parse(
    isInline
      ? Buffer.from(address.slice(address.indexOf(",") + 1), "base64").toString()
      : readFileSync(mapFile, "utf8"),
  ) as { sources: string[] };
  const placed = {
    ...map,
    sourceRoot: "",
    sources: map.sources.map((source) => resolve(dirname(file), pathOf(source))),
  };
  const blanked = text.replaceAll(MAP_COMMENT, (comment) => comment.replaceAll(/\S/g, " "));
  const encoded = Buffer.from(JSON.stringify(placed)).toString("base64");
  // At the start of a line here, Jest would take the comment for this file's own.
  return [blanked, `//# sourceMappingURL=data:application/json;base64,${encoded}`, ""].join("\n");
}

/** Returns a function that saves what has run since. */
export function startCoverage({ coverage: folder, root }: Plan): () => void {
  if (folder === undefined) return () => {};
  const session = new Session();
  session.connect();
  // Within one thread the answer comes before the call returns.
  const ask = <T>(method: string, parameters: object = {}): T => {
    let answer: unknown;
    session.post(method, parameters, (_, result) => (answer = result));
    return answer as T;
  };
  ask("Profiler.enable");
  ask("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
  return () => {
    const { result } = ask<Profiler.TakePreciseCoverageReturnType>("Profiler.takePreciseCoverage");
    const id = randomUUID();
    mkdirSync(`${folder}/scripts`, { recursive: true });
    ask("Debugger.enable");
    const saved = result
      .filter(
        ({ url }) =>
          pathOf(url).startsWith(`${root}/`) && !url.replace(MIRRORS, "").includes("/node_modules/"),
      )
      .map((script) => {
        const { scriptSource } = ask<{ scriptSource: string }>("Debugger.getScriptSource", {
          scriptId: script.scriptId,
        });
        const text = withPlacedMap(scriptSource, pathOf(script.url));
        if (text === scriptSource) return { ...script, url: pathToFileURL(pathOf(script.url)).href };
        const copy = `${folder}/scripts/${id}-${script.scriptId}.js`;
        writeFileSync(copy, text);
        return { ...script, url: pathToFileURL(copy).href };
      });
    ask("Debugger.disable");
    writeFileSync(`${folder}/coverage-${id}.json`, JSON.stringify({ result: saved }));
  };
}
