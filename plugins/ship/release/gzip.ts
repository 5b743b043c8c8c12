// One gzip stream from pieces that are compressed apart: side by side, and only when they are new.
import {
  closeSync,
  mkdirSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { promisify } from "node:util";
import { constants, crc32, deflateRaw } from "node:zlib";
import type { Job } from "../../../core/api/index.js";
import { digestOf, readState, replaceFile, writeState } from "../../../core/kit.js";

export interface Piece {
  /** Stands for its content. */
  readonly key: string;
  /** The folder that keeps it for other projects. Otherwise only the last archive does. */
  readonly keptIn?: string;
  read(): Buffer;
}

interface Packed {
  readonly bytes: Buffer;
  /** Of the content. */
  readonly crc: number;
  readonly length: number;
}

/** `check` is the CRC of the compressed bytes, since whatever holds them may have changed. */
type Place = readonly [offset: number, size: number, check: number, crc: number, length: number];
interface Index {
  readonly file: string;
  readonly places: Readonly<Record<string, Place>>;
}

/** No name, no time, and Unix as the system. */
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3]);
const LAST_BLOCK = Buffer.from([3, 0]);
/** A fifth faster than the usual 6, for half a percent more bytes. */
const LEVEL = 5;
const POLYNOMIAL = 0xedb88320;
const ONE = 0x80000000;

/** Polynomials modulo the CRC's own, with the lowest power in the highest bit. */
function multiply(a: number, b: number): number {
  let product = 0;
  for (let bit = ONE; bit !== 0; bit >>>= 1, b = b & 1 ? (b >>> 1) ^ POLYNOMIAL : b >>> 1)
    if (a & bit) product ^= b;
  return product >>> 0;
}

/** The CRC of two contents in a row: the first's, moved on by the second's length, plus the second's. */
function joinCrcs(first: number, second: number, secondLength: number): number {
  let moved = first;
  for (
    let power = ONE >>> 8, rest = secondLength;
    rest > 0;
    power = multiply(power, power), rest = Math.floor(rest / 2)
  )
    if (rest % 2 === 1) moved = multiply(moved, power);
  return (moved ^ second) >>> 0;
}

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32LE(value % 2 ** 32, 4 * index));
  return bytes;
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    // It is only a cache.
    return undefined;
  }
}

async function compress(content: Buffer): Promise<Packed> {
  // With room for all of it, the thread pool needs this thread only at the end.
  const bytes = promisify(deflateRaw)(content, {
    level: LEVEL,
    finishFlush: constants.Z_SYNC_FLUSH,
    chunkSize: content.length + 4096,
  });
  return { crc: crc32(content), length: content.length, bytes: await bytes };
}

async function compressKept(piece: Piece, file: string): Promise<Packed> {
  const kept = attempt(() => readFileSync(file));
  if (kept !== undefined && kept.length > 12 && kept.readUInt32LE(0) === crc32(kept.subarray(4)))
    return { crc: kept.readUInt32LE(4), length: kept.readUInt32LE(8), bytes: kept.subarray(12) };
  const packed = await compress(piece.read());
  const body = Buffer.concat([words(packed.crc, packed.length), packed.bytes]);
  attempt(() => replaceFile(file, Buffer.concat([words(crc32(body)), body])));
  return packed;
}

/** The bytes depend on the pieces alone, and not on which of them were kept. */
export async function writeGzip(
  job: Job,
  file: string,
  pieces: readonly Piece[],
  jobLimit: number,
): Promise<void> {
  const indexFile = `${job.stateFolder}/pieces`;
  const last = readState<Index>(indexFile);
  // Before the claim, which deletes the archive of another version.
  const old = last && attempt(() => openSync(last.file, "r"));
  const draft = `${file}.tmp`;
  job.claim([file, draft]);
  mkdirSync(file.replace(/\/[^/]*$/, ""), { recursive: true });
  const output = openSync(draft, "w");
  const keys = pieces.map(({ key }) =>
    Buffer.from(digestOf(`${process.versions.zlib} ${LEVEL} ${key}`), "base64url").toString("hex"),
  );
  const pack = async (index: number): Promise<Packed> => {
    const [piece, place] = [pieces[index]!, last?.places[keys[index]!]];
    if (old !== undefined && place !== undefined) {
      const [offset, size, check, crc, length] = place;
      const bytes = Buffer.allocUnsafe(size);
      if (attempt(() => readSync(old, bytes, 0, size, offset)) === size && crc32(bytes) === check)
        return { bytes, crc, length };
    }
    return piece.keptIn === undefined
      ? compress(piece.read())
      : compressKept(piece, `${piece.keptIn}/${keys[index]}`);
  };
  try {
    const places: Record<string, Place> = {};
    let [offset, crc, length, begun] = [HEADER.length, 0, 0, 0];
    const underway: Promise<Packed>[] = [];
    writeFileSync(output, HEADER);
    for (const key of keys) {
      while (begun < pieces.length && underway.length < Math.min(4 * jobLimit, 16)) {
        underway.push(pack(begun++));
        // Its failure is thrown when its turn comes.
        underway.at(-1)!.catch(() => {});
      }
      const packed = await underway.shift()!;
      writeFileSync(output, packed.bytes);
      places[key] = [offset, packed.bytes.length, crc32(packed.bytes), packed.crc, packed.length];
      offset += packed.bytes.length;
      crc = joinCrcs(crc, packed.crc, packed.length);
      length += packed.length;
    }
    writeFileSync(output, Buffer.concat([LAST_BLOCK, words(crc, length)]));
    renameSync(draft, file);
    job.wrote([file]);
    writeState(indexFile, { file, places } satisfies Index);
  } finally {
    for (const descriptor of [old, output]) if (descriptor !== undefined) closeSync(descriptor);
    rmSync(draft, { force: true });
  }
}
