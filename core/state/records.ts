// What is known of each task's last run: one folder per task, so that an edit rewrites one record.
import { isFolder, statIfPresent } from "../base/paths.js";
import { stampOf, type Stamp } from "../base/stamps.js";
import type { Environment } from "./environment.js";
import { FileStateTable, type PackedTable } from "./file-state-table.js";
import { withSharedRows, type InputSharing, type SharedRows } from "./shared-inputs.js";
import { readState, writeState } from "./state-file.js";
import { readdirSync, rmSync, statSync } from "node:fs";
import { resolve } from "node:path";

/** Whose a record is. */
export interface Owner {
  readonly name: string;
  readonly app: string | undefined;
  /** The `-f` file of the run, or "". Tasks of one config are not obsolete for being absent from another. */
  readonly config: string;
  readonly kept: boolean;
  readonly outputFolders: readonly string[];
}

export interface TaskRecord {
  readonly owner: Owner;
  /** "raced": an input changed while the task ran. */
  readonly status: "done" | "failed" | "raced" | "damaged";
  readonly signature: Readonly<Record<string, string>>;
  /** The declared inputs first, then the discovered ones. */
  readonly inputs: FileStateTable;
  readonly declaredCount: number;
  /** The shared table that holds some of the inputs' rows. */
  readonly sharedInputs?: string;
  readonly outputs: FileStateTable;
  /** Verified, but not the task's to delete. */
  readonly left: FileStateTable;
  /** Those of `left` that it wrote whole. */
  readonly remade?: readonly string[];
  /** The task's to delete, but not verified. */
  readonly scratch: readonly string[];
  /** It has made its declared outputs from nothing, so they are safe to delete before a run. */
  readonly createsOutputs: boolean;
  /** Only for a task whose commands were observed. */
  readonly environment?: Environment;
  /** Why it has to run every time. */
  readonly sideEffect?: string;
  /** Why it has to run again once there is no watch. */
  readonly provisional?: string;
  /** It printed something, and left no file. */
  readonly hasOnlyPrinted?: boolean;
  readonly memo: unknown;
  /** How long the work last took to do in full. */
  readonly milliseconds?: number;
}

/** Written before a run and removed after it: one that is found marks a run that was cut short. */
export interface Claim {
  readonly owner: Owner;
  readonly paths: readonly string[];
}

type Tables = "inputs" | "outputs" | "left";
type StoredRecord = Omit<TaskRecord, Tables | "sharedInputs"> &
  Record<Tables, PackedTable> & { readonly sharedRows?: SharedRows };

export const recordFileIn = (slotFolder: string): string => `${slotFolder}/record`;

const stateFolderOf = (recordFile: string): string => resolve(recordFile, "../../../..");

export function readRecord(file: string): TaskRecord | undefined {
  const stored = readState<StoredRecord>(file);
  if (stored === undefined) return undefined;
  const { sharedRows, ...rest } = stored;
  const record = {
    ...rest,
    inputs: FileStateTable.unpack(stored.inputs),
    outputs: FileStateTable.unpack(stored.outputs),
    left: FileStateTable.unpack(stored.left),
  };
  if (sharedRows === undefined) return record;
  const inputs = withSharedRows(stateFolderOf(file), record.inputs, sharedRows);
  // Without its inputs the record proves nothing fresh, but still tells which files are the task's own.
  if (inputs === undefined) return { ...record, status: "damaged", declaredCount: 0, memo: undefined };
  return { ...record, inputs, sharedInputs: sharedRows.name };
}

/** Records by their files, to spare parsing them again. */
export type ParsedRecords = Map<string, readonly [Stamp, TaskRecord]>;

/** The files of one task's state. */
export class RecordSlot {
  readonly set: string;
  readonly id: string;
  /** Absolute. */
  readonly folder: string;
  readonly file: string;
  readonly #parsed: ParsedRecords | undefined;

  /** `stateFolder` is absolute. */
  constructor(stateFolder: string, set: string, id: string, parsed?: ParsedRecords) {
    this.#parsed = parsed;
    this.set = set;
    this.id = id;
    this.folder = `${stateFolder}/tasks/${set}/${id}`;
    this.file = recordFileIn(this.folder);
  }

  read(): TaskRecord | undefined {
    if (this.#parsed === undefined) return readRecord(this.file);
    const stamp = statIfPresent(this.file);
    const [knownStamp, known] = this.#parsed.get(this.file) ?? [];
    if (stamp !== undefined && stamp.ctimeMs === knownStamp?.ctimeMs && stamp.ino === knownStamp.ino)
      return known;
    const record = readRecord(this.file);
    if (record !== undefined && stamp !== undefined) this.#parsed.set(this.file, [stamp, record]);
    else this.#parsed.delete(this.file);
    return record;
  }

  /** Also ends the claim. With `sharing`, rows that other records have too are stored once. */
  write(record: TaskRecord, sharing?: InputSharing): void {
    const { sharedInputs, ...rest } = record;
    const { own, shared } = sharing?.split(stateFolderOf(this.file), record.inputs, sharedInputs) ?? {
      own: record.inputs,
    };
    writeState(this.file, { ...rest, inputs: own, sharedRows: shared });
    this.#parsed?.set(this.file, [statSync(this.file), { ...record, sharedInputs: shared?.name }]);
    this.endClaim();
  }

  endClaim(): void {
    rmSync(`${this.folder}/claim`, { force: true });
  }

  isClaimed(): boolean {
    return stampOf(`${this.folder}/claim`) !== undefined;
  }

  readClaim(): Claim | undefined {
    return readState<Claim>(`${this.folder}/claim`);
  }

  /** Returns the time by the file system's clock, which is the one that stamps the inputs. */
  writeClaim(claim: Claim): number {
    writeState(`${this.folder}/claim`, claim);
    return statSync(`${this.folder}/claim`).ctimeMs;
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}

const namesIn = (folder: string): string[] => (isFolder(folder) ? readdirSync(folder) : []);

export const recordedSets = (stateFolder: string): string[] => namesIn(`${stateFolder}/tasks`);

export const slotsOf = (stateFolder: string, set: string): RecordSlot[] =>
  namesIn(`${stateFolder}/tasks/${set}`).map((id) => new RecordSlot(stateFolder, set, id));

export const allSlots = (stateFolder: string): RecordSlot[] =>
  recordedSets(stateFolder).flatMap((set) => slotsOf(stateFolder, set));

/** The shared tables that the records name. */
export const sharedInputsIn = (stateFolder: string): Set<string | undefined> =>
  new Set(allSlots(stateFolder).map(({ file }) => readState<StoredRecord>(file)?.sharedRows?.name));
