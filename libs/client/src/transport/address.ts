import { isRepositoryName, OrreryError } from "@orrery/protocol";

const DEFAULT_PORT = "7436";
const DEFAULT_URL = `orrery://127.0.0.1:${DEFAULT_PORT}/main`;

export interface Address {
  /** In full, without user and password. */
  readonly url: string;
  /** `host:port`. */
  readonly server: string;
  readonly repository: string;
  readonly user: string | undefined;
}

/** Without a URL, that of `ORRERY_URL`, or else the one that `orrery up` serves. */
export function parseAddress(given: string | undefined): Address {
  const text = given ?? (process.env.ORRERY_URL || DEFAULT_URL);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== "orrery:" || url.hostname === "") throw malformed(text);
  const repository = url.pathname.replace(/^\/|\/$/g, "") || "main";
  if (!isRepositoryName(repository)) throw malformed(text);
  const server = `${url.hostname}:${url.port || DEFAULT_PORT}`;
  try {
    const user = decodeURIComponent(url.username) || undefined;
    return { url: `orrery://${server}/${repository}`, server, repository, user };
  } catch {
    throw malformed(text);
  }
}

function malformed(text: string): OrreryError {
  const withoutPassword = text.replace(/^(\w+:\/\/)?.*@/, "$1");
  return new OrreryError(
    "INVALID_ARGUMENT",
    `"${withoutPassword}" is not the URL of a repository. Write orrery://[user@]host[:port]/repository, ` +
      `as in ${DEFAULT_URL}. A repository's name is made of a-z, 0-9, _ and -.`,
  );
}
