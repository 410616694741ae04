import type * as grpc from "@grpc/grpc-js";
import { statusSubject, type Bus } from "@orrery/bus";
import { OrreryError, operatorMethods as methods, pb, storeSubjects, type GrpcMethod } from "@orrery/protocol";
import { Backups } from "../backup/backups.js";
import type { Context } from "./context.js";
import type { Download, Handlers, Unary, Upload } from "../grpc/handlers.js";
import { checkOperator } from "../auth/operator-token.js";
import { checkedName } from "../auth/scope.js";

/** Adds the operator's service. `services` names the services whose health GetStatus reports. */
export function addOperatorService(
  server: grpc.Server,
  context: Context,
  token: string,
  services: readonly string[],
): void {
  const { bus, store, feeds, cache, calls, attached } = context;
  const backups = new Backups(bus, context.security);
  const guarded = <Request>(
    handle: (request: Request, signal: AbortSignal) => Promise<object>,
  ): grpc.UntypedHandleCall =>
    calls.single((call: Unary<Request>, signal) => {
      checkOperator(call.metadata, token);
      return handle(call.request, signal);
    });
  const lengthy = async <Response>(
    method: GrpcMethod<{ name: string }, Response>,
    name: string,
    signal: AbortSignal,
  ): Promise<Response> => {
    const request = method.requestSerialize({ name: checkedName(name) });
    return method.responseDeserialize(
      await bus.request(storeSubjects.catalog(method), request, { signal, patient: true }),
    );
  };
  server.addService(methods, {
    createRepository: guarded(({ name }: pb.CreateRepositoryRequest) =>
      store.catalog(methods.createRepository, { name: checkedName(name) }),
    ),
    listRepositories: guarded(() => store.catalog(methods.listRepositories, {})),
    updateRepository: guarded(async (request: pb.UpdateRepositoryRequest) => {
      const scope = { repository: checkedName(request.name), incarnation: "", user: "operator" };
      const { response } = await store.append(scope, methods.updateRepository, request);
      for (const feed of feeds.of(request.name)) feed.doubt();
      return response;
    }),
    deleteRepository: guarded(async ({ name }: pb.DeleteRepositoryRequest) => {
      const { repositories } = await store.catalog(methods.listRepositories, {});
      const response = await store.catalog(methods.deleteRepository, { name: checkedName(name) });
      const message = `The repository "${name}" was deleted. Connect to another one.`;
      // Other replicas notice the deletion at their next heartbeat.
      for (const feed of feeds.of(name)) feed.close(new OrreryError("NOT_FOUND", message));
      for (const each of repositories) if (each.name === name) await backups.forgetCredentials(each.incarnation);
      return response;
    }),
    getStatus: guarded(async (): Promise<pb.GetStatusResponse> => {
      const [statuses, listing] = await Promise.all([
        Promise.all(services.map((name) => statusOf(bus, name))),
        store.catalog(methods.listRepositories, {}).catch(() => undefined),
      ]);
      return { services: statuses, repositories: listing?.repositories ?? [], sessions: attached.size };
    }),
    backup: calls.streaming((call: Download<pb.BackupRequest>, signal) => {
      checkOperator(call.metadata, token);
      return backups.backup(call.request.name, signal);
    }),
    restore: calls.single((call: Upload<pb.RestoreRequest>, signal) => {
      checkOperator(call.metadata, token);
      // A refusal has to reach the caller, so leaving the loop must not destroy the call.
      return backups.restore(call.iterator({ destroyOnReturn: false }), signal);
    }),
    verify: guarded(({ name }: pb.VerifyRequest, signal) => lengthy(methods.verify, name, signal)),
    rebuild: guarded(async ({ name }: pb.RebuildRequest, signal) => {
      const response = await lengthy(methods.rebuild, name, signal);
      cache.clearEverywhere();
      return response;
    }),
  } satisfies Handlers<typeof methods>);
}

/** Returns a service's status, as reported by whichever replica answers. */
function statusOf(bus: Bus, name: string): Promise<pb.ServiceStatus> {
  return bus.request(statusSubject(name), new Uint8Array()).then(
    (answer) => pb.ServiceStatus.decode(answer),
    () => ({ name, problem: bus.problem ?? "No replica answers." }),
  );
}
