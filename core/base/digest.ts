// The short SHA-256 digests by which tsmk compares contents. That of an executable file has an "x" added.
import { hash } from "node:crypto";

export const DIGEST_LENGTH = 22;

export const digestOf = (content: string | Uint8Array): string =>
  hash("sha256", content, "base64url").slice(0, DIGEST_LENGTH);

/** The same in hexadecimal, for a file's name on a disk that may ignore case. */
export const hexDigestOf = (text: string): string => Buffer.from(digestOf(text), "base64url").toString("hex");

/** Whether a file's digest is of the content that has this SHA-256. */
export const isDigestOf = (digest: string, sha256: Buffer): boolean =>
  digest.startsWith(sha256.toString("base64url").slice(0, DIGEST_LENGTH));

export const isExecutable = (digest: string): boolean => digest.length > DIGEST_LENGTH;
