import type * as grpc from "@grpc/grpc-js";
import { historyMethods as methods, pb } from "@orrery/protocol";
import type { Context } from "./context.js";
import type { Handlers } from "../grpc/handlers.js";
import type { Present } from "./forward.js";
import { nameChange, nameRevision } from "../names/add-names.js";
import { readMetamodel } from "../names/read-metamodel.js";
import type { Store } from "../upstream/store.js";

export function addHistoryService(server: grpc.Server, { store, forward }: Context): void {
  server.addService(methods, {
    listBranches: forward.ask(methods.listBranches),
    resolvePoint: forward.ask(methods.resolvePoint),
    createBranch: forward.append(methods.createBranch),
    renameBranch: forward.append(methods.renameBranch),
    deleteBranch: forward.append(methods.deleteBranch),
    createTag: forward.append(methods.createTag),
    updateTag: forward.append(methods.updateTag),
    deleteTag: forward.append(methods.deleteTag),
    evolvePackages: forward.append(methods.evolvePackages),
    compare: forward.read(methods.compare, withNames(store)),
    merge: forward.read(methods.merge, withNames(store)),
    blame: forward.read(methods.blame, withNamedRevision(store)),
  } satisfies Handlers<typeof methods>);
}

function withNames<
  Request extends { names: boolean },
  Response extends Pick<pb.MergeResponse, "changes"> & Partial<Pick<pb.MergeResponse, "conflicts">>,
>(store: Store): Present<Request, Response> {
  return async function* (responses, { request, scope, signal }) {
    if (!request.names) {
      yield* responses;
      return;
    }
    let known: Awaited<ReturnType<typeof readMetamodel>> | undefined;
    for await (const response of responses) {
      known ??= await readMetamodel(store, scope, signal);
      const { metamodel } = known;
      const named = (bytes: Uint8Array): Uint8Array => {
        const change = pb.ObjectChange.decode(bytes);
        nameChange(change, metamodel);
        return pb.ObjectChange.encode(change).finish();
      };
      for (const conflict of response.conflicts ?? []) {
        conflict.sourceChange &&= named(conflict.sourceChange);
        conflict.targetChange &&= named(conflict.targetChange);
      }
      yield { ...response, changes: response.changes.map(named) };
    }
  };
}

function withNamedRevision(store: Store): Present<pb.BlameRequest, pb.BlameResponse> {
  return async function* (responses, { request, scope, signal }) {
    for await (const response of responses) {
      if (request.names && response.revision) {
        const { metamodel } = await readMetamodel(store, scope, signal);
        response.revision = pb.Revision.encode(nameRevision(pb.Revision.decode(response.revision), metamodel)).finish();
      }
      yield response;
    }
  };
}
