// Grammars: src/**/*.peggy become typed parsers, through Peggy.
import { findInSrc, formatPlugin } from "../generators/format.js";

export const peggy = formatPlugin(
  "peggy",
  (build) => findInSrc(build, ".peggy"),
  () => import("./plan.js"),
);
