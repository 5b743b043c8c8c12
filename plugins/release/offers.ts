// What other plugins may use of this one.
export { PLAIN_FILE, findReleaseFiles } from "./places.js";
