import type { LockInfo } from "@orrery/client";
import type { Requests } from "../api.js";
import { requireObject } from "../reading/items.js";
import { grantOf } from "../reading/locks.js";
import type { TabSession } from "../tab-session.js";

/** Takes a lock without waiting, since the page shows who holds a conflicting one. */
export function lock(tab: TabSession, { branch, object, recursive }: Requests["lock"]): Promise<null> {
  return tab.write(async () => {
    const tx = await tab.transactionOn(branch);
    await tx.locks.lock(await requireObject(tx, object), { recursive, timeoutMs: 0 });
    return null;
  });
}

/** Releases the locks of one grant, or else all of the tab's locks. */
export function unlock(tab: TabSession, { branch, grant }: Requests["unlock"]): Promise<null> {
  return tab.write(async () => {
    const { locks } = await tab.viewAt({ branch });
    if (grant === undefined) return locks.unlock().then(() => null);
    // Locks are counted, and a later request may have covered some of these objects again.
    const next = (): string[] => idsOfGrant(locks.held, grant);
    for (let ids = next(); ids.length > 0; ids = next()) await locks.unlock(ids);
    return null;
  });
}

export function breakLock(tab: TabSession, { branch, grant }: Requests["breakLock"]): Promise<null> {
  return tab.write(async () => {
    const { locks } = await tab.viewAt({ branch });
    const ids = idsOfGrant((await locks.list()).locks, grant);
    if (ids.length > 0) await locks.break(ids);
    return null;
  });
}

/** Records that the user has read which locks they have lost. */
export function dismissLostLocks(tab: TabSession): Promise<null> {
  return tab.write(async () => {
    tab.lostLocks = [];
    // The SDK rejects the next commit to report a loss, unless the view has unlocked since.
    const locks = tab.transaction?.locks;
    if (locks?.held.length === 0) await locks.unlock();
    return null;
  });
}

function idsOfGrant(locks: readonly LockInfo[], grant: string): string[] {
  return locks.filter((each) => grantOf(each) === grant).map(({ id }) => id);
}
