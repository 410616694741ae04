import { meta, type LockInfo, type ModelObject, type View } from "@orrery/client";
import type { Lock, Responses } from "../api.js";
import { isReadable, itemOf } from "./items.js";

const MAX_LISTED = 500;

/** Returns the locks by object id. A historical view has none. */
export async function locksOn(view: View, objects: readonly ModelObject[]): Promise<Map<string, Lock[]>> {
  const stored = objects.filter((object) => isReadable(object) && meta(object).version > 0);
  if (view.historical || stored.length === 0) return new Map();
  const states = [...(await view.locks.states(stored)).values()];
  return new Map(
    states.map(({ id, writer, option, readers }) => [
      id,
      [writer, option, ...readers].flatMap((x) => (x ? lockOf(x) : [])),
    ]),
  );
}

export async function listLocks(view: View): Promise<Responses["locks"]> {
  const { locks } = await view.locks.list();
  const listed = locks.sort((a, b) => a.since.getTime() - b.since.getTime()).slice(0, MAX_LISTED);
  const objects = await view.getObjects(listed.map(({ id }) => id));
  return {
    total: locks.length,
    locks: listed.flatMap((lock) => {
      const object = objects.get(lock.id);
      return object ? { ...lockOf(lock), item: itemOf(object) } : [];
    }),
  };
}

function lockOf({ type, user, since, mine }: LockInfo): Lock {
  return { type, user, since: since.getTime(), mine };
}
