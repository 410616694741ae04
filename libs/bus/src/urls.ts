import { OrreryError } from "@orrery/protocol";
import type { ConnectionOptions } from "nats";

/**
 * Reads `nats://[user:password@]host:port`, or several with commas between them. `tls://` insists on TLS, and takes the
 * files of a private authority and of a client certificate as `?ca=FILE&cert=FILE&key=FILE`. Credentials and files
 * hold for all servers, whichever URL has them. No message here repeats a URL, which may hold a password.
 */
export function parseUrls(text: string): ConnectionOptions & { servers: string[] } {
  const urls = text.split(/,\s*(?=\w+:\/\/)/).map((part) => {
    const url = URL.parse(part);
    if (url?.host && ["nats:", "tls:"].includes(url.protocol)) return url;
    throw malformed();
  });
  const [user, pass] = credentialsOf(urls.find(({ username }) => username));
  const file = (name: string): string | undefined => urls.flatMap((url) => url.searchParams.getAll(name))[0];
  const files = { caFile: file("ca"), certFile: file("cert"), keyFile: file("key") };
  const secure = urls.some(({ protocol }) => protocol === "tls:") || Object.values(files).some(Boolean);
  return {
    servers: urls.map(({ host }) => host),
    ...(secure && { tls: files }),
    ...(pass ? { user, pass } : user && { token: user }),
  };
}

function credentialsOf(url: URL | undefined): string[] {
  try {
    return url ? [url.username, url.password].map(decodeURIComponent) : [];
  } catch {
    throw malformed();
  }
}

function malformed(): OrreryError {
  return new OrreryError(
    "INVALID_ARGUMENT",
    "The NATS URL is malformed. Write nats://[user:password@]host:port, with the password percent-encoded.",
  );
}
