// An entry as it travels: a line with its signature, if it has one, and then the entry, gzipped.
import { createHmac, timingSafeEqual } from "node:crypto";
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { errorCode } from "../../../core/kit.js";

const FORMAT = "tsmk-remote-1";
export const KEY_VARIABLE = "REMOTE_CACHE_KEY";

const signatureOf = (key: string, name: string, body: Buffer): string =>
  createHmac("sha256", key).update(name).update(body).digest("hex");

export async function seal(name: string, entry: Uint8Array, key: string): Promise<Buffer> {
  const body = await promisify(gzip)(entry, { level: 3 });
  return Buffer.concat([Buffer.from(`${FORMAT} ${key && signatureOf(key, name, body)}\n`), body]);
}

/** Returns the entry, or what is wrong with it. With a key, nothing is unpacked before its signature holds. */
export async function unseal(
  name: string,
  sealed: Buffer,
  key: string,
  maxBytes: number,
): Promise<Buffer | string> {
  const [line, signature] =
    RegExp(`^${FORMAT} ([\\da-f]{64})?\n`).exec(sealed.toString("latin1", 0, 100)) ?? [];
  if (line === undefined) return "is damaged";
  const body = sealed.subarray(line.length);
  if (key !== "" && signature === undefined) return `is not signed, though ${KEY_VARIABLE} is set`;
  if (key !== "" && !timingSafeEqual(Buffer.from(signature!), Buffer.from(signatureOf(key, name, body))))
    return `does not bear the signature of ${KEY_VARIABLE}`;
  return promisify(gunzip)(body, { maxOutputLength: maxBytes, chunkSize: 256 * 1024 }).catch(
    (error: unknown) =>
      errorCode(error) === "ERR_BUFFER_TOO_LARGE"
        ? `unpacks to more than ${maxBytes >> 20} MB`
        : "is damaged",
  );
}
