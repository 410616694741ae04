import type * as grpc from "@grpc/grpc-js";
import { lockMethods, type GrpcMethod, type pb } from "@orrery/protocol";
import type { Context } from "./context.js";
import type { Download, Handlers, Unary } from "../grpc/handlers.js";
import { LockManager } from "../upstream/lock-manager.js";
import { visibleLocks } from "../upstream/lock-rights.js";
import type { Scope } from "../auth/scope.js";

/**
 * Only calls that need the wait queue or the leases go to the lock-manager. Calls that free locks go straight to the
 * store.
 */
export function addLockService(server: grpc.Server, context: Context): void {
  const { store, calls, forward, admit } = context;
  /**
   * Admits a call that will not reach the store. Only the store can tell whether the caller's rights are current, so it
   * is asked anyway.
   */
  const confirm = async (metadata: grpc.Metadata): Promise<Scope> => {
    const scope = await admit(metadata);
    await store.getHead(scope);
    return scope;
  };
  const manager = new LockManager(context.bus, context.store);
  const ask = <Request, Response>(method: GrpcMethod<Request, Response>): grpc.UntypedHandleCall =>
    calls.single(async ({ metadata, request }: Unary<Request>, signal) =>
      manager.ask(await confirm(metadata), method, request, signal),
    );
  const handlers: Handlers<typeof lockMethods> = {
    lock: calls.single(
      async ({ metadata, request }: Unary<pb.LockRequest>, signal) =>
        (await new LockManager(context.bus, store).lock(await admit(metadata), request, signal)).response,
    ),
    withdrawLock: ask(lockMethods.withdrawLock),
    renewSession: ask(lockMethods.renewSession),
    listLocks: calls.streaming(async function* ({ metadata, request }: Download<pb.ListLocksRequest>, signal) {
      const scope = await confirm(metadata);
      for (const response of await manager.list(scope, lockMethods.listLocks, request, signal)) {
        yield await visibleLocks(store, scope, request, response);
      }
    }),
    listAreas: calls.streaming(async function* ({ metadata, request }: Download<pb.ListAreasRequest>, signal) {
      yield* await manager.list(await confirm(metadata), lockMethods.listAreas, request, signal);
    }),
    unlock: forward.append(lockMethods.unlock),
    breakLocks: forward.append(lockMethods.breakLocks),
    closeViews: forward.append(lockMethods.closeViews),
    createArea: forward.append(lockMethods.createArea),
    openArea: forward.append(lockMethods.openArea),
    deleteArea: forward.append(lockMethods.deleteArea),
  };
  server.addService(lockMethods, handlers);
}
