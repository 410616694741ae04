/** Parses and formats the URIs of resources. The error for a malformed URI never includes its password. */
import { fileURLToPath, pathToFileURL } from "node:url";
import { joinPath, nameProblem, splitPath } from "@orrery/model";
import { isRepositoryName, OrreryError } from "@orrery/protocol";
import { parseAddress, type Address } from "../../transport/address.js";

const PARAMETERS = ["branch", "at", "transactional"];

/**
 * The parts of a URI of the form
 * `orrery[s]://[user[:password]@]host[:port]/repository/path[?branch=B][&at=POINT][&transactional=true]`.
 */
export interface RepositoryUri {
  /** Whether the scheme is `orrerys:`, which connects with TLS. */
  readonly tls: boolean;
  /**
   * The server as `host:port`, or several separated by commas. It is absent in `orrery:///repository/path`, which uses
   * a registered session.
   */
  readonly server?: string;
  /** The user's name, if the URI has one. */
  readonly user?: string;
  /** The user's password, if the URI has one. */
  readonly password?: string;
  /** The name of the repository. */
  readonly repository: string;
  /** The path of the node, which is `/` for the root folder. */
  readonly path: string;
  /** The branch. It is absent for `MAIN`. */
  readonly branch?: string;
  /** A position, a time or a tag. It is absent for the head. */
  readonly at?: string;
  /** Whether the URI opens a transaction instead of a read-only view. */
  readonly transactional: boolean;
}

/**
 * Splits an `orrery:` or `orrerys:` URI into its parts. A fragment is ignored.
 *
 * @throws `INVALID_ARGUMENT` if the URI is malformed, or if it combines `at` with `transactional=true`.
 */
