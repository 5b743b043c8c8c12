// The daemon, as plugins see it.

/** @internal */
export interface DaemonLimits {
  /** For one worker, with the processes that it has started. */
  readonly megabytes: number;
  /** For the daemons of all projects, with their workers. */
  readonly totalMegabytes: number;
  readonly idleSeconds: number;
}

/** @internal Work for a program that the daemon keeps running as its child. */
export interface WorkerCall {
  /** What `tsmk daemon` calls the worker. */
  readonly name: string;
  /** Absolute: a script that calls `serveCalls`. */
  readonly script: string;
  /** Calls with the same script and key reach the same process. */
  readonly key: string;
  /** JSON. It passes through a file, so it must hold no secret. */
  readonly message: unknown;
  /** After this long without a reply, the worker is killed. */
  readonly timeoutMs: number;
}

/** @internal `failure` says why there is no reply. */
export type WorkerResult<Reply = unknown> = { readonly reply: Reply } | { readonly failure: string };
