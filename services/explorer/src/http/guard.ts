/** These checks and headers keep other sites, and text from a model, from acting in the user's name. */
import type { IncomingMessage } from "node:http";
import { OrreryError } from "@orrery/protocol";
import { isLoopback, type ExplorerOptions } from "../options.js";

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
];

export const PROTECTIVE_HEADERS = new Map([
  ["content-security-policy", POLICY.join("; ")],
  ["cross-origin-opener-policy", "same-origin"],
  ["cross-origin-resource-policy", "same-origin"],
  ["referrer-policy", "same-origin"],
  ["x-content-type-options", "nosniff"],
  ["cache-control", "no-store"],
]);

/**
 * Checking `Host` stops a site whose name was made to resolve to this server. Checking `Origin` stops a site that posts
 * here.
 */
export function checkSender({ headers, method }: IncomingMessage, { explorerOrigin }: ExplorerOptions): void {
  const { host = "", origin } = headers;
  const own = originOf(host, explorerOrigin);
  if (!own) {
    const message = "The explorer does not answer under this name. Set ORRERY_EXPLORER_ORIGIN to its address.";
    throw new OrreryError("PERMISSION_DENIED", message);
  }
  if (origin !== own && (origin !== undefined || (method !== "GET" && method !== "HEAD"))) {
    throw new OrreryError("PERMISSION_DENIED", "The explorer answers only its own page. Open that in a browser.");
  }
}

/** Fails if a repository is open to everybody, and so must stay on this machine. */
export function requireShown(secured: boolean, { host, allowUnsecured }: ExplorerOptions): void {
  if (secured || isLoopback(host) || allowUnsecured) return;
  const message =
    "Other machines can reach this explorer, so it shows secured repositories only. Run: orrery repo secure";
  throw new OrreryError("FAILED_PRECONDITION", message);
}

/** Returns the explorer's origin under this host name, or undefined if it does not answer under that name. */
function originOf(host: string, explorerOrigin: string | undefined): string | undefined {
  const configured = explorerOrigin === undefined ? undefined : new URL(explorerOrigin);
  if (host === configured?.host) return configured.origin;
  return isLoopback(host.replace(/:\d+$/, "")) ? `http://${host}` : undefined;
}
