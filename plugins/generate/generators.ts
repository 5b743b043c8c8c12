// The setting that all generators of sources share.
import type { Plugin } from "../../core/api/index.js";
import { DEFAULT_FOLDER } from "../shared/generators/sources.js";
import { GEN_DIR } from "../shared/settings.js";

export const generators: Plugin = {
  name: "generators",
  setup(api) {
    api.setting({
      ...GEN_DIR,
      default: DEFAULT_FOLDER,
      help: "The folder for generated sources",
      targets: ["generate"],
      perApp: true,
    });
  },
};
