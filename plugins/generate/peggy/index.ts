// Grammars: src/**/*.peggy become typed parsers, through Peggy.
import { findInSrc, formatPlugin } from "../../shared/generators/format.js";

export const peggy = formatPlugin(
  "peggy",
  (build) => findInSrc(build, ".peggy"),
  () => import("./plan.js"),
);
