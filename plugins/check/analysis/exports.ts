// What other plugins may use of this one.
export { linterOf } from "./lint.js";
export { LINT_JOB, TYPECHECK_JOB, isCheckedByConvention } from "./scripts.js";
