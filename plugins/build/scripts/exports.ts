// What other plugins may use of this one.
export { ALIASES, scriptWords } from "./words.js";
