import type { Metamodel } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import { objectChange, type ObjectChange } from "../../events/change-set.js";

export type MergeSide = "source" | "target";

/** `ConflictKind` in `proto/orrery/v1/history_service.proto` says what each means. Later releases may add kinds. */
export type MergeConflictKind = Lowercase<Exclude<keyof typeof pb.ConflictKind, "UNRECOGNIZED">>;

export interface MergeConflict {
  /** Its id. */
  readonly object: string;
  /** Null: the conflict is about the whole object. */
  readonly feature: string | null;
  readonly kind: MergeConflictKind;
  readonly label: string;
  readonly message: string;
  /** The feature's value, or the object's fate, as a person would say it. */
  readonly base: string;
  readonly source: string;
  readonly target: string;
  /** What each side did since the base, with the values themselves. Null: nothing. */
  readonly sourceChange: ObjectChange | null;
  readonly targetChange: ObjectChange | null;
  /** Who made the last commit by which the source came into the conflict, and its position. It is null if that is not known. */
  readonly sourceCommit: { readonly user: string; readonly position: number } | null;
  /** The same for the target. */
  readonly targetCommit: { readonly user: string; readonly position: number } | null;
}

/** Its code is CONFLICT. */
export class MergeConflictError extends OrreryError {
  constructor(readonly conflicts: readonly MergeConflict[]) {
    const problems = conflicts.map(({ message, object, feature, source, target, sourceCommit }) => {
      return { message, object, feature: feature ?? undefined, mine: target, theirs: source, ...sourceCommit };
    });
    const headline = "The merge has conflicts. Settle them, or prefer the source or the target:";
    super("CONFLICT", OrreryError.listing("CONFLICT", headline, problems).message, { problems });
  }
}

export function mergeConflict(conflict: pb.MergeConflict, metamodel: Metamodel): MergeConflict {
  const { object, feature, label, message, base, source, target } = conflict;
  const [name = "unspecified"] = Object.entries(pb.ConflictKind).find(([, kind]) => kind === conflict.kind) ?? [];
  const [sourceChange = null, targetChange = null] = [conflict.sourceChange, conflict.targetChange].map(
    (bytes) => bytes && objectChange(bytes, metamodel),
  );
  const kind = name.toLowerCase() as MergeConflictKind;
  const commitOf = (user: string, position: number): MergeConflict["sourceCommit"] =>
    position > 0 ? { user, position } : null;
  return {
    ...{ object, feature: feature || null, kind, label, message, base, source, target, sourceChange, targetChange },
    sourceCommit: commitOf(conflict.sourceUser, conflict.sourcePosition),
    targetCommit: commitOf(conflict.targetUser, conflict.targetPosition),
  };
}

export function wireSide(side: MergeSide | undefined): pb.Side {
  if (side === undefined) return pb.Side.UNSPECIFIED;
  if (side === "source" || side === "target") return side === "source" ? pb.Side.SOURCE : pb.Side.TARGET;
  throw new OrreryError("INVALID_ARGUMENT", `A side is "source" or "target", not ${JSON.stringify(side)}.`);
}
