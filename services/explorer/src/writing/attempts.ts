/** Whether a commit that got no answer was stored. The page keeps what it needs to ask, since this server may die. */
import { createHash } from "node:crypto";
import { meta, type ModelObject, type Session, type Transaction } from "@orrery/client";
import type { Attempt } from "../api.js";
import { featuresOf, idOf, isReadable, listOf, pathOf } from "../reading/items.js";
import { isEntry, isObject, textOf } from "../reading/values.js";

export function attemptOf(tx: Transaction, comment: string): Attempt {
  const { branch, position, session } = tx;
  const kept = [...tx.newObjects, ...tx.changedObjects];
  const objects = [...kept, ...tx.deletedObjects].map(idOf);
  return { branch, position, user: session.user, comment, objects, digest: digestOf(kept) };
}

/** The position of a later commit, of that user and with that comment, that left the objects just as the edits would. */
export async function findStored(session: Session, attempt: Attempt): Promise<number | undefined> {
  const { branch } = attempt;
  await using head = await session.openView({ branch });
  for await (const { position, user, comment } of head.history()) {
    if (position <= attempt.position) break;
    if (user !== attempt.user || comment !== attempt.comment) continue;
    await using view = await session.openView({ branch, at: position });
    const found = await view.getObjects(attempt.objects);
    if (digestOf(attempt.objects.flatMap((id) => found.get(id) ?? [])) === attempt.digest) return position;
  }
  return undefined;
}

function digestOf(objects: readonly ModelObject[]): string {
  const hash = createHash("sha256");
  for (const object of objects.filter(isReadable)) {
    const values = featuresOf(object).map((x) => [meta(object).isSet(x.name), listOf(object, x).map(plain)]);
    hash.update(JSON.stringify([idOf(object), pathOf(object), plain(meta(object).container), values]));
  }
  return hash.digest("base64");
}

function plain(value: unknown): unknown {
  return isEntry(value) ? [value.feature, plain(value.value)] : isObject(value) ? idOf(value) : textOf(value);
}
