/** The steps that all kinds of commit share. kinds.ts puts them together. */
import type { Change, Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { CommandContext, Decision, NewEvent } from "../leader/command.js";
import type { Group } from "../leader/group.js";
import type { CommitRights, Guard, JudgedCommit } from "./guard.js";
import type { JudgeOptions } from "./judge/index.js";
import { bringsKeys, withoutSharedKeys } from "./merging/concurrent-keys.js";
import { commitBodyOf, judgeAndEncode, type JudgedOutcome } from "./outcome.js";
import {
  keepingDefaults,
  refuseLeftovers,
  refuseMigrated,
  refuseOutdatedMigration,
  refuseUnkept,
} from "./package-versions.js";
import type { CommitTarget } from "./target.js";

/** One commit request while it is being decided. */
export interface CommitJob {
  readonly request: pb.CommitRequest;
  readonly group: Group;
  readonly context: CommandContext;
  readonly rights: CommitRights;
  readonly guards: readonly Guard[];
}

/** The side commit of an import, which holds the edits as they were made on their old base. */
export interface SideCommit {
  readonly outcome: JudgedOutcome;
  readonly body: pb.Commit;
}

/**
 * Refuses changes to objects that the author may not read, and changes that use what the branch has migrated away.
 * `fork` is given for an import: it is the point on which the changes were made, and the metamodel there.
 */
export async function checkRequestedChanges(
  { group, context, rights }: CommitJob,
  { head, packages }: CommitTarget,
  changes: readonly Change[],
  fork?: { point: pb.Point; metamodel: Metamodel },
): Promise<void> {
  await rights.checkRequest(changes, fork?.point ?? head, group, context);
  const versionsMayDiffer = head.metamodel.hasEvolved || (fork !== undefined && fork.metamodel !== head.metamodel);
  if (versionsMayDiffer && packages.length === 0) await refuseMigrated(changes, head);
}

/** Judges changes that were made on the target's base, and rebases them over the commits that came after it. */
export async function judgeFromBase(job: CommitJob, target: CommitTarget, changes: Change[]): Promise<JudgedOutcome> {
  const { group } = job;
  const { base, head } = target;
  const options = judgeOptionsOf(job);
  const completed = withDefaultsKept(job, target, base, changes);
  const outcome = await judgeAndEncode(head, base.position, completed, options);

  // A branch that enforces validation needs no search here: its guard refuses every duplicate key, whoever added it.
  const isEnforced = group.state.metadata.enforcement.has(base.branch);
  const isOnOldBase = base.position < (await head.lastCommit());
  if (isEnforced || !isOnOldBase || !bringsKeys(outcome)) return outcome;
  const deduplicated = await withoutSharedKeys(outcome, group.at(base), options.mayReadAll);
  return deduplicated ? judgeAndEncode(head, group.state.position, deduplicated, options) : outcome;
}

export function judgeOptionsOf({ request, group, context, rights }: CommitJob): JudgeOptions & { mayReadAll: boolean } {
  return { perObjectConflicts: request.perObjectConflicts, mayReadAll: rights.mayReadAll(group, context) };
}

/** Gives new objects the old default values that evolutions have preserved since the point `madeOn`. */
export function withDefaultsKept(
  { group }: CommitJob,
  { head, mergeSource }: CommitTarget,
  madeOn: pb.Point,
  changes: Change[],
): Change[] {
  if (!head.metamodel.hasEvolved) return changes;
  return keepingDefaults(changes, mergeSource ? [madeOn, mergeSource] : [madeOn], head, group.state);
}

/**
 * Runs the guards on a judged commit, and returns its answer and its events. The events are the side commit, if there
 * is one, then the commit itself, and then whatever the guards add.
 */
export async function guardAndDecide(
  { request, group, context, guards }: CommitJob,
  { base, head, packages, mergeSource, replay }: CommitTarget,
  outcome: JudgedOutcome,
  side?: SideCommit,
): Promise<Decision<pb.CommitResponse>> {
  const { state } = group;
  if (packages.length > 0) {
    await refuseLeftovers(outcome, state.metadata.packages.at(head.stored.point, state.metadata.branches));
  }
  if (packages.length > 0 && mergeSource) {
    await refuseUnkept(outcome, mergeSource, group);
    await refuseOutdatedMigration(outcome, group.at(replay?.target ?? base));
  }

  const events: NewEvent[] = [];
  if (side && side.outcome.effects.length > 0) {
    events.push({ body: { $case: "commit", value: side.body }, outcome: side.outcome });
  }
  const body = { ...commitBodyOf(outcome, request.comment, await head.lastCommit()), mergeSource, replay, packages };
  const isStored = outcome.effects.length > 0 || mergeSource !== undefined || packages.length > 0;
  if (isStored) events.push({ body: { $case: "commit", value: body }, outcome });
  const position = state.position + events.length;
  const answeredBy = Math.max(0, events.length - 1);

  const judged: JudgedCommit = { request, context, body, side: side?.outcome, ...outcome };
  for (const guard of guards) {
    const following = await guard(judged, group);
    if (following) events.push({ body: following });
  }
  const commit = isStored ? { position, time: context.time, user: context.call.user, ...body } : undefined;
  const response = { position, commit, edited: undefined, lastPosition: state.position + events.length };
  return { response, events, answeredBy };
}
