// A call that waits for the listener can be interrupted by a signal, which `stat` or `open` otherwise never is.
//
// Most programs have interrupted calls restarted. dash and BusyBox do not, and would take a file for absent
// if a job ended while they asked for it. They wait for jobs in ways that a restart does not change.
import { setBitsAt, wordArgument } from "./call.js";
import { programOf } from "./processes.js";

const SA_RESTART = 0x10000000;
/** In the kernel's `struct sigaction`. */
const FLAGS_OFFSET = 8;
const SHELL = /\/((a|ba|da|k|mk|z)?sh|busybox)$/;

/** For a call that sets the handler of a child's end. */
export function restartCallsInShell(thread: number): void {
  const action = wordArgument(1);
  if (action !== 0 && SHELL.test(programOf(thread))) setBitsAt(action + FLAGS_OFFSET, SA_RESTART);
}
