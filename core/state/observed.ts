// From what a command was seen to depend on to the keys of a record.
import type { ObservedInput } from "../api/trace.js";
import { relativeTo } from "../os/system.js";
import { linkTextKey, listingKey, presenceKey } from "./disk.js";
import { digestNames } from "./listing.js";

/** `digest` is given where the trace tells it. If the disk has another by now, the thing moved during the run. */
export function rowOf(root: string, input: ObservedInput): { key: string; digest?: string } {
  const path = relativeTo(root, input.path);
  switch (input.kind) {
    case "file":
      return { key: path };
    case "presence":
      return { key: presenceKey(path), digest: input.seen };
    case "link":
      return { key: linkTextKey(path), digest: `to ${input.target}` };
    case "listing":
      return {
        key: listingKey(path, input.leftOut),
        digest: input.names && digestNames(input.names, input.leftOut),
      };
  }
}
