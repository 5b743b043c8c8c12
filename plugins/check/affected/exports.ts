// What other plugins may use of this one. Every run loads this, so the rest waits until it is needed.
import type { Build } from "../../../core/api/index.js";
import type { Impact } from "./impact.js";
import type { ProjectFiles } from "./project-files.js";

export { appsSince, impactSince, narrowSince } from "./since.js";
export type { ProjectFiles };

export const surveyFiles = async (build: Build): Promise<ProjectFiles> =>
  (await import("./project-files.js")).surveyFiles(build);

export const findImpact = async (
  build: Build,
  files: ProjectFiles,
  changed: readonly string[],
): Promise<Impact> => (await import("./impact.js")).findImpact(build, files, changed);
