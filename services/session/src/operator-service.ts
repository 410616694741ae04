import { createHash, timingSafeEqual } from "node:crypto";
import type * as grpc from "@grpc/grpc-js";
import { metadataKeys, OrreryError, operatorMethods as methods, type pb } from "@orrery/protocol";
import type { Context, Handlers, Unary } from "./context.js";
import { checkedName } from "./scope.js";

export function addOperatorService(server: grpc.Server, context: Context, token: string): void {
  const { store, feeds, calls, attached } = context;
  const guarded = <Request>(handle: (request: Request) => Promise<object>): grpc.UntypedHandleCall =>
    calls.single((call: Unary<Request>) => {
      checkToken(call.metadata, token);
      return handle(call.request);
    });
  server.addService(methods, {
    createRepository: guarded(({ name }: pb.CreateRepositoryRequest) =>
      store.catalog(methods.createRepository, { name: checkedName(name) }),
    ),
    listRepositories: guarded(() => store.catalog(methods.listRepositories, {})),
    updateRepository: guarded(async (request: pb.UpdateRepositoryRequest) => {
      const scope = { repository: checkedName(request.name), incarnation: "", user: "operator" };
      return (await store.append(scope, methods.updateRepository, request)).response;
    }),
    deleteRepository: guarded(async ({ name }: pb.DeleteRepositoryRequest) => {
      const response = await store.catalog(methods.deleteRepository, { name: checkedName(name) });
      const message = `The repository "${name}" was deleted. Connect to another one.`;
      // Other replicas find out at their next heartbeat.
      for (const feed of feeds.of(name)) feed.close(new OrreryError("NOT_FOUND", message));
      return response;
    }),
    getStatus: guarded(async (): Promise<pb.GetStatusResponse> => {
      const { repositories, problem } = await store.catalog(methods.listRepositories, {}).then(
        (response) => ({ ...response, problem: "" }),
        (error: unknown) => ({ repositories: [], problem: OrreryError.from(error).message }),
      );
      const services = [
        { name: "session", problem: "" },
        { name: "revision-store", problem },
      ];
      return { services, repositories, sessions: attached.size };
    }),
  } satisfies Handlers<typeof methods>);
}

function checkToken(metadata: grpc.Metadata, token: string): void {
  const given = /^Bearer (.+)$/i.exec(metadata.get(metadataKeys.authorization)[0]?.toString() ?? "")?.[1];
  // Digests have one length, so the time taken says nothing about the token's.
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  if (given !== undefined && timingSafeEqual(digest(given), digest(token))) return;
  throw new OrreryError(
    "UNAUTHENTICATED",
    `The operator token is ${given === undefined ? "missing" : "wrong"}. Set ORRERY_OPERATOR_TOKEN to the server's, ` +
      `which "orrery up" writes to the file operator-token in its data folder.`,
  );
}
