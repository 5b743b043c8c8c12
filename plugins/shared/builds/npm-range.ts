// The spec of a source dependency, as package.json would write it.
import { splitWords } from "../../../core/kit.js";

/** Undefined where npm has no such source. */
export function rangeFor(name: string, spec: string): string | undefined {
  const [method, first, second] = splitWords(spec);
  if (method === "registry" || method === "hex")
    return second === undefined || second === name ? (first ?? "latest") : `npm:${second}@${first}`;
  if (first === undefined) return undefined;
  if (method === "cp" || method === "ln") return `file:${first}`;
  if (method === "tarball") return /^(https?|file):/.test(first) ? first : `file:${first}`;
  if (method !== "git") return undefined;
  const url = first.includes("://")
    ? first
    : first.startsWith("/")
      ? `file://${encodeURI(first)}`
      : /^[^/]+:/.test(first)
        ? `ssh://${first}`
        : undefined;
  return url && `${url.startsWith("git") ? "" : "git+"}${url}${second === undefined ? "" : `#${second}`}`;
}
