// The tracer's main loop: takes each call that the filter holds up, notes it in the traces of its session, and lets it go on.
//
// Each command leads a session of its own, so a call's session tells whose it is, even after its parents have gone.
import { writeFileSync } from "node:fs";
import { callAbi, callNumber, callerId, notification, textArgument } from "./call.js";
import { HANDLERS, type RecordedCall, type Scene } from "./handlers.js";
import { allocate, getsid, ioctl, poll } from "./libc.js";
import { ANY_TRACER, MESSAGE_FOLDER, type Message } from "./messages.js";
import { ProcessTable, familyOf } from "./processes.js";
import { Recording } from "./recording.js";
import { restartCallsInShell } from "./restart.js";
import { OWN_ABI, REPORTED_CALLS, type CallName } from "./system-calls.js";

const RECEIVE = 0xc0502100;
const SEND = 0xc0182101;
const SET_FLAGS = 0x40082104;
/** From Linux 6.6: the caller and the listener take turns on one processor. */
const SYNC_WAKE_UP = 1;
const CONTINUE = 1;
const POLLIN = 1;

/** Where the path stands in the calls that can carry a message. */
const MESSAGE_ARGUMENT: Partial<Record<CallName, number>> = { access: 0, faccessat: 1, faccessat2: 1 };

class Listener {
  isClosing = false;
  readonly #processes = new ProcessTable();
  readonly #recordings = new Map<string, Recording>();
  /** A command of a nested tsmk belongs to the outer command's trace too. */
  readonly #bySession = new Map<number, readonly Recording[]>();
  /** By the process whose next child will join it. */
  readonly #expected = new Map<number, Recording>();

  /** Returns whether it was a message, which the kernel is not to see. */
  handleCall(): boolean {
    const thread = callerId();
    const session = getsid(thread);
    const name = callAbi() === OWN_ABI ? REPORTED_CALLS.get(callNumber()) : undefined;
    try {
      if (name !== undefined && this.#takeMessage(name, thread, session)) return true;
      if (name === "setsid") this.#openSession(thread, session);
      else if (name === "rt_sigaction") restartCallsInShell(thread);
      else this.#record(name, thread, session);
    } catch (error) {
      const cause = error instanceof Error ? error.message : String(error);
      for (const { recording, actor } of this.#scenesOf(thread, session))
        recording.note("blind spot", cause, actor);
    }
    return false;
  }

  #scenesOf(thread: number, session: number): Scene[] {
    const recordings = this.#bySession.get(session);
    if (recordings === undefined) return [];
    const process = this.#processes.of(thread, session);
    return recordings.map((recording) => ({ recording, thread, actor: recording.actorOf(process, thread) }));
  }

  #record(name: RecordedCall | undefined, thread: number, session: number): void {
    const scenes = this.#scenesOf(thread, session);
    for (const scene of scenes) {
      if (name === undefined) scene.recording.note("blind spot", "it is a 32-bit program", scene.actor);
      else HANDLERS[name](scene);
    }
    if (scenes[0]?.startsProgram) this.#processes.of(thread, session).startsProgram();
  }

  #openSession(thread: number, session: number): void {
    const { pid, parentPid } = familyOf(thread);
    const expected = this.#expected.get(parentPid);
    this.#expected.delete(parentPid);
    const outer = this.#bySession.get(session) ?? [];
    const recordings = expected === undefined ? outer : [...outer, expected];
    if (recordings.length === 0) return void this.#bySession.delete(pid);
    this.#processes.of(thread, session).session = pid;
    this.#bySession.set(pid, recordings);
    for (const recording of recordings) recording.sessions.add(pid);
  }

  #takeMessage(name: CallName, thread: number, session: number): boolean {
    const index = MESSAGE_ARGUMENT[name];
    const path = index === undefined ? undefined : textArgument(index);
    if (!path?.startsWith(MESSAGE_FOLDER)) return path === ANY_TRACER;
    const message = JSON.parse(path.slice(MESSAGE_FOLDER.length)) as Message;
    if (message.type === "expect") this.#expect(message.trace, thread);
    else if (message.type === "finish") this.#finish(message.trace, message.file);
    else if (message.type === "close") this.isClosing = true;
    else if (message.type === "section")
      this.#processes.of(thread, session).enterSection(thread, message.name);
    else if (message.type === "note")
      for (const { recording, actor } of this.#scenesOf(thread, session))
        recording.note(message.kind, message.text, actor);
    return true;
  }

  #expect(trace: string, thread: number): void {
    if (!this.#recordings.has(trace)) this.#recordings.set(trace, new Recording());
    this.#expected.set(familyOf(thread).pid, this.#recordings.get(trace)!);
  }

  #finish(trace: string, file: string): void {
    const recording = this.#recordings.get(trace) ?? new Recording();
    this.#recordings.delete(trace);
    for (const session of recording.sessions) {
      const others = this.#bySession.get(session)?.filter((each) => each !== recording) ?? [];
      if (others.length > 0) this.#bySession.set(session, others);
      else this.#bySession.delete(session);
    }
    this.#processes.keepOnly((session) => this.#bySession.has(session));
    const result = { ...recording.finish(), sessions: [...recording.sessions] };
    writeFileSync(file, JSON.stringify(result), { flag: "wx", mode: 0o600 });
  }
}

/** Returns once no process is under the filter any more. Without a listener their calls would fail. */
export function listen(descriptor: number): void {
  const listener = new Listener();
  /** `struct seccomp_notif_resp` */
  const response = allocate(24);
  /** `struct pollfd` */
  const waiting = allocate(8);
  waiting.bytes.writeInt32LE(descriptor, 0);
  waiting.bytes.writeInt16LE(POLLIN, 4);
  ioctl(descriptor, SET_FLAGS, SYNC_WAKE_UP);
  for (;;) {
    // Only `poll` tells that the last one has gone. Until then it would be one more call for each.
    if (listener.isClosing) {
      if (poll(waiting.address, 1, -1) < 0) continue;
      if ((waiting.bytes.readInt16LE(6) & POLLIN) === 0) return;
    }
    notification.bytes.fill(0);
    if (ioctl(descriptor, RECEIVE, notification.address) !== 0) continue;
    const isAnswered = listener.handleCall();
    notification.bytes.copy(response.bytes, 0, 0, 8);
    response.bytes.writeUInt32LE(isAnswered ? 0 : CONTINUE, 20);
    ioctl(descriptor, SEND, response.address);
  }
}
