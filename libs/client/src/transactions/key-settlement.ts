/** Settles a conflict between two objects that have one key: the one that loses gives the key up (MERGE-11). */
import { keysOf, remedyFor, slotIn, type Key, type State } from "@orrery/model";
import { childrenOf, subtreeOf } from "../objects/attachment.js";
import type { Handle } from "../objects/handle.js";
import { Mend, PLACEMENT } from "../objects/mend.js";
import type { Contents } from "../views/contents.js";
import { complete } from "../views/loading.js";
import { committedPlace, holdersIn, placesBefore, resourceAmong } from "./places.js";
import type { Clash } from "./collisions.js";
import { sendTo } from "./rescue.js";

/** Gives the loser if that is a map's new entry, which has been taken out. */
export async function settleKey(
  view: Contents,
  handle: Handle,
  clash: Clash,
  side: "mine" | "theirs",
  signal: AbortSignal | undefined,
): Promise<Handle[]> {
  const rival = view.resolve(clash.problem.target as string);
  await complete(view, [rival], 0, signal);
  const loser = side === "mine" ? rival : handle;
  const [own, rivals] = [handle, rival].map((each) => keyWith(each, clash.key));
  const key = loser === handle ? own : rivals;
  if (!key || !own || !rivals || scopeOf(handle, own) !== scopeOf(rival, rivals)) return [];

  const former =
    side === "mine"
      ? (await placesBefore(view, [loser], clash.since, signal)).get(loser)
      : loser.base && committedPlace(loser);
  const remedy = remedyFor(key, loser.read(), former?.state);
  const edit = (write: (mend: Mend) => void): void => {
    view.requireWritable();
    const mend = new Mend();
    write(mend);
    mend.publish();
  };
  const assignKey = (state: State | undefined): void =>
    edit((mend) => key.features.forEach((x) => mend.assign(loser, x, state && slotIn(state, x))));
  if (remedy === "delete") {
    edit((mend) => PLACEMENT.forEach((feature) => mend.assign(loser, feature, undefined)));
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

/** The key with this text, if the object is in the model and has it. */
export function keyWith(handle: Handle, text: string | undefined): Key | undefined {
  return handle.loaded && handle.attached
    ? keysOf(handle.current as State).find((key) => key.text === text)
    : undefined;
}

function scopeOf(handle: Handle, { list }: Key): Handle | undefined {
  return list ? (list.value as Handle) : resourceAmong(handle.lineage());
}

async function isTaken(view: Contents, handle: Handle, kind: Key["kind"], signal?: AbortSignal): Promise<boolean> {
  const key = keysOf(handle.read()).find((each) => each.kind === kind);
  const scope = key && scopeOf(handle, key);
  if (!key || !scope) return false;
  await complete(view, [scope], key.list ? 1 : Infinity, signal);
  return [...(key.list ? childrenOf(scope) : subtreeOf(scope))].some((other) => {
    const same = other === handle ? undefined : keyWith(other, key.text);
    return same !== undefined && same.list?.feature === key.list?.feature && scopeOf(other, same) === scope;
  });
}
