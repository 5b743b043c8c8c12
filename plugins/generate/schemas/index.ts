// JSON Schemas: schemas/**/*.schema.json become types, through json-schema-to-typescript.
import { joinPath } from "../../../core/kit.js";
import { formatPlugin } from "../../shared/generators/format.js";
import { findGeneratorSources } from "../../shared/generators/wanted-sources.js";

export const schemas = formatPlugin(
  "schemas",
  (build) => findGeneratorSources(build, "schema", ({ dir }) => joinPath(dir, "schemas"), /\.schema\.json$/),
  () => import("./plan.js"),
);
