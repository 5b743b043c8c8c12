// Tells of the keys in a task runner's config that tsmk does not follow.
import type { Build } from "../../../core/api/index.js";
import type { UnfollowedKey } from "./fields.js";
import type { Pipeline } from "./pipeline.js";

const MAX_SHOWN = 8;

const told = new WeakSet<Pipeline>();

function warningFor(keys: readonly UnfollowedKey[]): string {
  const shown = keys
    .slice(0, MAX_SHOWN)
    .map(({ file, path }, index) => (keys[index - 1]?.file === file ? path : `${file}: ${path}`));
  const more =
    keys.length > MAX_SHOWN ? `, and ${keys.length - MAX_SHOWN} more that "tsmk doctor" lists` : "";
  return `keys that are not followed: ${shown.join(", ")}${more}.`;
}

/** A key that cannot change a result is named only when it is new, since nearly every project has one. */
export async function warnOfUnfollowed(build: Build, pipeline: Pipeline): Promise<void> {
  const { unfollowed } = pipeline;
  if (unfollowed.length === 0 || told.has(pipeline)) return;
  told.add(pipeline);
  let keys = unfollowed.filter(({ isHarmless }) => !isHarmless);
  const addHarmless = (): null => {
    keys = [...keys, ...unfollowed.filter(({ isHarmless }) => isHarmless)];
    return null;
  };
  await build.project.remember("unfollowed keys that were named", addHarmless, unfollowed);
  if (keys.length > 0) build.warn(warningFor(keys));
}
