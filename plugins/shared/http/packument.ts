// A registry's document on a package: its versions and tags.
import { isRecord } from "../../../core/kit.js";
import { downloadBytes } from "./download.js";
import type { Network } from "./network.js";

const MAX_BYTES = 256 * 1024 * 1024;
const ABBREVIATED = "application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8, */*";

/** Without `registry`, .npmrc tells which. Only the full document has the dates of the versions. */
export async function downloadPackument(
  network: Network,
  name: string,
  { registry, needsDates }: { registry?: string; needsDates?: boolean },
): Promise<Readonly<Record<string, unknown>>> {
  const bytes = await downloadBytes(
    { ...network, maxBytes: MAX_BYTES, hasFixedLimit: true },
    `${registry?.replace(/\/$/, "") ?? ""}/${name.replace("/", "%2f")}`,
    {
      ...(registry === undefined ? { spec: name } : { registry }),
      headers: { accept: needsDates ? "application/json" : ABBREVIATED },
    },
  );
  try {
    const packument: unknown = JSON.parse(bytes.toString());
    if (isRecord(packument)) return packument;
  } catch {
    // The same answer fits.
  }
  throw new Error("the answer is not that of a registry. Check the registry's address in .npmrc.");
}
