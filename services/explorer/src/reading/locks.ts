import { meta, type LockInfo, type LostLocks, type ModelObject, type View } from "@orrery/client";
import { groupBy } from "@orrery/model";
import type { Lock, LockedObjects, LostLock, Responses } from "../api.js";
import { ancestorsOf, isReadable, itemOf, loadAll } from "./items.js";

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

/** Lists the locks with one row for each grant, so a recursive lock is one row. */
export async function listLocks(view: View): Promise<Responses["locks"]> {
  const grants = [...groupBy((await view.locks.list()).locks, grantOf).values()];
  const listed = grants.sort(([a], [b]) => a.since.getTime() - b.since.getTime()).slice(0, MAX_LISTED);
  const described = await describe(
    view,
    listed.map((locks) => locks.map(({ id }) => id)),
  );
  return {
    total: grants.length,
    locks: listed.flatMap(([lock], index) => {
      const objects = described[index];
      return objects ? { ...lockOf(lock), ...objects } : [];
    }),
  };
}

export async function describeLoss(view: View, { reason, user, ids }: LostLocks): Promise<LostLock> {
  const [objects] = await describe(view, [ids]).catch(() => []);
  return { user: reason === "expired" ? null : user, objects };
}

/**
 * Identifies the request that took a lock. The repository keeps a lock for each object, but those of one request have
 * the same holder, type and time.
 */
export function grantOf({ user, area, mine, type, since }: LockInfo): string {
  return JSON.stringify([user, area, mine, type, since.getTime()]);
}

/**
 * Describes each list of locked objects by its first. A grant lists the objects that were asked for, and then their
 * contents level by level. So the second and the last tell whether the rest is inside the first, without loading it.
 */
async function describe(view: View, lists: (readonly string[])[]): Promise<(LockedObjects | undefined)[]> {
  const samples = lists.map((ids) => [...ids.slice(0, 2), ...ids.slice(2).slice(-1)]);
  const objects = await view.getObjects(samples.flat());
  await loadAll(view, [...objects.values()]);
  return samples.map((sample, index) => {
    const [first, ...others] = sample.map((id) => objects.get(id));
    const isInside = (other: ModelObject | undefined): boolean =>
      first !== undefined && other !== undefined && ancestorsOf(other).includes(first);
    return first && { item: itemOf(first), others: (lists[index]?.length ?? 1) - 1, inside: others.every(isInside) };
  });
}

function lockOf(lock: LockInfo): Lock {
  const { type, user, since, mine } = lock;
  return { type, user, since: since.getTime(), mine, grant: grantOf(lock) };
}
