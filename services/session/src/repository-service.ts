import type * as grpc from "@grpc/grpc-js";
import type { Metamodel } from "@orrery/model";
import { metadataKeys, OrreryError, pb, type repositoryMethods } from "@orrery/protocol";
import { attach, type AttachCall } from "./attach.js";
import type { Calls } from "./calls.js";
import type { Feeds } from "./feed.js";
import { nameRevision } from "./names/add-names.js";
import { readMetamodel } from "./names/read-metamodel.js";
import { resolveNames } from "./names/resolve-names.js";
import { scopeOf, type Scope } from "./scope.js";
import type { Store } from "./store.js";
import { Subscription } from "./subscription.js";

export interface Context {
  readonly store: Store;
  readonly feeds: Feeds;
  readonly calls: Calls;
  /** The open Attach streams. */
  readonly attached: Set<object>;
}

export type Unary<Request> = grpc.ServerUnaryCall<Request, unknown>;
type Download<Request> = grpc.ServerWritableStream<Request, unknown>;
type Upload<Request> = grpc.ServerReadableStream<Request, unknown>;

const MAX_COMMIT_BYTES = 1024 * 1024 * 1024;
const NAMED_RESPONSE_BYTES = 1024 * 1024;

export function repositoryService(context: Context): Record<keyof typeof repositoryMethods, grpc.UntypedHandleCall> {
  const { store, feeds, calls, attached } = context;
  const commit = async (scope: Scope, request: pb.CommitRequest, signal: AbortSignal): Promise<pb.CommitResponse> =>
    (await store.commit(scope, await resolveNames(store, scope, request, signal), signal)).response;
  return {
    getHead: calls.single((call: Unary<pb.GetHeadRequest>, signal) => store.getHead(scopeOf(call.metadata), signal)),
    listPackages: calls.streaming((call: Download<pb.ListPackagesRequest>, signal) =>
      store.listPackages(scopeOf(call.metadata), call.request, signal),
    ),
    registerPackages: calls.single(
      async (call: Unary<pb.RegisterPackagesRequest>) =>
        (await store.registerPackages(scopeOf(call.metadata), call.request)).response,
    ),
    load: calls.streaming((call: Download<pb.LoadRequest>, signal) => {
      const scope = scopeOf(call.metadata);
      const responses = store.load(scope, call.request, signal);
      return call.request.names ? named(responses, () => readMetamodel(store, scope, signal)) : responses;
    }),
    commit: calls.single((call: Unary<pb.CommitRequest>, signal) =>
      commit(scopeOf(call.metadata), call.request, signal),
    ),
    commitLarge: calls.single(async (call: Upload<pb.CommitRequest>, signal) =>
      commit(scopeOf(call.metadata), await joinCommit(call), signal),
    ),
    listCommits: calls.streaming((call: Download<pb.ListCommitsRequest>, signal) =>
      store.listCommits(scopeOf(call.metadata), call.request, signal),
    ),
    subscribe: calls.streaming((call: Download<pb.SubscribeRequest>, signal) =>
      new Subscription(store, feeds, scopeOf(call.metadata), signal).responses(call.request),
    ),
    attach: calls.streaming((call: AttachCall, signal) => {
      attached.add(call);
      signal.addEventListener("abort", () => attached.delete(call));
      return attach(context, call, signal);
    }),
  };
}

/** The metamodel is read after the first response, so that it has every class of that position. */
async function* named(
  responses: AsyncIterable<pb.LoadResponse>,
  read: () => Promise<{ metamodel: Metamodel }>,
): AsyncGenerator<pb.LoadResponse> {
  let metamodel: Metamodel | undefined;
  for await (const response of responses) {
    metamodel ??= (await read()).metamodel;
    let revisions: Uint8Array[] = [];
    let bytes = 0;
    for (const stored of response.revisions) {
      if (bytes > NAMED_RESPONSE_BYTES) {
        yield { ...response, revisions };
        [revisions, bytes] = [[], 0];
      }
      const revision = pb.Revision.encode(nameRevision(pb.Revision.decode(stored), metamodel)).finish();
      revisions.push(revision);
      bytes += revision.length;
    }
    yield { ...response, revisions };
  }
}

async function joinCommit(call: Upload<pb.CommitRequest>): Promise<pb.CommitRequest> {
  let whole: pb.CommitRequest | undefined;
  let bytes = 0;
  for await (const request of call.iterator({ destroyOnReturn: false }) as AsyncIterable<pb.CommitRequest>) {
    whole ??= { ...request, changes: [] };
    for (const change of request.changes) {
      whole.changes.push(change);
      bytes += change.length;
    }
    if (bytes > MAX_COMMIT_BYTES) {
      throw new OrreryError("LIMIT_EXCEEDED", "A commit holds at most 1 GiB of changes. Commit them in several steps.");
    }
  }
  // Some gRPC libraries end a stream in good order before they cancel it, and half a commit must not be stored.
  const announced = call.metadata.get(metadataKeys.changeCount)[0]?.toString();
  if (whole && announced === String(whole.changes.length)) return whole;
  throw new OrreryError(
    "INVALID_ARGUMENT",
    `CommitLarge got ${whole?.changes.length ?? 0} changes, but the metadata ${metadataKeys.changeCount} is ` +
      `${announced ?? "missing"}. Set it to the number of changes in all messages, and send at least one message.`,
  );
}
