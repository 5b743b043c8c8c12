// What the commands of a script do, as far as their programs' names tell.
import type { Item } from "./job.js";
import type { Part } from "./reader.js";

/** They run no case, and make nothing that a case could need. */
export const CHECKERS =
  /^(echo|true|eslint|prettier|xo|oxlint|oxfmt|biome|standard|ts-standard|tslint|publint|attw|knip|size-limit|stylelint|cspell)$/;
export const BUILDERS =
  /^(tsc|tsgo|tsmk|rimraf|rm|del|del-cli|cp|shx|mkdir|tsup|tsdown|rollup|unbuild|tshy|esbuild)$/;

/** Empty where a shell could run more than the one program. */
export const programNameOf = ({ program, text }: Part): string =>
  program?.name ?? /^([\w-]+) (?:[^|;&()`\n]|>&)*$/.exec(text)?.[1] ?? "";

export const onlyChecks = ({ program }: Part): boolean =>
  CHECKERS.test(program?.name ?? "") || program?.args.some(({ value }) => value === "--noEmit") === true;

/** A task runner's config puts the package's build before its script. */
export const isBuildFirst = ({ isPrerequisite, script }: Item): boolean =>
  isPrerequisite === true && script === "build";

const builds = (part: Part): boolean =>
  !onlyChecks(part) && (BUILDERS.test(programNameOf(part)) || /^(pre|post)?build$/.test(part.script));

/** Whether it may remove or write its package's results. */
export const mayBuild = ({ isPrerequisite, leaves }: Item): boolean =>
  isPrerequisite === true || leaves.some(builds);

/** Whether it does that, and runs no test. */
export const onlyBuilds = (item: Item): boolean =>
  item.isPrerequisite === true ||
  (mayBuild(item) && item.leaves.every((part) => builds(part) || onlyChecks(part)));
