// What other plugins may use of this one.
export { templateMessages } from "./extract.js";
