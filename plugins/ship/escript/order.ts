// What is to go into one escript.
import type { App } from "../../../core/api/index.js";
import type { Unit } from "../../build/compile/exports.js";

export interface Order {
  readonly app: App;
  readonly units: readonly Unit[];
  readonly file: string;
  readonly main: string;
  readonly firstLine: string;
  readonly files: readonly string[];
  readonly external: readonly string[];
}
