// `SHARD`: which part of the work is this machine's.
import type { App, Build } from "../../core/api/index.js";
import { UsageError } from "../../core/kit.js";
import { stepsOf } from "./scripts/steps.js";
import { SHARD } from "./settings.js";

export const SHARD_VARIABLE = "SHARD";

/** The index counts from 0. Undefined where the work is not shared. */
export function parseShard(shard: string): { index: number; count: number } | undefined {
  if (shard === "") return undefined;
  const [index = 0, count = 0] = /^(\d+)\/(\d+)$/.exec(shard)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count) return { index: index - 1, count };
  throw new UsageError(`SHARD=${shard}: write it as i/n, with i from 1 to n, such as 2/5.`);
}

/** A script that names the variable picks its own part, and so has to run on every machine. */
export const shardsItself = ({ manifest }: App, script: string): boolean =>
  stepsOf(manifest, script).some(([, command]) => /\bSHARD\b/.test(command));

const dealt = new WeakMap<Build, number>();

/** Deals a script to the next shard in turn, and returns whether that is this one. The turns go on from goal to goal. */
export function isDealtHere(build: Build, app: App, script: string): boolean {
  const shard = parseShard(build.declared.setting(SHARD)?.get() ?? "");
  if (shard === undefined || shardsItself(app, script)) return true;
  const turn = dealt.get(build) ?? 0;
  dealt.set(build, turn + 1);
  return turn % shard.count === shard.index;
}
