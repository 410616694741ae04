/** The keys under which `refs` records references: the ids of targets, and hashes of URIs and content ids. */
import { hash } from "node:crypto";
import { unescape } from "node:querystring";
import { addedLargeValues, changedLinks, Entry, ExternalReference, isOneWay, UNWRITTEN } from "@orrery/model";
import type { Change, Delta, Value } from "@orrery/model";

/**
 * Returns the key of an external URI. It could equal an object's id, which does no harm because `refs` holds only
 * hints.
 */
export function externalKey(uri: string): string {
  return hash("sha256", uri, "base64url");
}

/** The prefix of every key that stands for a file name. */
const FILE_KEY_PREFIX = "file-name-";

export function fileKey(name: string): string {
  return FILE_KEY_PREFIX + externalKey(name);
}

/** The prefix of every key that stands for a large object. */
const CONTENT_KEY_PREFIX = "content-";

export function contentKey(id: string): string {
  return CONTENT_KEY_PREFIX + externalKey(id);
}

/**
 * Returns the name of the file that a relative URI points into, or undefined if the URI is absolute or names no file.
 */
export function fileNameIn(uri: string): string | undefined {
  const [file = ""] = uri.split("#", 1);
  return file === "" || /^[^/]*:/.test(file) ? undefined : unescape(file.slice(file.lastIndexOf("/") + 1));
}

/** Returns the keys of the external references and the large objects that the deltas add. */
function externalKeys(deltas: readonly Delta[]): string[] {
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
    for (const { id } of addedLargeValues(delta)) {
      keys ??= new Set();
      keys.add(contentKey(id));
    }
    if ((feature.kind !== "reference" && feature.kind !== "entry") || feature === UNWRITTEN) continue;
    if (!delta.edits) add(delta.value);
    else for (const edit of delta.edits) if (edit.kind === "insert") edit.values.forEach(add);
  }
  return keys ? [...keys] : [];
}

/** Returns the keys of all references that a change adds and that cannot be found from their target's own values. */
export function refKeysOf({ deltas }: Change): string[] {
  const inside = changedLinks(deltas, "insert")
    .filter(isOneWay)
    .map(({ target }) => target);
  const outside = externalKeys(deltas);
  return outside.length > 0 ? inside.concat(outside) : inside;
}
