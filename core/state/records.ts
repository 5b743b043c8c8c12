// What is known of each task's last run: one folder per task, so that an edit rewrites one record.
import { readdirSync, rmSync, statSync } from "node:fs";
import { digestOf } from "../base/digest.js";
import { isFolder, statIfPresent } from "../base/paths.js";
import { stampOf, type Stamp } from "../base/stamps.js";
import { FileStateTable, type PackedTable } from "./file-state-table.js";
import { readState, writeState } from "./state-file.js";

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
  readonly status: "done" | "failed" | "raced";
  readonly signature: Readonly<Record<string, string>>;
  /** The declared inputs first, then the discovered ones. */
  readonly inputs: FileStateTable;
  readonly declaredCount: number;
  readonly outputs: FileStateTable;
  /** Verified, but not the task's to delete. */
  readonly left: FileStateTable;
  /** The task's to delete, but not verified. */
  readonly scratch: readonly string[];
  /** It has made its declared outputs from nothing, so they are safe to delete before a run. */
  readonly createsOutputs: boolean;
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
type StoredRecord = Omit<TaskRecord, Tables> & Record<Tables, PackedTable>;

export const recordFileIn = (slotFolder: string): string => `${slotFolder}/record`;

export function readRecord(file: string): TaskRecord | undefined {
  const stored = readState<StoredRecord>(file);
  if (stored === undefined) return undefined;
  const [inputs, outputs, left] = [stored.inputs, stored.outputs, stored.left].map(FileStateTable.unpack);
  return { ...stored, inputs: inputs!, outputs: outputs!, left: left! };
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
    const { file } = this;
    const [stamp, [knownStamp, known] = []] = [this.#parsed && statIfPresent(file), this.#parsed?.get(file)];
    if (stamp !== undefined && stamp.ctimeMs === knownStamp?.ctimeMs && stamp.ino === knownStamp.ino)
      return known;
    const record = readRecord(file);
    if (record === undefined) return void this.#parsed?.delete(file);
    if (stamp !== undefined) this.#parsed?.set(file, [stamp, record]);
    return record;
  }

  /** Also ends the claim. */
  write(record: TaskRecord): void {
    const { file } = this;
    writeState(file, record);
    this.#parsed?.set(file, [statSync(file), record]);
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

export const slotId = (taskName: string): string =>
  Buffer.from(digestOf(taskName), "base64url").toString("hex");

const namesIn = (folder: string): string[] => (isFolder(folder) ? readdirSync(folder) : []);

export const recordedSets = (stateFolder: string): string[] => namesIn(`${stateFolder}/tasks`);

export const slotsOf = (stateFolder: string, set: string): RecordSlot[] =>
  namesIn(`${stateFolder}/tasks/${set}`).map((id) => new RecordSlot(stateFolder, set, id));

export const allSlots = (stateFolder: string): RecordSlot[] =>
  recordedSets(stateFolder).flatMap((set) => slotsOf(stateFolder, set));
