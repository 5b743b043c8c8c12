// The terms of a download, and the errors that say it broke them. This loads no library.
import type { SourceQuery } from "../../../core/api/dependencies.js";
import type { Build } from "../../../core/api/index.js";
import { FETCH_TIMEOUT, OFFLINE } from "../settings.js";

export interface Network extends Pick<
  SourceQuery,
  "build" | "offline" | "idleSeconds" | "maxBytes" | "onInterrupt"
> {
  /** `maxBytes` is not MAX_ARCHIVE_SIZE, and the user cannot raise it. */
  readonly hasFixedLimit?: boolean;
}

export const isOffline = ({ declared }: Build): boolean => declared.setting(OFFLINE)?.get() === true;

/** For what is no source dependency. The settings are absent where the deps plugin is disabled. */
export const networkOf = (build: Build, maxBytes = Infinity): Network => ({
  build,
  offline: isOffline(build),
  idleSeconds: build.declared.setting(FETCH_TIMEOUT)?.get() ?? 60,
  maxBytes,
  hasFixedLimit: true,
  onInterrupt: build.onInterrupt,
});

export const offlineError = (): Error =>
  new Error("it is not in the download cache. Run tsmk once without OFFLINE.");

export function sizeError({ maxBytes, hasFixedLimit }: Network, fault = "is larger than"): Error {
  const fix = hasFixedLimit ? ", the limit. Check the address" : ". If that is right, raise MAX_ARCHIVE_SIZE";
  return new Error(`it ${fault} ${maxBytes / 1024 / 1024} MB${fix}.`);
}
