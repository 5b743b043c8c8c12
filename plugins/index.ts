import type { Plugin } from "../core/api/index.js";
import { affected } from "./affected/index.js";
import { analysis } from "./analysis/index.js";
import { appInfo } from "./app-info/index.js";
import { asciidoc } from "./asciidoc/index.js";
import { bootstrap } from "./bootstrap/index.js";
import { cSrc } from "./c-src/index.js";
import { cache } from "./cache/index.js";
import { clean } from "./clean.js";
import { compat } from "./compat/index.js";
import { compile } from "./compile/index.js";
import { completion } from "./completion/index.js";
import { configTypes } from "./config-types.js";
import { cover } from "./cover/index.js";
import { deps } from "./deps/index.js";
import { doctor } from "./doctor/index.js";
import { dtl } from "./dtl/index.js";
import { edoc } from "./edoc/index.js";
import { ei18n } from "./ei18n/index.js";
import { escript } from "./escript/index.js";
import { fetchPlugins } from "./fetch/index.js";
import { generators } from "./generators.js";
import { gettext } from "./gettext/index.js";
import { graph } from "./graph/index.js";
import { help } from "./help.js";
import { lifecycle } from "./lifecycle.js";
import { nodeVersions } from "./node-versions/index.js";
import { packageIndex } from "./package-index/index.js";
import { peggy } from "./peggy/index.js";
import { protobuf } from "./protobuf/index.js";
import { publish } from "./publish/index.js";
import { release } from "./release/index.js";
import { rules } from "./rules/index.js";
import { schemas } from "./schemas/index.js";
import { selfUpdate } from "./self-update/index.js";
import { shell } from "./shell/index.js";
import { tests } from "./tests/index.js";
import { watch } from "./watch/index.js";

/** In the order that help lists them. */
export const builtInPlugins: readonly Plugin[] = [
  lifecycle,
  deps,
  ...fetchPlugins,
  packageIndex,
  // Before the compiler, since a build script may load or pack an addon.
  cSrc,
  compile,
  rules,
  generators,
  dtl,
  gettext,
  ei18n,
  protobuf,
  peggy,
  schemas,
  cache,
  watch,
  affected,
  graph,
  doctor,
  configTypes,
  tests,
  cover,
  analysis,
  shell,
  release,
  escript,
  asciidoc,
  edoc,
  publish,
  nodeVersions,
  appInfo,
  compat,
  selfUpdate,
  bootstrap,
  clean,
  help,
  completion,
];
