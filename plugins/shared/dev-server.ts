// Applications for the browser, whose own `dev` script serves and reloads them.
import type { App, Build } from "../../core/api/index.js";
import { stepsOf } from "./scripts/steps.js";
import { DEV_MAIN } from "./settings.js";

const DEV_SERVER =
  /(^|[\s;&])((vite|next|nuxt|nuxi|astro|vitepress|remix|react-router|rsbuild|parcel|webpack-dev-server)(?! +(build|watch))|(webpack|ng|vue-cli-service) +serve)(\s|$)/;

export const hasDevServer = ({ declared }: Build, app: App): boolean =>
  !declared.setting(DEV_MAIN)?.get(app) &&
  stepsOf(app.manifest, "dev").some(([, command]) => DEV_SERVER.test(command));

/** A build for production after each edit would only take the cores from that server. */
export const isLeftToDevServer = (build: Build, app: App): boolean =>
  build.goals.join() === "dev" &&
  build.declared.targets.get("dev")?.plugin === "watch" &&
  hasDevServer(build, app);
