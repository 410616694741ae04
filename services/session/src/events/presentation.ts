import { pb } from "@orrery/protocol";
import { nameChange } from "../names/add-names.js";
import { readMetamodel } from "../names/read-metamodel.js";
import type { Scope } from "../auth/scope.js";
import type { Store } from "../upstream/store.js";

/**
 * Returns a function that applies the options `ids_only` and `names` to event parts, or undefined if neither is set.
 */
export async function presentParts(
  store: Store,
  scope: Scope,
  { idsOnly, names }: pb.SubscribeRequest,
  signal: AbortSignal,
): Promise<((parts: Uint8Array[]) => Promise<Uint8Array[]>) | undefined> {
  if (!idsOnly && !names) return undefined;
  let known = names ? await readMetamodel(store, scope, signal) : undefined;

  const presentChange = (bytes: Uint8Array): Uint8Array => {
    const change = pb.ObjectChange.decode(bytes);
    if (idsOnly) change.deltas = [];
    if (known) nameChange(change, known.metamodel);
    return pb.ObjectChange.encode(change).finish();
  };

  return async (parts) => {
    const presented: Uint8Array[] = [];
    for (const part of parts) {
      const event = pb.Event.decode(part);
      const { body } = event;
      const hasPackages =
        (body?.$case === "packagesRegistered" || body?.$case === "commit") && body.value.packages.length > 0;
      if (hasPackages && known && event.position > known.position) {
        known = await readMetamodel(store, scope, signal);
      }
      if (event.body?.$case === "commit") {
        event.body.value.changes = event.body.value.changes.map(presentChange);
        presented.push(pb.Event.encode(event).finish());
      } else presented.push(part);
    }
    return presented;
  };
}
