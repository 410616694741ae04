import type { Requests } from "../api.js";
import { requireObject } from "../reading/items.js";
import type { TabSession } from "../tab-session.js";

/** Takes a lock without waiting, since the page shows who holds a conflicting one. */
export function lock(tab: TabSession, { branch, object, recursive }: Requests["lock"]): Promise<null> {
  return tab.write(async () => {
    const tx = await tab.transactionOn(branch);
    await tx.locks.lock(await requireObject(tx, object), { recursive, timeoutMs: 0 });
    return null;
  });
}

export function unlock(tab: TabSession, { branch, objects, recursive }: Requests["unlock"]): Promise<null> {
  return tab.write(async () => {
    await (await tab.viewAt({ branch })).locks.unlock(objects, { recursive });
    return null;
  });
}

export function breakLock(tab: TabSession, { branch, object, recursive }: Requests["breakLock"]): Promise<null> {
  return tab.write(async () => {
    await (await tab.viewAt({ branch })).locks.break(object, { recursive });
    return null;
  });
}
