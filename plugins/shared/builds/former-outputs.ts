// Under a watch a script runs over its old outputs, so that a running server never finds them missing.
import { posix, resolve } from "node:path";
import type { FileTrace } from "../../../core/api/trace.js";

/** Whether the old outputs may have made this run's result differ from that of a clean one. */
export function wasMisled({ paths }: FileTrace, former: ReadonlySet<string>): boolean {
  const traced = new Map(paths.map((each) => [each.path, each]));
  return [...former].some((file) => {
    const path = resolve(file);
    const { uses, change, before } = traced.get(path) ?? {};
    if (before === "absent" || change?.kind === "removed") return false;
    if (change?.kind === "made") return uses?.read !== undefined;
    // It was updated or taken for good, or it is left over in a folder that was listed.
    const isUsed = change !== undefined || Object.keys(uses ?? {}).length > 0;
    return isUsed || traced.get(posix.dirname(path))?.uses.list !== undefined;
  });
}
