// Projects with generated sources, under the strictest settings that the compiler has.
import { tsconfig } from "./typescript.js";

const STRICTEST = [
  "exactOptionalPropertyTypes",
  "noFallthroughCasesInSwitch",
  "noImplicitOverride",
  "noImplicitReturns",
  "noPropertyAccessFromIndexSignature",
  "noUncheckedIndexedAccess",
  "noUnusedLocals",
  "noUnusedParameters",
  "isolatedModules",
  "isolatedDeclarations",
  "verbatimModuleSyntax",
  "erasableSyntaxOnly",
];

export const strictProject = (files, options = {}) => ({
  "package.json": { name: "solo", version: "1.0.0", type: "module" },
  "tsconfig.json": tsconfig({
    ...Object.fromEntries(STRICTEST.map((name) => [name, true])),
    allowUnreachableCode: false,
    allowUnusedLabels: false,
    ...options,
  }),
  ...files,
});
