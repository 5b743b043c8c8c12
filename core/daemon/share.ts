// The memory that the scout's two threads share.

/** In the control array: the number of the present look, and how far the first thread has come. */
export const [LOOK, FRONT] = [0, 1];
/** mtime, ctime, size, inode and mode, which is 0 where nothing is. */
export const FIELDS = 5;

export interface Share {
  readonly paths: readonly string[];
  readonly stamps: Float64Array;
  /** For each path, the look that its stamp belongs to. It is written last. */
  readonly looks: Int32Array;
}
