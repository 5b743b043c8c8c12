// What other plugins may use of this one.
export { checkUnits, importsOf } from "./check.js";
export { configUnit, deriveUnit } from "./derived.js";
export { buildForScripts } from "./for-scripts.js";
export { isUnit, nameOf as taskNameOf, orderApps } from "./order.js";
export { commonFolder, fixedRootDir, isDeclaration, outputFoldersOf, outputNamer } from "./output-names.js";
export {
  allUnits,
  survey,
  taskNamesOf,
  tasksFor,
  tasksOf,
  tolerateConfigErrors,
  type Survey,
} from "./survey.js";
export { buildScriptsOf } from "./plan/methods.js";
export { wouldScriptCompile } from "./script-configs.js";
export type { Import } from "./resolution-log.js";
export { compilerFinder } from "./toolchain.js";
export { CONFIG_DIR, mainConfigOf } from "./tsconfig.js";
export { withReferences, type Unit } from "./units.js";
export { wrapperText } from "./wrapper.js";

/** The module names that a compiled script or a declaration file imports. */
export const importsIn = async (text: string): Promise<string[]> =>
  (await import("./library/specifiers.js")).findSpecifiers(text, false).map(({ name }) => name);
