import type { Plugin } from "../core/api/index.js";
import { appInfo } from "./build/app-info/index.js";
import { cSrc } from "./build/c-src/index.js";
import { cache } from "./build/cache/index.js";
import { clean } from "./build/clean.js";
import { compile } from "./build/compile/index.js";
import { daemon } from "./build/daemon/index.js";
import { fileTrace } from "./build/file-trace.js";
import { lifecycle } from "./build/lifecycle.js";
import { rules } from "./build/rules/index.js";
import { scripts } from "./build/scripts/index.js";
import { affected } from "./check/affected/index.js";
import { analysis } from "./check/analysis/index.js";
import { cover } from "./check/cover/index.js";
import { tests } from "./check/tests/index.js";
import { compat } from "./deps/compat/index.js";
import { deps } from "./deps/deps/index.js";
import { fetchPlugins } from "./deps/fetch/index.js";
import { nodeVersions } from "./deps/node-versions/index.js";
import { packageIndex } from "./deps/package-index/index.js";
import { bootstrap } from "./develop/bootstrap/index.js";
import { completion } from "./develop/completion/index.js";
import { configTypes } from "./develop/config-types.js";
import { doctor } from "./develop/doctor/index.js";
import { graph } from "./develop/graph/index.js";
import { help } from "./develop/help.js";
import { selfUpdate } from "./develop/self-update/index.js";
import { shell } from "./develop/shell/index.js";
import { watch } from "./develop/watch/index.js";
import { asciidoc } from "./docs/asciidoc/index.js";
import { edoc } from "./docs/edoc/index.js";
import { dtl } from "./generate/dtl/index.js";
import { ei18n } from "./generate/ei18n/index.js";
import { generators } from "./generate/generators.js";
import { gettext } from "./generate/gettext/index.js";
import { peggy } from "./generate/peggy/index.js";
import { protobuf } from "./generate/protobuf/index.js";
import { schemas } from "./generate/schemas/index.js";
import { escript } from "./ship/escript/index.js";
import { publish } from "./ship/publish/index.js";
import { release } from "./ship/release/index.js";

/** In the order that help lists them. */
export const builtInPlugins: readonly Plugin[] = [
  lifecycle,
  deps,
  ...fetchPlugins,
  packageIndex,
  // Before the compiler, since a build script may load or pack an addon.
  cSrc,
  compile,
  daemon,
  rules,
  scripts,
  generators,
  dtl,
  gettext,
  ei18n,
  protobuf,
  peggy,
  schemas,
  cache,
  fileTrace,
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
