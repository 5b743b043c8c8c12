// Tells the parts of a run that it was asked to stop, by Ctrl-C or another signal.
import { ReportedFailure } from "../base/errors.js";
import { CTRL_C, onStopSignal, statusAfter, type Signal } from "./system.js";

/** How long children and functions get to stop by themselves. */
export const GRACE_MS = 2000;

export class Interrupt {
  signal: Signal | undefined;
  /** While a program has the terminal, Ctrl-C is meant for that. */
  leavesCtrlC = false;
  readonly #listeners = new Set<(signal: Signal) => void>();

  listen(): void {
    onStopSignal((signal) => {
      if (signal !== CTRL_C || !this.leavesCtrlC) this.raise(signal);
    });
  }

  /** As if the process had got the signal. */
  raise(signal: Signal): void {
    this.signal ??= signal;
    for (const listener of this.#listeners) listener(signal);
  }

  get exitStatus(): number | undefined {
    return this.signal && statusAfter(this.signal);
  }

  /** Calls `listener` on each signal. Returns a function that cancels this. */
  on(listener: (signal: Signal) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  throwIfSignalled(): void {
    if (this.signal !== undefined) throw new ReportedFailure();
  }

  /** A function cannot be killed: after a signal, wait for it only a little longer than for children. */
  async bound(work: unknown): Promise<void> {
    let cancel = (): void => {};
    const abandoned = new Promise((_, reject) => {
      cancel = this.on(() => setTimeout(() => reject(new ReportedFailure()), GRACE_MS + 500));
    });
    try {
      await Promise.race([work, abandoned]);
    } finally {
      cancel();
    }
  }
}
