/**
 * Identifies the sender of a request. The cookie holds all that the server needs to know, so a login outlasts a
 * restart.
 */
import type { IncomingMessage } from "node:http";
import { isRepositoryName, OrreryError } from "@orrery/protocol";
import { isEncrypted, type ExplorerOptions } from "../options.js";

const PENDING_SECONDS = 15 * 60;

/** A name is all that an unsecured repository asks for. */
export type Credentials = { readonly token: string } | { readonly user?: string };

export interface Visitor {
  readonly repository: string;
  readonly url: string;
  readonly credentials: Credentials;
  /** The key is equal for requests about one repository with the same credentials. */
  readonly key: string;
  /** The network address, which identifies a visitor who is not authenticated yet. */
  readonly address: string;
  /** The secret of a login that has been begun at the issuer, or an empty string. */
  readonly pending: string;
}

export function visitorOf(request: IncomingMessage, options: ExplorerOptions): Visitor {
  const { headers } = request;
  const repository = String(headers["orrery-repository"] ?? "main");
  const url = repositoryUrl(repository, options);
  const cookies = headers.cookie?.split(/;\s*/) ?? [];
  const cookieOf = (name: string): string =>
    cookies.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1) ?? "";
  const cookie = cookieOf(cookieName(repository));
  const fields = new URLSearchParams(cookie);
  const token = fields.get("token");
  const user = fields.get("user") ?? undefined;
  return {
    repository,
    url,
    credentials: token ? { token } : { user },
    key: `${repository} ${cookie}`,
    address: addressOf(request, options),
    pending: cookieOf(pendingName(repository)),
  };
}

/** Returns the URL of a repository on the session service. */
export function repositoryUrl(repository: string, { serverUrl }: ExplorerOptions): string {
  if (!isRepositoryName(repository)) {
    throw new OrreryError("INVALID_ARGUMENT", "That cannot be a repository's name. Check the address.");
  }
  // `URL` would refuse a list of replicas.
  const [, scheme, servers] = /^(\w+):\/\/(?:[^/?#]*@)?([^/?#]*)/.exec(serverUrl) ?? [];
  return `${scheme}://${servers}/${repository}`;
}

/** Returns the sender's network address. */
export function addressOf({ headers, socket }: IncomingMessage, { explorerOrigin }: ExplorerOptions): string {
  // The last entry is the one that the proxy in front of this server has added.
  const forwarded = explorerOrigin && headers["x-forwarded-for"]?.toString().split(",").at(-1)?.trim();
  return forwarded || (socket.remoteAddress ?? "");
}

/** Returns the header that stores the credentials. Without credentials, the header deletes the cookie. */
export function cookieFor({ repository }: Visitor, options: ExplorerOptions, credentials?: Credentials): string {
  const value = new URLSearchParams(credentials).toString();
  return cookieHeader(`${cookieName(repository)}=${value}`, options, credentials ? undefined : 0);
}

/** Returns the header that stores a login's secret. Without a secret, the header deletes the cookie. */
export function pendingCookieFor({ repository }: Visitor, options: ExplorerOptions, secret = ""): string {
  return cookieHeader(`${pendingName(repository)}=${secret}`, options, secret === "" ? 0 : PENDING_SECONDS);
}

function cookieHeader(pair: string, options: ExplorerOptions, seconds: number | undefined): string {
  return [
    pair,
    "Path=/api; HttpOnly; SameSite=Strict",
    ...(isEncrypted(options) ? ["Secure"] : []),
    ...(seconds === undefined ? [] : [`Max-Age=${seconds}`]),
  ].join("; ");
}

function cookieName(repository: string): string {
  return `orrery-${repository}`;
}

/** This cannot be another repository's cookie, since no repository's name has a dot. */
function pendingName(repository: string): string {
  return `${cookieName(repository)}.login`;
}
