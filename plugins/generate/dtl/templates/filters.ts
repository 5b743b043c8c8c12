// Every built-in filter, by its name; one that is a word of JavaScript's or of this folder's ends in `_`.
export * from "./html-filters.js";
export * from "./list-filters.js";
export * from "./number-filters.js";
export * from "./text-filters.js";
