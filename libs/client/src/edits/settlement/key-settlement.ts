/** Resolves a conflict between two objects with the same key. The losing object gives up the key (MERGE-11). */
import { remedyFor, slotIn, type Key, type State } from "@orrery/model";
import { ConflictEdit, PLACEMENT } from "../../objects/conflict-edit.js";
import type { ConflictRecord, Handle } from "../../objects/handle.js";
import { complete } from "../../sync/loading.js";
import type { EditableView } from "../state/editable-view.js";
import { committedPlace, holdersIn, placesBefore } from "./places.js";
import { sendTo } from "./rescue.js";
import { claimsAround, claimsOf, textOf, type Claim } from "./returned-keys.js";

/**
 * Makes the losing object give up its key. Returns that object if it was a new entry of a map, and has been removed.
 */
export async function settleKey(
  view: EditableView,
  handle: Handle,
  conflict: ConflictRecord,
  side: "mine" | "theirs",
  signal: AbortSignal | undefined,
): Promise<Handle[]> {
  const rival = view.objects.resolve(conflict.problem.target as string);
  await complete(view, [rival], 0, signal);
  const loser = side === "mine" ? rival : handle;
  const claimOf = (each: Handle): Claim | undefined => claimsOf(each).find((x) => x.key.text === conflict.key);
  const own = claimOf(handle);
  const rivals = claimOf(rival);
  if (!own || !rivals || textOf(own) !== textOf(rivals)) return [];
  const { key } = loser === handle ? own : rivals;

  const former =
    side === "mine"
      ? (await placesBefore(view, [loser], conflict.since, signal)).get(loser)
      : loser.base && committedPlace(loser);
  const remedy = remedyFor(key, loser.read(), former?.state);
  const change = (write: (edit: ConflictEdit) => void): void => {
    view.requireWritable();
    const edit = new ConflictEdit();
    write(edit);
    edit.publish();
  };
  const assignKey = (state: State | undefined): void =>
    change((edit) => key.features.forEach((x) => edit.assign(loser, x, state && slotIn(state, x))));
  if (remedy === "delete") {
    change((edit) => PLACEMENT.forEach((feature) => edit.assign(loser, feature, undefined)));
    return [loser];
  }
  if (remedy === "move" && former) {
    await complete(view, holdersIn(former.state), 0, signal);
    sendTo(loser, former);
  } else assignKey(remedy === "restore" ? former?.state : undefined);
  // The old key may have been given to a third object since.
  if (await isTaken(view, loser, key.kind, signal)) assignKey(undefined);
  return [];
}

async function isTaken(view: EditableView, handle: Handle, kind: Key["kind"], signal?: AbortSignal): Promise<boolean> {
  const claim = claimsOf(handle).find(({ key }) => key.kind === kind);
  if (!claim) return false;
  const holders = (await claimsAround(view, [claim], signal)).get(textOf(claim)) ?? [];
  return holders.some((other) => other.handle !== handle);
}
