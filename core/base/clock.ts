// The clock by which work is timed.

/** Milliseconds since the process began. The first use of `performance` would cost a run more than one of them. */
export const now = (): number => process.uptime() * 1000;
