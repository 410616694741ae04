import type { Requests } from "../api.js";
import { requireObject } from "../reading/items.js";
import type { Workspace } from "../workspace.js";

/** It does not wait: the page shows who is in the way. */
export function lock(workspace: Workspace, { branch, object, recursive }: Requests["lock"]): Promise<null> {
  return workspace.write(async () => {
    const tx = await workspace.transactionOn(branch);
    await tx.locks.lock(await requireObject(tx, object), { recursive, timeoutMs: 0 });
    return null;
  });
}

export function unlock(workspace: Workspace, { branch, objects, recursive }: Requests["unlock"]): Promise<null> {
  return workspace.write(async () => {
    await (await workspace.viewAt({ branch })).locks.unlock(objects, { recursive });
    return null;
  });
}

export function breakLock(workspace: Workspace, { branch, object, recursive }: Requests["breakLock"]): Promise<null> {
  return workspace.write(async () => {
    await (await workspace.viewAt({ branch })).locks.break(object, { recursive });
    return null;
  });
}
