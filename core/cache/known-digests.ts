// The digests of what checks have read, kept by their timestamps, so that an idle run does not hash node_modules again.
import { STATE_FOLDER, isFolder } from "../base/paths.js";
import { Disk, type FileStates } from "../state/disk.js";
import { FileStateTable, type FileState, type PackedTable } from "../state/file-state-table.js";
import { readState, writeState } from "../state/state-file.js";

const FILE = `${STATE_FOLDER}/check-digests`;
/** Above this, only the rows that the last run used are kept. */
const MAX_ROWS = 100_000;

/** A view of the disk at one moment. */
export class CheckView extends Disk {
  /** All that it has looked at. */
  readonly seen: FileStates = new Map();
  readonly #known: KnownDigests;

  constructor(root: string, known: KnownDigests) {
    super(root);
    this.#known = known;
    this.isTolerant = true;
  }

  override observe(key: string): FileState {
    let state = this.seen.get(key);
    if (state === undefined) {
      const known = this.#known.get(key);
      state = super.observe(key, known);
      this.seen.set(key, state);
      this.#known.set(key, state, state !== known);
    }
    return state;
  }
}

export class KnownDigests {
  readonly #stored: FileStateTable | undefined;
  readonly #used: FileStates = new Map();
  #hasNews = false;

  constructor() {
    const packed = readState<PackedTable>(FILE);
    this.#stored = packed && FileStateTable.unpack(packed);
  }

  get(key: string): FileState | undefined {
    return this.#used.get(key) ?? this.#stored?.get(key);
  }

  set(key: string, state: FileState, isNew: boolean): void {
    // Without timestamps it spares nothing.
    if (state.inode === 0) return;
    this.#used.set(key, state);
    this.#hasNews ||= isNew;
  }

  /** Checks run without the lock. Of two runs the later one wins, which costs the other a little hashing. */
  save(): void {
    if (!this.#hasNews || !isFolder(STATE_FOLDER)) return;
    const kept = (this.#stored?.keys.length ?? 0) < MAX_ROWS ? this.#stored : undefined;
    try {
      writeState(FILE, FileStateTable.from(this.#used, kept));
    } catch {
      // Another run may be cleaning the project.
    }
  }
}
