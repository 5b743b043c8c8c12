// One download through npm's client, with bounded retries, silence and size.
import { closeSync, openSync, writeFileSync } from "node:fs";
import fetch from "npm-registry-fetch";

import { ReportedFailure, Stalled, describeError, errorCode } from "../../../core/kit.js";
import { offlineError, sizeError, type Network } from "./network.js";
import { npmConfig, type NpmConfig } from "./npm-config.js";

export class NotFound extends Error {}

const MAX_RETRIES = 5;
const FIRST_PAUSE_MS = 500;
const MAX_PAUSE_MS = 10_000;
/** The library's own time-out counts from the start of a request, and would cut off a slow but live download. */
export const NO_TIMEOUT_MS = 24 * 3600 * 1000;
const PASSING_FAULTS =
  /^(ECONNRESET|ECONNREFUSED|ETIMEDOUT|EPIPE|EAI_AGAIN|EIDLETIMEOUT|ECONNECTIONTIMEOUT|Z_BUF_ERROR|ECUT)$/;

async function attempt(
  network: Network,
  uri: string,
  options: NpmConfig,
  idleMs: number,
  take: (bytes: Buffer) => void,
): Promise<void> {
  const controller = new AbortController();
  let stop: (error: Error) => void = () => {};
  const stopped = new Promise<never>((_, reject) => (stop = reject));
  const silence = setTimeout(
    () => stop(new Stalled(`the server sent nothing for ${idleMs / 1000} s.`)),
    idleMs,
  );
  const cancel = network.onInterrupt(() => stop(new ReportedFailure()));
  const transfer = async (): Promise<void> => {
    const own = {
      cache: undefined,
      offline: false,
      preferOffline: false,
      retry: { retries: 0 },
      timeout: NO_TIMEOUT_MS,
      signal: controller.signal,
    };
    const { headers, body } = await fetch(uri, { ...options, ...own });
    const promised = headers.get("content-encoding") ? 0 : Number(headers.get("content-length"));
    let size = 0;
    for await (const bytes of body) {
      if (controller.signal.aborted) return;
      silence.refresh();
      size += bytes.length;
      if (Math.max(size, promised) > network.maxBytes) throw sizeError(network);
      take(bytes);
    }
    if (size < promised) throw Object.assign(new Error("cut short"), { code: "ECUT" });
  };
  try {
    await Promise.race([transfer(), stopped]);
  } finally {
    clearTimeout(silence);
    cancel();
    controller.abort();
  }
}

function explain(error: unknown, status: number | undefined): Error {
  const code = errorCode(error) ?? "";
  if (error instanceof Stalled) return new Error(`${error.message} Try again, or raise FETCH_TIMEOUT.`);
  if (status === 401 || status === 403)
    return new Error(`the server answered ${status}. Check the token for it in .npmrc.`);
  if (status === 404)
    return new NotFound(
      "the server answered 404. Check the name or URL, and for a private one the token in .npmrc.",
    );
  if (status !== undefined) return new Error(`the server answered ${status}. Try again later.`);
  if (/^(ECONNRESET|EPIPE|Z_BUF_ERROR|ECUT)$/.test(code))
    return new Error("the download was cut short. Try again.");
  if (/CERT|SIGNATURE/.test(code))
    return new Error(
      `the server's certificate is not trusted (${code}). Name its authority as cafile in .npmrc.`,
    );
  if (/^(ECONN|ENOTFOUND|EAI_|ETIMEDOUT|E\w+UNREACH)/.test(code))
    return new Error(`the server cannot be reached (${code}). Check the address, the network and the proxy.`);
  return new Error(describeError(error));
}

/** `begin` is called for each attempt, and returns where its bytes go. `uri` may be a path in the registry of `extra.spec`. */
async function download(
  network: Network,
  uri: string,
  extra: NpmConfig,
  begin: () => (bytes: Buffer) => void,
): Promise<void> {
  if (network.offline) throw offlineError();
  const config = await npmConfig(network.build.project.root);
  const { retries = 2, minTimeout = FIRST_PAUSE_MS } = (config["retry"] ?? {}) as {
    retries?: number;
    minTimeout?: number;
  };
  const idleMs = Math.min(
    (network.idleSeconds || Infinity) * 1000,
    Number(config["timeout"]) || NO_TIMEOUT_MS,
  );
  for (let retry = 0; ; retry++) {
    try {
      return await attempt(network, uri, { ...config, ...extra }, idleMs, begin());
    } catch (error) {
      if (error instanceof ReportedFailure) throw error;
      const { statusCode: status, headers } = error as {
        statusCode?: number;
        headers?: Record<string, string[] | undefined>;
      };
      const mayPass =
        status === undefined
          ? PASSING_FAULTS.test(errorCode(error) ?? "")
          : status === 408 || status === 429 || status >= 500;
      if (!mayPass || retry >= Math.min(retries, MAX_RETRIES)) throw explain(error, status);
      const asked = Number(headers?.["retry-after"]?.[0]) * 1000 || 0;
      const pause = Math.min(
        Math.max(asked, Math.min(minTimeout, FIRST_PAUSE_MS) * 2 ** retry),
        MAX_PAUSE_MS,
      );
      await new Promise((resolve, reject) => {
        const cancel = network.onInterrupt(() => reject(new ReportedFailure()));
        setTimeout(() => resolve(cancel()), pause);
      });
    }
  }
}

export async function downloadBytes(network: Network, uri: string, extra: NpmConfig = {}): Promise<Buffer> {
  let parts: Buffer[] = [];
  await download(network, uri, extra, () => {
    const own: Buffer[] = (parts = []);
    return (bytes) => own.push(bytes);
  });
  return Buffer.concat(parts);
}

export async function downloadFile(
  network: Network,
  uri: string,
  file: string,
  extra: NpmConfig = {},
): Promise<void> {
  let descriptor: number | undefined;
  const close = (): void => void (descriptor !== undefined && closeSync(descriptor));
  await download(network, uri, extra, () => {
    close();
    descriptor = openSync(file, "w");
    return (bytes) => writeFileSync(descriptor!, bytes);
  }).finally(close);
}
