// An archive, from a server or from this machine.
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import ssri from "ssri";
import type { FetchRequest, FetchResult } from "../../../core/api/dependencies.js";
import { statIfPresent } from "../../../core/kit.js";
import { downloadFile } from "../../shared/http/download.js";
import { sizeError } from "../../shared/http/network.js";
import { unpack, verify } from "./archive.js";

export async function fetch(request: FetchRequest): Promise<FetchResult> {
  const {
    args: [url = "", declared],
    base,
    destination,
    maxBytes,
    pin,
  } = request;
  if (declared !== undefined && !ssri.parse(declared, { strict: true })?.toString())
    throw new Error(`"${declared}" is no integrity. Write it as npm does, such as sha512-BASE64.`);
  const isRemote = /^https?:\/\//i.test(url);
  const file = isRemote
    ? `${destination}.tar`
    : url.startsWith("file:")
      ? fileURLToPath(url)
      : resolve(base, url);
  if (isRemote) await downloadFile(request, url, file);
  const stats = statIfPresent(file);
  if (!stats?.isFile()) throw new Error("that is no file. Write an https URL, or the path of an archive.");
  if (stats.size > maxBytes) throw sizeError(request);
  const integrity = await verify(file, [
    [declared, "its spec"],
    [pin?.["integrity"], "tsmk.lock"],
  ]);
  await unpack(request, file);
  return { pin: { integrity } };
}
