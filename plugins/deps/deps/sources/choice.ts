// A dependency that was chosen, as the steps of a pass hand it on.
import type { DependencyKind } from "../../../../core/api/dependencies.js";
import type { Checkout } from "./checkout.js";
import type { Contents } from "./packages.js";
import type { Request } from "./requests.js";

export interface Choice {
  /** The one that won, with the command line's changes. */
  readonly request: Request;
  readonly requests: Request[];
  /** The kinds of the direct dependencies that lead to it, with `buildDeps` as `deps`. */
  readonly kinds: Set<DependencyKind>;
  /** It is fetched in this pass. */
  isWanted: boolean;
  checkout?: Checkout;
  contents?: Contents;
}
