import { hash } from "node:crypto";
import { Entry, ExternalReference, UNWRITTEN, type Change, type Value } from "@orrery/model";

/** It may equal an object's id. That does no harm, since `refs` holds only hints. */
export function externalKey(uri: string): string {
  return hash("sha256", uri, "base64url");
}

/** The keys, shaped like ids, under which `refs` finds the references that a change adds to objects outside. */
export function externalKeys({ deltas }: Change): string[] {
  let keys: Set<string> | undefined;
  const add = (value: Value | undefined): void => {
    const target = value instanceof Entry ? value.value : value;
    if (target instanceof ExternalReference) (keys ??= new Set()).add(externalKey(target.uri));
  };
  for (const delta of deltas) {
    const { feature } = delta;
    if ((feature.kind !== "reference" && feature.kind !== "entry") || feature === UNWRITTEN) continue;
    if (!delta.edits) add(delta.value);
    else for (const edit of delta.edits) if (edit.kind === "insert") edit.values.forEach(add);
  }
  return keys ? [...keys] : [];
}
