// The variables that Turborepo knows of without being told.
import type { Manifest } from "../../../core/api/project.js";

/** They reach a script in strict mode too. */
export const ALWAYS_PASSED = [
  // The system, the user and the terminal
  "PATH HOME USER SHELL PWD TZ LANG TMP TEMP TMPDIR CI TERM TERM_PROGRAM COLORTERM NO_COLOR FORCE_COLOR DISPLAY",
  "XAUTHORITY XDG_* DBUS_SESSION_BUS_ADDRESS NIX_* __NIXOS_*",
  "LD_LIBRARY_PATH LD_PRELOAD LIBPATH DYLD_FALLBACK_LIBRARY_PATH DYLD_INSERT_LIBRARIES",
  // Windows
  "APPDATA LOCALAPPDATA PROGRAMDATA ProgramFiles* SYSTEMROOT SYSTEMDRIVE WINDIR USERPROFILE HOMEDRIVE HOMEPATH COMSPEC PATHEXT",
  // Node and the package managers
  "NODE_OPTIONS COREPACK_* PNPM_HOME NPM_CONFIG_PREFIX NPM_CONFIG_STORE_DIR pnpm_config_verify_deps_before_run",
  // Editors, containers and hosts
  "VSCODE_* ELECTRON_RUN_AS_NODE JB_IDE_* JB_INTERPRETER _JETBRAINS_* DOCKER_* BUILDKIT_* COMPOSE_*",
  "GITHUB_* RUNNER_* TURBO_* VERCEL VERCEL_* NEXT_* NOW_BUILDER USE_OUTPUT_FOR_EDGE_FUNCTIONS",
].flatMap((line) => line.split(" "));

const NITRO =
  "NITRO_* SERVER_* AWS_APP_ID INPUT_AZURE_STATIC_WEB_APPS_API_TOKEN CLEAVR CF_PAGES FIREBASE_APP_HOSTING NETLIFY STORMKIT NOW_BUILDER ZEABUR RENDER";

/** Packages that show a framework, and the variables that it writes into its results. */
const FRAMEWORKS: readonly (readonly [packages: string, variables: string])[] = [
  ["astro", "PUBLIC_*"],
  ["blitz", "NEXT_PUBLIC_*"],
  ["react-scripts react-dev-utils", "REACT_APP_*"],
  ["expo", "EXPO_PUBLIC_*"],
  ["gatsby", "GATSBY_*"],
  ["next", "NEXT_PUBLIC_* NEXT_DEPLOYMENT_ID"],
  ["nitropack nitropack-nightly nitro nitro-nightly", NITRO],
  ["nuxt nuxt-edge nuxt3 nuxt3-edge", `NUXT_* LAUNCH_EDITOR ${NITRO}`],
  ["@redwoodjs/core", "REDWOOD_ENV_*"],
  ["@remix-run/dev @remix-run/react @remix-run/serve", "REMIX_*"],
  ["@sanity/cli", "SANITY_STUDIO_*"],
  ["@sveltejs/kit", "VITE_* PUBLIC_*"],
  ["vite solid-start", "VITE_*"],
  ["@vue/cli-service", "VUE_APP_* LAUNCH_EDITOR"],
];

const VARIABLES_BY_PACKAGE = FRAMEWORKS.flatMap(([packages, variables]) =>
  packages.split(" ").map((name) => [name, variables] as const),
);

/** Turborepo takes only the first framework that it finds. One more can only spare a stale result. */
export function frameworkVariablesOf({ dependencies = {}, devDependencies = {} }: Manifest): string[] {
  const used = VARIABLES_BY_PACKAGE.filter(([name]) => name in dependencies || name in devDependencies);
  return used.flatMap(([, variables]) => variables.split(" "));
}
