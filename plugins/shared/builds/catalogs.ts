// What a `catalog:` range stands for, in a project of pnpm or Yarn.
import { PNPM_WORKSPACE, UsageError, isFile, isRecord, joinPath, readText } from "../../../core/kit.js";

const at = (value: unknown, key: string): unknown =>
  isRecord(value) && Object.hasOwn(value, key) ? value[key] : undefined;

export async function catalogRange(name: string, range: string, dir = "."): Promise<string | undefined> {
  const file = [PNPM_WORKSPACE, ".yarnrc.yml"]
    .map((each) => joinPath(dir, each))
    .find((each) => isFile(each));
  if (file === undefined) return undefined;
  const { parseDocument } = await import("yaml");
  // In any other schema the range 1.10 is the number 1.1.
  const document = parseDocument(readText(file).replaceAll(/\r\n?/g, "\n"), { schema: "failsafe" });
  const [error] = document.errors;
  // The parser's own message quotes the line, which may hold a token.
  if (error !== undefined)
    throw new UsageError(`${file}:${error.linePos?.[0].line ?? 1}: this is not YAML. Mend it there.`);
  const settings: unknown = document.toJS();
  const which = range.slice("catalog:".length).trim() || "default";
  const catalog = at(at(settings, "catalogs"), which) ?? (which === "default" && at(settings, "catalog"));
  const found = at(catalog, name);
  return typeof found === "string" && found !== "" ? found : undefined;
}
