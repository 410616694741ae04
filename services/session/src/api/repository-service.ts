import type * as grpc from "@grpc/grpc-js";
import type { Metamodel } from "@orrery/model";
import { pb, repositoryMethods as methods } from "@orrery/protocol";
import { attach, type AttachCall } from "./attach.js";
import type { Context } from "./context.js";
import type { Download, Handlers, Unary, Upload } from "../grpc/handlers.js";
import { joinCommit } from "./large-commit.js";
import { nameRevision } from "../names/add-names.js";
import { readMetamodel } from "../names/read-metamodel.js";
import { resolveNames } from "../names/resolve-names.js";
import { filterSubscription } from "../events/subscription-filter.js";
import { serializeLoadResponse, Subtrees } from "../reads/subtrees.js";
import type { Scope } from "../auth/scope.js";
import { Subscription } from "../events/subscription.js";

const NAMED_RESPONSE_BYTES = 1024 * 1024;

export function addRepositoryService(server: grpc.Server, context: Context, maxCommitMib?: number): void {
  const { store, feeds, cache, calls, forward, attached, admit } = context;
  const subtrees = new Subtrees(store, cache);
  const commit = async (scope: Scope, request: pb.CommitRequest, signal: AbortSignal): Promise<pb.CommitResponse> =>
    (await store.append(scope, methods.commit, await resolveNames(store, scope, request, signal), signal)).response;
  const definition = { ...methods, load: { ...methods.load, responseSerialize: serializeLoadResponse } };
  server.addService(definition, {
    getHead: forward.ask(methods.getHead),
    listPackages: forward.read(methods.listPackages),
    registerPackages: forward.append(methods.registerPackages),
    load: calls.streaming(async function* ({ metadata, request }: Download<pb.LoadRequest>, signal) {
      const scope = await admit(metadata);
      const responses = subtrees.load(scope, request, signal);
      yield* request.names
        ? named(responses, () => readMetamodel(store, scope, signal, request.point ?? { branch: 0, position: 0 }))
        : responses;
    }),
    commit: calls.single(async (call: Unary<pb.CommitRequest>, signal) =>
      commit(await admit(call.metadata), call.request, signal),
    ),
    commitLarge: calls.single(async (call: Upload<pb.CommitRequest>, signal) => {
      const scope = await admit(call.metadata);
      // Check the caller with the store first, so that an unauthorized caller cannot fill this process's memory.
      await store.getHead(scope, signal);
      const { encoded, named } = await joinCommit(call, maxCommitMib);
      if (named) return commit(scope, methods.commit.requestDeserialize(encoded), signal);
      return (await store.appendEncoded(scope, methods.commit, encoded, signal)).response;
    }),
    getReadableEvents: forward.ask(methods.getReadableEvents),
    setReadableEvents: forward.append(methods.setReadableEvents),
    listCommits: forward.read(methods.listCommits),
    subscribe: calls.streaming(async function* (call: Download<pb.SubscribeRequest>, signal) {
      const scope = await admit(call.metadata);
      const responses = new Subscription(store, feeds, scope, signal).responses(call.request);
      yield* call.request.filter
        ? filterSubscription(responses, call.request.filter, { store, scope, signal })
        : responses;
    }),
    attach: calls.streaming((call: AttachCall, signal) => {
      attached.add(call);
      signal.addEventListener("abort", () => attached.delete(call));
      return attach(context, call, signal);
    }),
  } satisfies Handlers<typeof methods>);
}

/**
 * Adds names to loaded revisions. The metamodel is read after the first response, so that it has every class of that
 * position.
 */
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
        revisions = [];
        bytes = 0;
      }
      const revision = pb.Revision.encode(nameRevision(pb.Revision.decode(stored), metamodel)).finish();
      revisions.push(revision);
      bytes += revision.length;
    }
    yield { ...response, revisions };
  }
}
