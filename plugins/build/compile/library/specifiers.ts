// The module names in a script or a declaration file that the compiler has emitted.
import { findSpecifiers as findAll, type Specifier } from "../../../shared/imports.js";

/** A string that is only the start of a name, as in `require("a" + b)`, is left out. */
export const findSpecifiers = (text: string, jsx: boolean): Specifier[] =>
  findAll(text, jsx).filter(({ isPrefix }) => !isPrefix);
