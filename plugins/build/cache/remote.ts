// A cache server, by the Turborepo Remote Cache API or by plain GET and PUT. No fault of its fails a build.
import { unescape } from "node:querystring";
import type { Build, CacheStore, Setting } from "../../../core/api/index.js";
import {
  MAX_ENTRY_BYTES,
  ReportedFailure,
  Stalled,
  UsageError,
  describeError,
  errorCode,
  redact,
} from "../../../core/kit.js";
import { Client, Oversized, type Reply } from "./client.js";
import { KEY_VARIABLE, seal, unseal } from "./envelope.js";

const TOKEN_VARIABLE = "REMOTE_CACHE_TOKEN";
const ARTIFACTS = "v8/artifacts";
/** With room for the list of files. */
const MAX_BYTES = MAX_ENTRY_BYTES + 32 * 1024 * 1024;

export interface RemoteSettings {
  readonly url: Setting<string>;
  readonly writes: Setting<boolean>;
  readonly protocol: Setting<string>;
  readonly team: Setting<string>;
  readonly seconds: Setting<number>;
}

function authorizationFor(url: URL): string | undefined {
  const login = url.username && `${unescape(url.username)}:${unescape(url.password)}`;
  const token = process.env[TOKEN_VARIABLE]?.trim() || login;
  if (token === "") return undefined;
  if (token.includes(":")) return `Basic ${Buffer.from(token).toString("base64")}`;
  if (/^[!-~]+$/.test(token)) return `Bearer ${token}`;
  throw new UsageError(
    `${TOKEN_VARIABLE} holds a space or a letter that no token has. Set it to the token alone.`,
  );
}

function faultOf(error: unknown): string {
  const code = errorCode(error) ?? "";
  if (error instanceof Stalled) return "is too slow. Check the server, or raise REMOTE_CACHE_TIMEOUT";
  if (/CERT|SIGNATURE/.test(code))
    return `has a certificate that is not trusted (${code}). Name its authority as cafile in .npmrc`;
  if (/^(ECONNRESET|EPIPE)$/.test(code)) return "broke off a transfer. Check the server and the network";
  return `cannot be reached (${code || describeError(error)}). Check the address, the network and the proxy`;
}

class RemoteStore implements CacheStore {
  readonly #build: Build;
  readonly #settings: RemoteSettings;
  readonly #url: URL;
  readonly #client: Client;
  readonly #key = process.env[KEY_VARIABLE] ?? "";
  #isTurbo: Promise<boolean> | undefined;
  #writes: boolean;
  #isOff = false;
  #hasWarned = false;

  constructor(build: Build, settings: RemoteSettings, url: URL) {
    this.#build = build;
    this.#settings = settings;
    this.#client = new Client(build, authorizationFor(url), settings.seconds.get(), MAX_BYTES);
    this.#url = Object.assign(url, { username: "", password: "", hash: "" });
    this.#writes = settings.writes.get();
  }

  async get(name: string): Promise<Uint8Array | undefined> {
    const reply = await this.#ask(name);
    if (reply === undefined || reply.status === 404) return undefined;
    if (reply.status !== 200) return void this.#giveUp(this.#refusal(reply));
    const entry = await unseal(name, reply.body, this.#key, MAX_BYTES);
    return typeof entry === "string" ? void this.reject(name, entry) : entry;
  }

  async put(name: string, entry: Uint8Array): Promise<void> {
    if (!this.#writes || this.#isOff) return;
    const reply = await this.#ask(name, await seal(name, entry, this.#key));
    if (reply === undefined || reply.status === 200) return;
    if (reply.status === 413) return this.#warn(`refused an entry as too large. Raise the server's limit.`);
    this.#writes = false;
    this.#warn(`${this.#refusal(reply)}. This run stores nothing there.`);
  }

  reject(name: string, cause: string): void {
    this.#warn(`gave an entry that ${cause}, so its task runs. If this recurs, delete ${name} there.`);
  }

  #refusal({ status }: Reply): string {
    const fix =
      status === 401 || status === 403
        ? `Check ${TOKEN_VARIABLE} and its rights`
        : "Check the URL and the server";
    return `answered ${status}. ${fix}`;
  }

  #addressOf(path: string, isTurbo: boolean): string {
    const url = new URL(this.#url);
    const team = this.#settings.team.get();
    url.pathname = [url.pathname.replace(/\/+$/, ""), ...(isTurbo ? [ARTIFACTS] : []), path].join("/");
    if (isTurbo) url.searchParams.set(team.startsWith("team_") ? "teamId" : "slug", team);
    return url.href;
  }

  /** A server of that API tells its status; any other has no such file. */
  async #speaksTurbo(): Promise<boolean> {
    const protocol = this.#settings.protocol.get();
    if (protocol !== "auto") return protocol === "turbo";
    const reply = await this.#client.send(this.#addressOf("status", true));
    if (reply.status === 401 || reply.status >= 500) this.#giveUp(this.#refusal(reply));
    return /"status"\s*:/.test(reply.body.toString("utf8", 0, 1000));
  }

  async #ask(name: string, body?: Buffer): Promise<Reply | undefined> {
    if (this.#isOff) return undefined;
    try {
      return await this.#client.send(
        this.#addressOf(name, await (this.#isTurbo ??= this.#speaksTurbo())),
        body,
      );
    } catch (error) {
      if (error instanceof Oversized) this.reject(name, `is larger than ${MAX_BYTES >> 20} MB`);
      if (error instanceof Oversized || error instanceof ReportedFailure) this.#giveUp(undefined);
      else this.#giveUp(faultOf(error));
      return undefined;
    }
  }

  #giveUp(fault: string | undefined): void {
    if (fault !== undefined) this.#warn(`${fault}. This run goes on without it.`);
    this.#isOff = true;
    this.#client.close();
  }

  #warn(text: string): void {
    if (!this.#hasWarned && !this.#isOff) this.#build.warn(`the cache at ${this.#url.origin} ${text}`);
    this.#hasWarned = true;
  }
}

export function openRemote(build: Build, settings: RemoteSettings): CacheStore {
  const [given, protocol] = [settings.url.get(), settings.protocol.get()];
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (url === undefined || !/^https?:$/.test(url.protocol))
    throw new UsageError(
      `REMOTE_CACHE: "${redact(given).replace(/^[^/]*@/, "")}" is no URL of a server. Start it with https:// or http://.`,
    );
  if (!["auto", "turbo", "http"].includes(protocol))
    throw new UsageError(`REMOTE_CACHE_API: no protocol "${protocol}". Write turbo, http or auto.`);
  return new RemoteStore(build, settings, url);
}
