import type * as grpc from "@grpc/grpc-js";
import { lockMethods, type GrpcMethod, type pb } from "@orrery/protocol";
import type { Context, Download, Handlers, Unary } from "./context.js";
import { LockManager } from "./lock-manager.js";

/** Only what needs the queue or the leases goes to the lock-manager. What frees locks goes straight to the store. */
export function addLockService(server: grpc.Server, context: Context): void {
  const { calls, forward, admit } = context;
  const manager = new LockManager(context);
  const ask = <Request, Response>(method: GrpcMethod<Request, Response>): grpc.UntypedHandleCall =>
    calls.single(async ({ metadata, request }: Unary<Request>, signal) =>
      manager.ask(await admit(metadata), method, request, signal),
    );
  const list = <Request, Response extends object>(method: GrpcMethod<Request, Response>): grpc.UntypedHandleCall =>
    calls.streaming(async function* ({ metadata, request }: Download<Request>, signal) {
      yield* await manager.list(await admit(metadata), method, request, signal);
    });
  const handlers: Handlers<typeof lockMethods> = {
    lock: calls.single(
      async ({ metadata, request }: Unary<pb.LockRequest>, signal) =>
        (await manager.lock(await admit(metadata), request, signal)).response,
    ),
    withdrawLock: ask(lockMethods.withdrawLock),
    renewSession: ask(lockMethods.renewSession),
    listLocks: list(lockMethods.listLocks),
    listAreas: list(lockMethods.listAreas),
    unlock: forward.append(lockMethods.unlock),
    breakLocks: forward.append(lockMethods.breakLocks),
    closeViews: forward.append(lockMethods.closeViews),
    createArea: forward.append(lockMethods.createArea),
    openArea: forward.append(lockMethods.openArea),
    deleteArea: forward.append(lockMethods.deleteArea),
  };
  server.addService(lockMethods, handlers);
}
