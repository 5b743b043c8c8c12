// What other plugins may use of this one.
export { fetch as fetchFromRegistry } from "./registry.js";