export function parseRepositoryUri(uri: string): RepositoryUri {
  // `URL` accepts only one host, but a repository may have several.
  const [, start = "", hosts = "", rest = uri] = /^(\w+:\/\/(?:[^/?#]*@)?)([^/?#]*)(.*)$/s.exec(uri) ?? [];
  const url = parseUrl(start + hosts.replace(/,.*/s, "") + rest);
  if (url.protocol !== "orrery:" && url.protocol !== "orrerys:") throw malformed(uri, "Begin it with orrery://");
  const [repository = "", ...names] = namesIn(url);
  if (!isRepositoryName(repository)) throw malformed(uri, "Write orrery://HOST:PORT/REPOSITORY/PATH");
  const tls = url.protocol === "orrerys:";
  const path = joinPath(names);
  if (hosts === "") {
    if (tls || url.search !== "") throw malformed(uri, "With no server it names only a repository and a path");
    return { tls, repository, path, transactional: true };
  }
  const parameters = parametersIn(url);
  const [branch, at, flag = "false"] = PARAMETERS.map((name) => parameters.get(name));
  if (flag !== "true" && flag !== "false") throw malformed(uri, "Write transactional=true or transactional=false");
  if (flag === "true" && at !== undefined) {
    throw malformed(uri, 'The past cannot be edited: leave out "at" or "transactional"');
  }
  const { server, user, password } = addressIn(`${start}${hosts}/${repository}`, uri);
  return {
    tls,
    server: server.toLowerCase(),
    user,
    password,
    repository,
    path,
    branch: branch === "MAIN" ? undefined : branch,
    at,
    transactional: flag === "true",
  };
}

/** Formats the parts of a repository URI. Equal parts give equal text, and the password is never included. */
export function formatRepositoryUri(parts: RepositoryUri): string {
  const { tls, server, user, repository, path, branch, at, transactional } = parts;
  const location = `/${repository}${path === "/" ? "" : encodePath(path)}`;
  if (server === undefined) return `orrery://${location}`;
  const query = [branch, at, transactional ? "true" : undefined].flatMap((value, index) =>
    value === undefined ? [] : `${PARAMETERS[index]}=${encode(value).replaceAll("%2F", "/")}`,
  );
  const authority = user === undefined ? server : `${encode(user).replaceAll(":", "%3A")}@${server}`;
  return `orrery${tls ? "s" : ""}://${authority}${location}${query.length > 0 ? "?" : ""}${query.join("&")}`;
}

/** Returns the form of a URI that a stored reference uses, which has no user and no `transactional` parameter. */
export function portableUri(uri: string): string {
  if (!/^orrerys?:/.test(uri)) return uri;
  return formatRepositoryUri({ ...parseRepositoryUri(uri), user: undefined, transactional: false });
}

export function splitFragment(uri: string): [resource: string, fragment: string] {
  const hash = uri.indexOf("#");
  return hash < 0 ? [uri, ""] : [uri.slice(0, hash), uri.slice(hash + 1)];
}

/** Returns whether a URI has a scheme. A single letter before the colon is a Windows drive, not a scheme. */
export function hasScheme(uri: string): boolean {
  return /^[a-z][a-z\d+.-]+:/i.test(uri);
}

/** Returns the path of a `file:` URI or a file name, or undefined if the URI has another scheme. */
export function filePathOf(uri: string): string | undefined {
  if (!hasScheme(uri)) return pathIn(pathToFileURL(uri).href);
  if (!/^file:/i.test(uri)) return undefined;
  if (parseUrl(uri).host !== "") throw malformed(uri, "Write file:///PATH, with no host");
  return pathIn(uri);
}

export function fileUri(path: string): string {
  return `file://${encodePath(path)}`;
}

/** Returns the operating system's name for the file at a path. */
export function fileName(path: string): string {
  return fileURLToPath(fileUri(path));
}

export function pathIn(uri: string): string {
  return joinPath(namesIn(parseUrl(uri)));
}

/** The URI with another path, and with no password or fragment. */
export function withPath(uri: string, path: string): string {
  const { protocol, username, host, search } = parseUrl(uri);
  return `${protocol}//${username && `${username}@`}${host}${encodePath(path)}${search}`;
}

/** Resolves a URI without a scheme against the path of the resource at `base`. */
export function resolveRelative(base: string, uri: string): string {
  if (!URL.canParse(uri, fileUri(base))) throw malformed(uri, "It is neither a URI nor a relative path");
  return filePathOf(new URL(uri, fileUri(base)).href) as string;
}

export function withoutPassword(uri: string): string {
  return uri.replace(/(\/\/[^:/]*):.*@/s, "$1@");
}

function malformed(uri: string, advice: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", `${JSON.stringify(withoutPassword(uri))} is not valid. ${advice}.`);
}

function parseUrl(uri: string): URL {
  try {
    return new URL(uri);
  } catch {
    throw malformed(uri, "Write SCHEME://HOST/PATH, or the name of a file");
  }
}

function addressIn(url: string, uri: string): Address {
  try {
    return parseAddress(url);
  } catch {
    throw malformed(uri, "Write its server as [USER[:PASSWORD]@]HOST[:PORT]");
  }
}

function namesIn({ pathname, href }: URL): string[] {
  const trimmed = pathname.replace(/^\/|\/$/g, "");
  const names = trimmed === "" ? [] : trimmed.split("/").map((name) => decode(name, href));
  const problem = names.map(nameProblem).find((found) => found !== undefined);
  if (problem) throw malformed(href, `In a path, ${problem}`);
  return names;
}

/** Parses the query. `searchParams` is not used, because it would read the plus sign of a time zone as a space. */
function parametersIn({ search, href }: URL): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const pair of search === "" ? [] : search.slice(1).split("&")) {
    const [, name = "", value = ""] = /^(\w+)=(.+)$/s.exec(pair) ?? [];
    if (!PARAMETERS.includes(name) || parameters.has(name)) {
      throw malformed(href, `It takes ${PARAMETERS.join(", ")}, each once and with a value`);
    }
    parameters.set(name, decode(value, href));
  }
  return parameters;
}

function decode(text: string, uri: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformed(uri, "Write a percent sign as %25, and other escapes in UTF-8");
  }
}

function encode(text: string): string {
  return encodeURIComponent(text.replace(/\p{Surrogate}/gu, "\ufffd")).replaceAll("%3A", ":");
}

function encodePath(path: string): string {
  return joinPath(splitPath(path).map(encode));
}
