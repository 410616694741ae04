import type { Feature, Link, ObjectHandle, State } from "@orrery/model";
import type { Problem } from "@orrery/protocol";

/** The reason why a local edit and a remote commit could not be combined. {@link Conflict.kind} describes each kind. */
export type ConflictKind =
  "value" | "object" | "removed" | "deleted" | "dangling" | "cycle" | "bound" | "key" | "migrated";

/** An open conflict, as the handle of its object keeps it. `H` is the type of handles. */
export interface ConflictRecordOf<H extends ObjectHandle> {
  readonly kind: ConflictKind;
  readonly feature: Feature | undefined;
  /** The object just before the two sides met: as committed, and with the local edits. */
  readonly base: State | undefined;
  readonly mine: State | undefined;
  /** The one that dangles. */
  readonly link?: Link<H>;
  /** The text of the key that it shares with the problem's target. */
  readonly key?: string | undefined;
  /** The position of the first commit that it is with. */
  readonly since: number;
  readonly problem: Problem;
}
