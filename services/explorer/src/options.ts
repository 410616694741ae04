import type { Logger } from "@orrery/runtime";

export interface ExplorerOptions {
  host: string;
  /** The HTTP port. With 0, a free one is chosen. */
  explorerPort: number;
  /** The URL of the session service. A user or password in it is ignored. */
  serverUrl: string;
  /** The address in people's browsers, unless that is on the loopback interface. */
  explorerOrigin?: string | undefined;
  /** Without these, a host other than loopback needs an `https` origin, and shows only secured repositories. */
  allowPlainText?: boolean | undefined;
  allowUnsecured?: boolean | undefined;
  /** The OpenID Connect issuer that the login page offers, and the explorer's registration there. */
  oidcIssuer?: string | undefined;
  oidcClientId?: string | undefined;
  /** Without a secret, the explorer is a public client. */
  oidcClientSecret?: string | undefined;
  oidcScope?: string | undefined;
  /** The folder of the built application. */
  assets: string;
  logger: Logger;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

export function isEncrypted({ explorerOrigin }: ExplorerOptions): boolean {
  return explorerOrigin?.startsWith("https://") ?? false;
}
