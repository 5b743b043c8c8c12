// JSON Schemas: schemas/**/*.schema.json become types, through json-schema-to-typescript.
import { joinPath } from "../../core/paths.js";
import { findSources } from "../generators/index.js";
import { formatPlugin } from "../generators/format.js";

export const schemas = formatPlugin(
  "schemas",
  (build) => findSources(build, "schema", ({ dir }) => joinPath(dir, "schemas"), /\.schema\.json$/),
  () => import("./plan.js"),
);
