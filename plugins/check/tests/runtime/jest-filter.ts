// Named as the filter on Jest's own command line: narrows the files that Jest finds to those that were asked for.
import { openChannel } from "./channel.js";
import { hasTransform, readJestConfig } from "./jest-config.js";
import { layoutDigest, markSections } from "./jest-search.js";

// Jest loads its filter before it searches the project.
const channel = openChannel();
markSections(channel);

export default async function filter(paths: readonly string[]): Promise<{ filtered: unknown[] }> {
  const { plan, emit, admits } = channel;
  const layout = plan.isTraced ? layoutDigest() : undefined;
  if (layout !== undefined) emit({ type: "layout", file: "", digest: layout });
  const leavesTypeScript = plan.leavesTypeScript && !hasTransform(await readJestConfig());
  const taken = paths.filter(
    (path) => !(leavesTypeScript && /\.[cm]?tsx?$/.test(path)) && admits(path, layout),
  );
  // Jest 30 looks for the paths themselves, and earlier ones for objects.
  return { filtered: taken.flatMap((test) => [test, { test }]) };
}
