/** The requests that may append an event, each as a decision on the head that its group has reached. */
import { decodeChange, encodeChange, preparePackages, type Change } from "@orrery/model";
import { OrreryError, pb, type internal } from "@orrery/protocol";
import { checkRunning, decodeRequest, resolvePoint } from "./calls.js";
import { MAIN } from "./database.js";
import type { Group } from "./group.js";
import { judgeCommit, type Head } from "./judge/index.js";
import type { Outcome } from "./projection.js";

export interface Decision {
  readonly response: Uint8Array;
  /** Undefined: there is nothing to store. */
  readonly body?: pb.Event["body"];
  readonly outcome?: Outcome;
}

export interface Command {
  readonly call: internal.Call;
  readonly requestId: string;
  /** Changes nothing. `next` is where and when the event would be. */
  decide(group: Group, next: { position: number; time: number }): Decision | Promise<Decision>;
}

const MAX_REQUEST_ID_LENGTH = 128;
const ITEMS_PER_SLICE = 4096;

export function commit(call: internal.Call): Command {
  const { requestId, base, comment, changes, perObjectConflicts } = decodeRequest(pb.CommitRequest, call.request);
  return {
    call,
    requestId: checkedRequestId(requestId),
    async decide({ head, state }, { position, time }) {
      checkRunning(call, state.stopped);
      const basePosition = resolvePoint(base, state.position);
      const changeType = { decode: (bytes: Uint8Array): Change => decodeChange(bytes, state.metamodel) };
      const requested = await mapInSlices(head, changes, (bytes) => decodeRequest(changeType, bytes));
      const { effects, rehomed } = await judgeCommit(head, basePosition, requested, perObjectConflicts);
      if (effects.length === 0) {
        return { response: pb.CommitResponse.encode({ position: state.position, commit: undefined }).finish() };
      }

      const encoded = await mapInSlices(head, effects, (effect) => encodeChange(effect.change));
      const counts = { create: 0, update: 0, delete: 0 };
      for (const { change } of effects) counts[change.kind]++;
      const { create: created, update: changed, delete: deleted } = counts;
      const summary = { branch: MAIN, previous: state.lastCommit, comment, created, changed, deleted };
      const info: pb.CommitInfo = { ...summary, position, time, user: call.user };
      return {
        response: pb.CommitResponse.encode({ position, commit: info }).finish(),
        body: { $case: "commit", value: { ...summary, changes: encoded } },
        outcome: { effects, encoded, rehomed },
      };
    },
  };
}

export function registerPackages(call: internal.Call): Command {
  const request = decodeRequest(pb.RegisterPackagesRequest, call.request);
  return {
    call,
    requestId: checkedRequestId(request.requestId),
    decide({ state }, next) {
      checkRunning(call, state.stopped);
      const packages = preparePackages(state.metamodel, request.packages);
      const registered = packages.map(({ nsUri }) => nsUri);
      const { position } = packages.length > 0 ? next : state;
      return {
        response: pb.RegisterPackagesResponse.encode({ position, registered }).finish(),
        body: packages.length > 0 ? { $case: "packagesRegistered", value: { packages } } : undefined,
      };
    },
  };
}

export function updateRepository(
  call: internal.Call,
  identity: Pick<pb.Repository, "name" | "incarnation" | "leader">,
): Command {
  const request = decodeRequest(pb.UpdateRepositoryRequest, call.request);
  return {
    call,
    requestId: "",
    decide({ state }, next) {
      const stopped = request.stopped ?? state.stopped;
      const changes = stopped !== state.stopped;
      const { position } = changes ? next : state;
      return {
        response: pb.UpdateRepositoryResponse.encode({ repository: { ...identity, position, stopped } }).finish(),
        body: changes ? { $case: "repositoryChanged", value: { stopped } } : undefined,
      };
    },
  };
}

function checkedRequestId(id: string): string {
  if (id.length <= MAX_REQUEST_ID_LENGTH) return id;
  const message = `The request id has ${id.length} characters. Use at most ${MAX_REQUEST_ID_LENGTH}.`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}

async function mapInSlices<T, U>(head: Head, items: readonly T[], convert: (item: T) => U): Promise<U[]> {
  const results: U[] = [];
  for (const item of items) if (results.push(convert(item)) % ITEMS_PER_SLICE === 0) await head.pause();
  return results;
}
