// The helpers for plugins, and their only door to the core besides its types. The package exports it as "tsmk/kit".
//
// What is exported has to keep working, so the names that only built-in plugins need are marked, and are
// left out of what ships. The bundle takes each name straight from its module, so this file adds nothing to start-up.

// Errors that tsmk shows without a stack
export { ReportedFailure, SourceError, UsageError, describeError, errorCode } from "./base/errors.js";
export { suggest } from "./base/suggest.js";

// Paths as the plugin API spells them: from the root, with forward slashes
export { STATE_FOLDER, isOutside, isWithin, joinPath } from "./base/paths.js";
export { foldedName } from "./os/system.js";

// Reading files as people save them. A watch follows what `isFile`, `isFolder` and `readText` look at
export { isFile, isFolder } from "./base/paths.js";
export { decodeText, encodingOf, isRecord, readText } from "./base/text.js";

// Packages
export { findPackage, ownVersion, packageRootOf } from "./base/paths.js";
export { readManifest } from "./project/manifest.js";

// The rest
export { digestOf } from "./base/digest.js";
export { redact } from "./base/secrets.js";
export { makeLink, platformName } from "./os/system.js";

// For the built-in plugins alone

/** @internal */
export { hexDigestOf, isDigestOf, isExecutable } from "./base/digest.js";
/** @internal */
export { CommandFailed, MissingPackage, Stalled } from "./base/errors.js";
/** @internal */
export { importModule } from "./base/import-module.js";
/** @internal */
export {
  ancestors,
  binFolders,
  filesAt,
  listFolder,
  lstatIfPresent,
  packageFinder,
  packageNameOf,
  statIfPresent,
} from "./base/paths.js";
/** @internal */
export { nearest } from "./base/suggest.js";
/** @internal */
export { isStringList, readJson, refuseUndecoded, shellQuote, splitWords } from "./base/text.js";
/** @internal */
export { MAX_ENTRY_BYTES } from "./cache/entry.js";
/** @internal */
export { listDaemons, removeAllFolders, stopDaemon, type RunningDaemon } from "./daemon/control.js";
/** @internal */
export { callWorker } from "./daemon/worker-client.js";
/** @internal */
export { serveCalls } from "./daemon/worker-main.js";
/** @internal */
export { loadProcesses, loadTracing } from "./engine/launch.js";
/** @internal */
export { isUnderLock, makeStateFolder } from "./os/lock.js";
/** @internal */
export {
  NULL_DEVICE,
  identify,
  isAlive,
  isAncestor,
  isMacOS,
  isTraced,
  linkFolder,
  pathFolders,
  programPlaces,
  relativeTo,
  residentFolder,
  shellCall,
  slashes,
  tellTracer,
} from "./os/system.js";
/** @internal */
export { FLAGS } from "./project/command-line.js";
/** @internal */
export { findConfigFile } from "./project/config.js";
/** @internal */
export { DEPENDENCY_FIELDS, isPackageName } from "./project/manifest.js";
/** @internal */
export { workspacePatterns } from "./project/members.js";
/** @internal */
export { appsOfWorkspace } from "./project/other-workspace.js";
/** @internal */
export { PNPM_WORKSPACE, managerKindOf, namedManagers, type ManagerKind } from "./project/package-manager.js";
/** @internal */
export { applyTerms, parseTerm, type MatchedTerm } from "./project/selection.js";
/** @internal */
export { variableName } from "./project/settings.js";
/** @internal */
export { findRoot } from "./project/workspace.js";
/** @internal */
export { ABSENT } from "./state/disk.js";
/** @internal */
export { namesIn } from "./state/listing.js";
/** @internal */
export { describesThePlace, otherVariables } from "./state/variables.js";
/** @internal */
export { globMatcher, isGlob } from "./state/glob.js";
/** @internal */
export { digesterAt, recordedFiles, recordedWork, removeRecordedOutputs } from "./state/other-build.js";
/** @internal */
export { countFiles, removeFile, removeResults } from "./state/outputs.js";
/** @internal */
export { readState, replaceFile, writeState } from "./state/state-file.js";
