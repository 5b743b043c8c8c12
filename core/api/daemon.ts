// The daemon, as plugins see it.

/** @internal */
export interface DaemonLimits {
  readonly megabytes: number;
  readonly idleSeconds: number;
}
