// The page that opens an application's API documentation.
import type { App } from "../../../core/api/index.js";
import { joinPath } from "../../../core/kit.js";

export const overviewOf = ({ dir }: App): string => joinPath(dir, "doc/overview.md");
