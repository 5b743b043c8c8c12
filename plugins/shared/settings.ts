// The keys of the settings that are read away from where they are declared. A key carries its value's type.

// plugins/build
export const CONVENTIONS = { name: "conventions", type: "names" } as const;
export const TSC_OPTS = { name: "tscOpts", type: "flags" } as const;
export const TSC_EXCLUDE = { name: "tscExclude", type: "list" } as const;
export const ASSETS = { name: "assets", type: "list" } as const;
export const REWRITE_PATHS = { name: "rewritePaths", type: "boolean" } as const;
export const FORMATS = { name: "formats", type: "list" } as const;
export const BUILDS = { name: "builds", type: "object" } as const;
export const SCRIPTS = { name: "scripts", type: "object" } as const;
export const RULES = { name: "rules", type: "object" } as const;
export const HOOKS = { name: "hooks", type: "object" } as const;
export const CACHE = { name: "cache", type: "boolean" } as const;
export const FILE_TRACE = { name: "fileTrace", type: "boolean" } as const;
export const RESIDENT = { name: "resident", type: "boolean" } as const;
export const RESIDENT_MEMORY = { name: "residentMemory", type: "integer" } as const;
export const RESIDENT_IDLE = { name: "residentIdle", type: "integer" } as const;

// plugins/deps
export const SKIP_DEPS = { name: "skipDeps", type: "boolean" } as const;
export const IGNORE_DEPS = { name: "ignoreDeps", type: "list" } as const;
export const OFFLINE = { name: "offline", type: "boolean" } as const;
export const FETCH_TIMEOUT = { name: "fetchTimeout", type: "integer" } as const;
export const PATCHES = { name: "patches", type: "object" } as const;
export const DEP_BUILDS = { name: "depBuilds", type: "object" } as const;
export const DEP_PLUGINS = { name: "depPlugins", type: "list" } as const;
export const DEPENDENCY_SETTINGS = {
  deps: { name: "deps", type: "object" },
  buildDeps: { name: "buildDeps", type: "object" },
  testDeps: { name: "testDeps", type: "object" },
  docDeps: { name: "docDeps", type: "object" },
  relDeps: { name: "relDeps", type: "object" },
  shellDeps: { name: "shellDeps", type: "object" },
} as const;

// plugins/generate
export const GEN_DIR = { name: "genDir", type: "string" } as const;
export const DTL_PATH = { name: "dtlPath", type: "string" } as const;
export const GETTEXT_DOMAIN = { name: "gettextDomain", type: "string" } as const;

// plugins/check
export const TEST_DIR = { name: "testDir", type: "string" } as const;
export const TEST_NODE_OPTS = { name: "testNodeOpts", type: "list" } as const;
export const CT_OPTS = { name: "ctOpts", type: "list" } as const;
export const EUNIT_OPTS = { name: "eunitOpts", type: "list" } as const;
export const CT_LOGS_DIR = { name: "ctLogsDir", type: "string" } as const;
export const COVER = { name: "cover", type: "boolean" } as const;
export const COVER_DEPS = { name: "coverDeps", type: "names" } as const;
export const COVER_EXCLUDE = { name: "coverExclude", type: "list" } as const;
export const COVER_THRESHOLD = { name: "coverThreshold", type: "integer" } as const;
export const SHARD = { name: "shard", type: "string" } as const;
export const SINCE = { name: "since", type: "string" } as const;

// plugins/develop
export const SP = { name: "sp", type: "integer" } as const;
export const DEV_MAIN = { name: "devMain", type: "string" } as const;

// plugins/ship
export const RELEASE_CONFIG = { name: "releaseConfig", type: "string" } as const;
export const REL_OUTPUT_DIR = { name: "relOutputDir", type: "string" } as const;

/** Some settings have another default there. */
export const isUnderCi = (): boolean => !/^(|0|false)$/i.test(process.env["CI"] ?? "");
