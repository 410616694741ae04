/** Converts between repository paths and URIs that are relative to the referring file. */
import { joinPath, nameProblem } from "@orrery/model";

export function decodeEscapes(text: string): string {
  // Like EMF, this leaves a percent sign alone if it starts no escape.
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

/** Percent-encodes the characters that `unsafe` matches. That expression must be global, and must match only ASCII. */
export function encodeEscapes(text: string, unsafe: RegExp): string {
  return text.replace(unsafe, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);
}

export function encodeSegment(name: string): string {
  return encodeEscapes(name, /[^\w\-.!~*'();:@&=+$,\u00a0-\uffff\u0080-\u009f]/g);
}

/** Returns the path that a URI without its fragment names, or undefined if it points outside the repository. */
export function resolvePath(base: string, uri: string): string | undefined {
  if (uri === "") return base;
  if (/^[^/]*:|^\/\/|\?/.test(uri)) return undefined;
  const names = uri.startsWith("/") ? [] : base.split("/").slice(1, -1);
  for (const name of uri.replace(/^\//, "").split("/").map(decodeEscapes)) {
    if (name === "..") {
      if (names.pop() === undefined) return undefined;
    } else if (name !== ".") {
      if (nameProblem(name)) return undefined;
      names.push(name);
    }
  }
  return joinPath(names);
}

export function relativeUri(base: string, path: string): string {
  const from = base.split("/").slice(0, -1);
  const to = path.split("/");
  let shared = 0;
  while (shared < from.length && shared < to.length - 1 && from[shared] === to[shared]) shared++;
  // A colon in the first segment would read as a scheme.
  return "../".repeat(from.length - shared) + to.slice(shared).map(encodeSegment).join("/").replaceAll(":", "%3A");
}

export function splitUri(uri: string): [file: string, fragment: string | undefined] {
  const hash = uri.indexOf("#");
  return hash < 0 ? [uri, undefined] : [uri.slice(0, hash), uri.slice(hash + 1)];
}

/** Returns the part of a URI that names a file, with its escapes decoded. */
export function fileOfUri(uri: string): string {
  return decodeEscapes(splitUri(uri)[0]);
}
