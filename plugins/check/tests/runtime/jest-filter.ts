// Named as the filter on Jest's own command line: narrows the files that Jest finds to those that were asked for.
import { openChannel } from "./channel.js";
import { hasTransform, readJestConfig } from "./jest-config.js";

export default async function filter(paths: readonly string[]): Promise<{ filtered: unknown[] }> {
  const { plan, admits } = openChannel();
  const leavesTypeScript = plan.leavesTypeScript && !hasTransform(await readJestConfig());
  const taken = paths.filter((path) => !(leavesTypeScript && /\.[cm]?tsx?$/.test(path)) && admits(path));
  // Jest 30 looks for the paths themselves, and earlier ones for objects.
  return { filtered: taken.flatMap((test) => [test, { test }]) };
}
