/** Who is asking. The cookie holds all that the server needs to know, so a login outlasts a restart. */
import type { IncomingMessage } from "node:http";
import { isRepositoryName, OrreryError } from "@orrery/protocol";
import { isEncrypted, type ExplorerOptions } from "../options.js";

/** A name is all that an unsecured repository asks for. */
export type Credentials = { readonly token: string } | { readonly user?: string };

export interface Visitor {
  readonly repository: string;
  readonly url: string;
  readonly credentials: Credentials;
  /** Equal for requests about one repository with the same credentials. */
  readonly key: string;
}

export function visitorOf({ headers }: IncomingMessage, { serverUrl }: ExplorerOptions): Visitor {
  const repository = String(headers["orrery-repository"] ?? "main");
  if (!isRepositoryName(repository)) {
    throw new OrreryError("INVALID_ARGUMENT", "That cannot be a repository's name. Check the address.");
  }
  const prefix = `${cookieName(repository)}=`;
  const cookie = headers.cookie?.split(/;\s*/).find((pair) => pair.startsWith(prefix)) ?? prefix;
  const fields = new URLSearchParams(cookie.slice(prefix.length));
  const [token, user] = [fields.get("token"), fields.get("user") ?? undefined];
  // `URL` would refuse a list of replicas.
  const [, scheme, servers] = /^(\w+):\/\/(?:[^/?#]*@)?([^/?#]*)/.exec(serverUrl) ?? [];
  return {
    repository,
    url: `${scheme}://${servers}/${repository}`,
    credentials: token ? { token } : { user },
    key: cookie,
  };
}

/** Without credentials, it deletes the cookie. */
export function cookieFor({ repository }: Visitor, options: ExplorerOptions, credentials?: Credentials): string {
  return [
    `${cookieName(repository)}=${new URLSearchParams(credentials).toString()}`,
    "Path=/api; HttpOnly; SameSite=Strict",
    ...(isEncrypted(options) ? ["Secure"] : []),
    ...(credentials ? [] : ["Max-Age=0"]),
  ].join("; ");
}

function cookieName(repository: string): string {
  return `orrery-${repository}`;
}
