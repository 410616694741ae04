/** A commit from its request to its events: the judge, then the guards. */
import { decodeChange, encodeChange, Entry, lazyChangeOf, type Change, type SingleDelta } from "@orrery/model";
import { LIMITS, OrreryError, pb } from "@orrery/protocol";
import { decodeRequest, resolvePoint } from "../api/calls.js";
import type { CommandContext, Decision, EventBody, NewEvent } from "../api/commands.js";
import { guardContent } from "../features/content/guard.js";
import { guardLocks } from "../features/locks/guard.js";
import { guardEdits, guardRequest, guardRights } from "../features/rights/guard.js";
import { policyOf } from "../features/rights/policies.js";
import { guardUnits } from "../features/units/guard.js";
import { guardValidity } from "../features/validation/guard.js";
import type { BranchHead, CommitOutcome } from "../leader/branch-head.js";
import type { Group } from "../leader/group.js";
import { judgeCommit, type Judgement, type JudgeOptions } from "./judge/index.js";
import { bringsKeys, withoutSharedKeys } from "./merging/concurrent-keys.js";
import { mergeEdits } from "./merging/merge-edits.js";
import { checkedReplay, refuseRepeated } from "./merging/repeated-merges.js";
import { keepingDefaults, refuseLeftovers, refuseMigrated, refuseUnkept } from "./package-versions.js";

type JudgedOutcome = CommitOutcome & Pick<Judgement, "nameConflict">;

/** A commit that has passed the judge, and is not in its `head` yet. It may have no effects. */
export interface JudgedCommit extends JudgedOutcome {
  readonly request: pb.CommitRequest;
  readonly context: CommandContext;
  /** The body of its event, whose `paths` a guard may fill in. */
  readonly body: pb.Commit;
  /** The side commit that is stored with it. See CommitRequest.edits_of. */
  readonly side: CommitOutcome | undefined;
}

/** Refuses a commit by throwing. An event that it returns is stored with the commit, after it. */
export type Guard = (commit: JudgedCommit, group: Group) => EventBody | undefined | Promise<EventBody | undefined>;

/** New versions of packages, and the changes that migrate a head to them. */
export interface Evolution {
  readonly packages: pb.PackageVersion[];
  readonly head: BranchHead;
  readonly changes: Change[];
}

/** Content comes last, since it marks what the commit uses as kept. */
const GUARDS: readonly Guard[] = [guardRights, guardNames, guardLocks, guardUnits, guardValidity, guardContent];
const STREAMED_FROM_OBJECTS = 2000;
const ITEMS_PER_SLICE = 4096;

export async function commit(
  request: pb.CommitRequest,
  group: Group,
  context: CommandContext,
  evolution?: Evolution,
): Promise<Decision<pb.CommitResponse>> {
  const { state } = group;
  const base = resolvePoint(request.base, state);
  const mergeSource = request.mergeSource && checkedSource(request.mergeSource, base, group);
  const replay = request.replay && checkedReplay(request.replay, group);
  if (mergeSource ?? replay) await refuseRepeated(request, base, group);
  const { packages: history, branches } = state.metadata;
  const packages =
    evolution?.packages ??
    (mergeSource ? history.broughtBy(mergeSource, { ...base, position: state.position }, branches) : []);
  const head =
    evolution?.head ?? (packages.length > 0 ? group.evolving(base.branch, packages) : group.head(base.branch));
  const editsOf = request.editsOf && resolvePoint(request.editsOf, state);
  const fork = editsOf && group.fork(editsOf);
  const { metamodel } = fork ?? head;
  const read = request.changes.length < STREAMED_FROM_OBJECTS ? decodeChange : lazyChangeOf;
  const decode = (bytes: Uint8Array): Change => read(bytes, metamodel);
  let changes =
    evolution?.changes ??
    (await mapInSlices(head, request.changes, (bytes) => checkedSize(decodeRequest(decode, bytes), bytes)));

  await guardRequest(changes, editsOf ?? head, group, context);
  if ((head.metamodel.hasEvolved || metamodel !== head.metamodel) && packages.length === 0)
    await refuseMigrated(changes, head);

  const previous = await head.lastCommit();
  const events: NewEvent[] = [];
  const mayReadAll = (policyOf(context.call, state.metadata)?.least ?? pb.Access.READ) >= pb.Access.READ;
  let side: JudgedOutcome | undefined;
  if (editsOf && fork && (editsOf.branch !== base.branch || editsOf.position < previous)) {
    side = await judge(fork, editsOf.position, changes, { mayReadAll });
    await guardEdits(side, request.guessed, head, group, context);
    guardNames(side);
    changes = [...(await mergeEdits(side, head, request.guessed))];
    const value = { ...bodyOf(side, request, await side.head.lastCommit()), fork: editsOf };
    if (side.effects.length > 0) events.push({ body: { $case: "commit", value }, outcome: side });
  }
  if (head.metamodel.hasEvolved) {
    const bases = [editsOf ?? base, ...(mergeSource ? [mergeSource] : [])];
    changes = keepingDefaults(changes, bases, head, state);
  }
  const options = { perObjectConflicts: request.perObjectConflicts, mayReadAll };
  let outcome = await judge(head, editsOf ? state.position : base.position, changes, options);
  // A branch that enforces validation refuses every repeated key, whoever brought it.
  if (!editsOf && base.position < previous && !state.metadata.enforcement.has(base.branch) && bringsKeys(outcome)) {
    const united = await withoutSharedKeys(outcome, group.at(base), mayReadAll);
    if (united) outcome = await judge(head, state.position, united, options);
  }
  const stores = outcome.effects.length > 0 || mergeSource !== undefined || packages.length > 0;
  if (packages.length > 0) await refuseLeftovers(outcome, history.at(head.stored.point, branches));
  if (packages.length > 0 && mergeSource) await refuseUnkept(outcome, mergeSource, group);
  const body = { ...bodyOf(outcome, request, previous), mergeSource, replay, packages };
  if (stores) events.push({ body: { $case: "commit", value: body }, outcome });
  const position = state.position + events.length;
  const answeredBy = Math.max(0, events.length - 1);

  const judged: JudgedCommit = { request, context, body, side, ...outcome };
  for (const guard of GUARDS) {
    const following = await guard(judged, group);
    if (following) events.push({ body: following });
  }
  const own = side ?? outcome;
  const edited =
    editsOf && (own.effects.length > 0 ? { branch: own.head.branch.id, position: context.position } : editsOf);
  const info = stores ? { position, time: context.time, user: context.call.user, ...body } : undefined;
  return {
    response: { position, commit: info, edited, lastPosition: state.position + events.length },
    events,
    answeredBy,
  };
}

