// What other plugins may use of this one.
export { findTests, type AppTests } from "./files.js";
export { settingsOf } from "./settings.js";
export { nodeTypes, supplyFastCheck, testUnitOf } from "./test-units.js";
export { surveyTests, type TestSurvey } from "./survey.js";
