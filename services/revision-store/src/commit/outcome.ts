/** Takes a commit's changes from their encoded form, through the judge, to their encoded effects. */
import { mapInSlices } from "@orrery/io";
import { decodeChange, encodeChange, Entry, lazyChangeOf } from "@orrery/model";
import type { Change, Metamodel, Value } from "@orrery/model";
import { LIMITS, OrreryError, type pb } from "@orrery/protocol";
import type { BranchHead, CommitOutcome } from "../leader/branch-head.js";
import { decodeRequest } from "./decode-request.js";
import { judgeCommit, type Judgement, type JudgeOptions } from "./judge/index.js";

export type JudgedOutcome = CommitOutcome & Pick<Judgement, "nameConflict">;

/** From this many objects on, a commit's changes are decoded lazily and its rows are streamed, which saves memory. */
const STREAMED_FROM_OBJECTS = 2000;

/** Decodes the changes of a request, and refuses any value that is too large. */
export function decodeChanges({ changes }: pb.CommitRequest, metamodel: Metamodel): Promise<Change[]> {
  const read = changes.length < STREAMED_FROM_OBJECTS ? decodeChange : lazyChangeOf;
  const decode = (bytes: Uint8Array): Change => read(bytes, metamodel);
  return mapInSlices(changes, (bytes) => {
    const change = decodeRequest(decode, bytes);
    if (bytes.length > LIMITS.valueBytes) refuseLargeValues(change);
    return change;
  });
}

/**
 * Judges changes that were made at the position `base`, and encodes their effects for the log. It empties `changes`.
 */
export async function judgeAndEncode(
  head: BranchHead,
  base: number,
  changes: Change[],
  options: JudgeOptions,
): Promise<JudgedOutcome> {
  const { effects, relocated, nameConflict } = await judgeCommit(head, base, changes, options);
  const encoded = await mapInSlices(effects, ({ change }) => encodeChange(change));
  return { head, effects, relocated, nameConflict, encoded, streams: effects.length >= STREAMED_FROM_OBJECTS };
}

/** Builds the body of the event for an outcome. `previous` is the position of the last commit before it. */
export function commitBodyOf({ head, effects, encoded }: CommitOutcome, comment: string, previous: number): pb.Commit {
  const counts = { create: 0, update: 0, delete: 0 };
  for (const { change } of effects) counts[change.kind]++;
  return {
    branch: head.branch.id,
    previous,
    comment,
    created: counts.create,
    changed: counts.update,
    deleted: counts.delete,
    changes: encoded,
    mergeSource: undefined,
    replay: undefined,
    fork: undefined,
    paths: [],
    packages: [],
  };
}

function refuseLargeValues({ id, deltas }: Change): void {
  for (const delta of deltas) {
    const values = delta.edits ? delta.edits.flatMap((edit) => edit.values) : [delta.value];
    if (!values.some(isTooLarge)) continue;
    const message = `${delta.feature.name} of ${id} is larger than a value's limit of ${LIMITS.valueBytes >> 20} MiB`;
    const problems = [{ message, object: id, feature: delta.feature.name }];
    throw new OrreryError("LIMIT_EXCEEDED", `${message}. Store it as a large object.`, { problems });
  }
}

function isTooLarge(given: Value | undefined): boolean {
  const value = given instanceof Entry ? given.value : given;
  return (typeof value === "string" || value instanceof Uint8Array) && Buffer.byteLength(value) > LIMITS.valueBytes;
}
