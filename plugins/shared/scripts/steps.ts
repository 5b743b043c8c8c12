// A package's scripts, as its package.json gives them.
import type { Manifest } from "../../../core/api/project.js";
import { isRecord } from "../../../core/kit.js";

/** Shell commands, each with the name of the script that it comes from. */
export type Steps = readonly (readonly [script: string, command: string])[];

/** Empty if there is no such script. */
export function scriptOf({ scripts }: Manifest, name: string): string {
  const command = isRecord(scripts) && Object.hasOwn(scripts, name) ? scripts[name] : undefined;
  return typeof command === "string" ? command.trim() : "";
}

export const scriptNamesOf = ({ scripts }: Manifest): string[] =>
  isRecord(scripts) ? Object.keys(scripts) : [];

/** A script with those that npm runs before and after it. */
export function stepsOf(manifest: Manifest, name: string): Steps {
  if (scriptOf(manifest, name) === "") return [];
  return [`pre${name}`, name, `post${name}`]
    .map((script) => [script, scriptOf(manifest, script)] as const)
    .filter(([, command]) => command !== "");
}
