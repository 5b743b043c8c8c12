// What other plugins may use of this one.
export { isModule, scanText } from "./shipping/imports.js";
export { findMain, topApps } from "./shipping/main-module.js";
export { type Listing, isSecret, isUnshipped, listNamed } from "./shipping/package-files.js";
