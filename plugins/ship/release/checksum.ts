// The checksums of a release's manifest.
import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";

const chunk = Buffer.allocUnsafeSlow(1024 * 1024);

/** SHA-256, read in parts since a file may be larger than the memory. */
export function checksumOf(file: string): Buffer {
  const [descriptor, whole] = [openSync(file, "r"), createHash("sha256")];
  try {
    for (let length; (length = readSync(descriptor, chunk)) > 0;) whole.update(chunk.subarray(0, length));
    return whole.digest();
  } finally {
    closeSync(descriptor);
  }
}
