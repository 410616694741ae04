import { hash } from "node:crypto";
import { unescape } from "node:querystring";
import { Entry, ExternalReference, UNWRITTEN, type Change, type Value } from "@orrery/model";

/** It may equal an object's id. That does no harm, since `refs` holds only hints. */
export function externalKey(uri: string): string {
  return hash("sha256", uri, "base64url");
}

/** Starts the key of a file's name. */
export const FILE_KEY_PREFIX = "file-name-";

export function fileKey(name: string): string {
  return FILE_KEY_PREFIX + externalKey(name);
}

/** The name of the file that a relative URI leads into. Undefined: the URI is absolute, or names no file. */
export function fileNameIn(uri: string): string | undefined {
  const [file = ""] = uri.split("#", 1);
  return file === "" || /^[^/]*:/.test(file) ? undefined : unescape(file.slice(file.lastIndexOf("/") + 1));
}

/** The keys, shaped like ids, under which `refs` finds the references that a change adds to objects outside. */
export function externalKeys({ deltas }: Change): string[] {
  let keys: Set<string> | undefined;
  const add = (value: Value | undefined): void => {
    const target = value instanceof Entry ? value.value : value;
    if (!(target instanceof ExternalReference)) return;
    keys ??= new Set();
    keys.add(externalKey(target.uri));
    const name = fileNameIn(target.uri);
    if (name !== undefined) keys.add(fileKey(name));
  };
  for (const delta of deltas) {
    const { feature } = delta;
    if ((feature.kind !== "reference" && feature.kind !== "entry") || feature === UNWRITTEN) continue;
    if (!delta.edits) add(delta.value);
    else for (const edit of delta.edits) if (edit.kind === "insert") edit.values.forEach(add);
  }
  return keys ? [...keys] : [];
}
