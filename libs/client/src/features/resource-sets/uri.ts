/** The URIs of resources. Whatever cannot be read is refused with an error that leaves out the password. */
import { fileURLToPath, pathToFileURL } from "node:url";
import { joinPath, nameProblem, splitPath } from "@orrery/model";
import { isRepositoryName, OrreryError } from "@orrery/protocol";
import { parseAddress, type Address } from "../../transport/address.js";

const PARAMETERS = ["branch", "at", "transactional"];

/** `orrery[s]://[user[:password]@]host[:port]/repository/path[?branch=B][&at=POINT][&transactional=true]`. */
export interface RepositoryUri {
  /** `orrerys:`. */
  readonly tls: boolean;
  /** `host:port`, or several with commas. Absent in `orrery:///repository/path`, which asks for a registered session. */
  readonly server?: string;
  readonly user?: string;
  readonly password?: string;
  readonly repository: string;
  readonly path: string;
  readonly branch?: string;
  /** A position, a time or a tag. */
  readonly at?: string;
  readonly transactional: boolean;
}

export function parseRepositoryUri(uri: string): RepositoryUri {
  // A URL has one host, and a repository may have several.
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

/** The same text for the same parts. It never has the password. */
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

/** What a stored reference says of a URI: not who opened it, nor whether for writing. */
export function portableUri(uri: string): string {
  if (!/^orrerys?:/.test(uri)) return uri;
  return formatRepositoryUri({ ...parseRepositoryUri(uri), user: undefined, transactional: false });
}

export function splitFragment(uri: string): [resource: string, fragment: string] {
  const hash = uri.indexOf("#");
  return hash < 0 ? [uri, ""] : [uri.slice(0, hash), uri.slice(hash + 1)];
}

/** One letter and a colon is a drive. */
export function hasScheme(uri: string): boolean {
  return /^[a-z][a-z\d+.-]+:/i.test(uri);
}

/** The path of a `file:` URI, or of a file's name. Undefined: it has another scheme. */
export function filePathOf(uri: string): string | undefined {
  if (!hasScheme(uri)) return pathIn(pathToFileURL(uri).href);
  if (!/^file:/i.test(uri)) return undefined;
  if (parseUrl(uri).host !== "") throw malformed(uri, "Write file:///PATH, with no host");
  return pathIn(uri);
}

export function fileUri(path: string): string {
  return `file://${encodePath(path)}`;
}

/** What the operating system calls the file at a path. */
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

/** Where a URI without a scheme leads from the resource at `base`. */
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

/** Not `searchParams`, which would read the plus sign of a time zone as a space. */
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
