import type * as grpc from "@grpc/grpc-js";
import { presenceMethods as methods, type pb } from "@orrery/protocol";
import type { Context } from "./context.js";
import type { Handlers, Unary } from "../grpc/handlers.js";

export function addPresenceService(server: grpc.Server, { store, calls, admit, presence }: Context): void {
  server.addService(methods, {
    listConnectedUsers: calls.single(async (call: Unary<pb.ListConnectedUsersRequest>) => {
      const scope = await admit(call.metadata);
      // The store refuses a caller who may not connect.
      await store.getHead(scope);
      return { users: await presence.list(scope.repository) };
    }),
  } satisfies Handlers<typeof methods>);
}
