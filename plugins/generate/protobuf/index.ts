// Protocol buffers: src/**/*.proto become modules, through buf and protoc-gen-es.
import { findInSrc, formatPlugin } from "../../shared/generators/format.js";

export const protobuf = formatPlugin(
  "protobuf",
  (build) => findInSrc(build, ".proto"),
  () => import("./plan.js"),
);
