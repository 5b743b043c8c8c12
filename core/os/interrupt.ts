// Ctrl-C and its relatives.
import { ReportedFailure } from "../base/errors.js";

const SIGNAL_NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGTERM: 15 } as const;
export type StopSignal = keyof typeof SIGNAL_NUMBERS;

/** How long children and functions get to stop by themselves. */
export const GRACE_MS = 2000;

export class Interrupt {
  signal: StopSignal | undefined;
  /** While a program has the terminal, Ctrl-C is meant for that. */
  leavesCtrlC = false;
  readonly #listeners = new Set<(signal: StopSignal) => void>();

  listen(): void {
    for (const signal of Object.keys(SIGNAL_NUMBERS) as StopSignal[]) {
      process.on(signal, () => {
        if (signal === "SIGINT" && this.leavesCtrlC) return;
        this.signal ??= signal;
        for (const listener of this.#listeners) listener(signal);
      });
    }
  }

  get exitStatus(): number | undefined {
    return this.signal && 128 + SIGNAL_NUMBERS[this.signal];
  }

  /** Calls `listener` on each signal. Returns a function that cancels this. */
  on(listener: (signal: StopSignal) => void): () => void {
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
