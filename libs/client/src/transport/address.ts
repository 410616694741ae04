import { isRepositoryName, OrreryError } from "@orrery/protocol";

const DEFAULT_PORT = "7436";
const DEFAULT_URL = `orrery://127.0.0.1:${DEFAULT_PORT}/main`;

export interface Address {
  /** The complete URL, without the user and the password. */
  readonly url: string;
  /** The server as `host:port`, or several servers separated by commas. */
  readonly server: string;
  readonly repository: string;
  readonly tls: boolean;
  readonly user: string | undefined;
  readonly password: string | undefined;
}

/** Parses a repository's URL. The default is `ORRERY_URL`, or else the URL that `orrery up` serves. */
export function parseAddress(given: string | undefined): Address {
  const text = given ?? (process.env.ORRERY_URL || DEFAULT_URL);
  // A standard URL has only one host, so each host of a list is parsed in a URL of its own.
  const [, before = "", hosts = "", after = ""] = /^(\w+:\/\/(?:[^/?#]*@)?)([^/?#]*)(.*)$/s.exec(text.trim()) ?? [];
  const urls = hosts.split(",").map((host) => URL.parse(before + host + after));
  const [url] = urls;
  if (!url || !["orrery:", "orrerys:"].includes(url.protocol) || !urls.every((each) => each?.hostname))
    throw malformed(text);
  const repository = url.pathname.replace(/^\/|\/$/g, "") || "main";
  if (!isRepositoryName(repository)) throw malformed(text);
  const server = urls.map((each) => `${each?.hostname}:${each?.port || DEFAULT_PORT}`).join();
  try {
    const user = decodeURIComponent(url.username) || undefined;
    const password = decodeURIComponent(url.password) || undefined;
    const tls = url.protocol === "orrerys:";
    return { url: `${url.protocol}//${server}/${repository}`, server, repository, tls, user, password };
  } catch {
    throw malformed(text);
  }
}

function malformed(text: string): OrreryError {
  const withoutPassword = text.replace(/^(\w+:\/\/)?.*@/, "$1");
  return new OrreryError(
    "INVALID_ARGUMENT",
    `"${withoutPassword}" is not the URL of a repository. Write orrery://[user[:password]@]host[:port]/repository, ` +
      `as in ${DEFAULT_URL}, or orrerys:// for TLS. A repository's name is made of a-z, 0-9, _ and -.`,
  );
}
