import type { Metamodel } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import { objectChange, type ObjectChange } from "../../events/change-set.js";

/** A side of a merge. The source is the point that is merged, and the target is the transaction's branch. */
export type MergeSide = "source" | "target";

/**
 * The kind of a merge conflict. `ConflictKind` in `proto/orrery/v1/history_service.proto` describes each kind. Later
 * releases may add kinds.
 */
export type MergeConflictKind = Lowercase<Exclude<keyof typeof pb.ConflictKind, "UNRECOGNIZED">>;

/** A change of the source and a change of the target that cannot be combined. */
export interface MergeConflict {
  /** The id of the object that has the conflict. */
  readonly object: string;
  /** The name of the feature, or null if the conflict is about the whole object. */
  readonly feature: string | null;
  /** The kind of conflict. */
  readonly kind: MergeConflictKind;
  /** A readable label for the object. */
  readonly label: string;
  /** A readable description of the conflict. */
  readonly message: string;
  /** The feature's value or the object's state at the base, as readable text. */
  readonly base: string;
  /** The feature's value or the object's state in the source, as readable text. */
  readonly source: string;
  /** The feature's value or the object's state in the target, as readable text. */
  readonly target: string;
  /**
   * The text that has both sides' edits, if the value is a text in which they changed different lines. Otherwise it is
   * null. To take it, let `resolve` return `"merged"`.
   */
  readonly mergedText: string | null;
  /** The source's change of the object since the base, with the actual values, or null if there is none. */
  readonly sourceChange: ObjectChange | null;
  /** The target's change of the object since the base, with the actual values, or null if there is none. */
  readonly targetChange: ObjectChange | null;
  /** The source's last commit that contributed to the conflict, or null if it is not known. */
  readonly sourceCommit: {
    /** The user who made the commit. */
    readonly user: string;
    /** The position of the commit. */
    readonly position: number;
  } | null;
  /** The target's last commit that contributed to the conflict, or null if it is not known. */
  readonly targetCommit: {
    /** The user who made the commit. */
    readonly user: string;
    /** The position of the commit. */
    readonly position: number;
  } | null;
}

/** The error of a merge that has unresolved conflicts. Its `code` is `CONFLICT`. */
export class MergeConflictError extends OrreryError {
  /** Creates an error that lists the conflicts in its message and in `problems`. */
  constructor(
    /** The conflicts that remain unresolved. */
    readonly conflicts: readonly MergeConflict[],
  ) {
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
  const sourceChange = conflict.sourceChange ? objectChange(conflict.sourceChange, metamodel) : null;
  const targetChange = conflict.targetChange ? objectChange(conflict.targetChange, metamodel) : null;
  const kind = name.toLowerCase() as MergeConflictKind;
  const commitOf = (user: string, position: number): MergeConflict["sourceCommit"] =>
    position > 0 ? { user, position } : null;
  return {
    object,
    feature: feature || null,
    kind,
    label,
    message,
    base,
    source,
    target,
    mergedText: conflict.mergedText ?? null,
    sourceChange,
    targetChange,
    sourceCommit: commitOf(conflict.sourceUser, conflict.sourcePosition),
    targetCommit: commitOf(conflict.targetUser, conflict.targetPosition),
  };
}

export function wireSide(side: MergeSide | undefined): pb.Side {
  if (side === undefined) return pb.Side.UNSPECIFIED;
  if (side === "source" || side === "target") return side === "source" ? pb.Side.SOURCE : pb.Side.TARGET;
  throw new OrreryError("INVALID_ARGUMENT", `A side is "source" or "target", not ${JSON.stringify(side)}.`);
}