function guardNames({ nameConflict }: JudgedOutcome): undefined {
  if (nameConflict) throw nameConflict;
}

async function judge(head: BranchHead, base: number, changes: Change[], options: JudgeOptions): Promise<JudgedOutcome> {
  const { effects, relocated, nameConflict } = await judgeCommit(head, base, changes, options);
  const encoded = await mapInSlices(head, effects, ({ change }) => encodeChange(change));
  return { head, effects, relocated, nameConflict, encoded, streams: effects.length >= STREAMED_FROM_OBJECTS };
}

function bodyOf({ head, effects, encoded }: CommitOutcome, { comment }: pb.CommitRequest, previous: number): pb.Commit {
  const counts = { create: 0, update: 0, delete: 0 };
  for (const { change } of effects) counts[change.kind]++;
  const { create: created, update: changed, delete: deleted } = counts;
  return {
    branch: head.branch.id,
    previous,
    comment,
    created,
    changed,
    deleted,
    changes: encoded,
    mergeSource: undefined,
    replay: undefined,
    fork: undefined,
    paths: [],
    packages: [],
  };
}

/** Its branch may have been deleted since the merge was worked out. */
function checkedSource(source: pb.Point, base: pb.Point, { state }: Group): pb.Point {
  const known = state.metadata.branches.get(source.branch) && source.position > 0 && source.position <= state.position;
  if (known && source.branch !== base.branch) return source;
  const message = "The merge source is no point of another branch. Give the one that Merge returned.";
  throw new OrreryError("INVALID_ARGUMENT", message);
}

function checkedSize(change: Change, bytes: Uint8Array): Change {
  if (bytes.length <= LIMITS.valueBytes) return change;
  for (const delta of change.deltas) {
    for (const given of delta.edits?.flatMap(({ values }) => values) ?? [(delta as SingleDelta).value]) {
      const value = given instanceof Entry ? given.value : given;
      if (
        (typeof value !== "string" && !(value instanceof Uint8Array)) ||
        Buffer.byteLength(value) <= LIMITS.valueBytes
      )
        continue;
      const message = `${delta.feature.name} of ${change.id} is larger than a value's limit of ${LIMITS.valueBytes >> 20} MiB`;
      const problems = [{ message, object: change.id, feature: delta.feature.name }];
      throw new OrreryError("LIMIT_EXCEEDED", `${message}. Store it as a large object.`, { problems });
    }
  }
  return change;
}

async function mapInSlices<T, U>(head: BranchHead, items: readonly T[], convert: (item: T) => U): Promise<U[]> {
  const results: U[] = [];
  for (const item of items) if (results.push(convert(item)) % ITEMS_PER_SLICE === 0) await head.pause();
  return results;
}
