/** The lock-manager knows nothing about access rights, so its answers are filtered with the store's help. */
import { pb, rightsMethods } from "@orrery/protocol";
import type { Scope } from "../auth/scope.js";
import type { Store } from "./store.js";

/** Removes other users' locks on objects that this user may not read, and the requests that wait for those objects. */
export async function visibleLocks(
  store: Store,
  scope: Scope,
  { branch }: pb.ListLocksRequest,
  response: pb.ListLocksResponse,
): Promise<pb.ListLocksResponse> {
  const admission = scope.pass?.admission;
  if (!admission || admission.least >= pb.Access.READ) return response;
  const readable = async (on: number, ids: string[]): Promise<string[]> =>
    (await store.ask(scope, rightsMethods.keepReadable, { branch: on, ids })).ids;

  const holdings: pb.Holding[] = [];
  for (const holding of response.holdings) {
    const { user, point } = holding.holder ?? {};
    const locks: pb.Locks[] = [];
    for (const some of holding.locks) {
      const ids = user === admission.user ? some.ids : await readable(point?.branch ?? branch, some.ids);
      if (ids.length > 0) locks.push({ ...some, ids });
    }
    if (locks.length > 0 || user === admission.user) holdings.push({ ...holding, locks });
  }
  const waiters: pb.LockWaiter[] = [];
  for (const waiter of response.waiters) {
    const ids = await readable(branch, waiter.ids);
    if (ids.length > 0) waiters.push({ ...waiter, ids });
  }
  return { ...response, holdings, waiters };
}
