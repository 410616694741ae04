import type { Feature, Link, ObjectHandle, State } from "@orrery/model";
import type { Problem } from "@orrery/protocol";

/** The reason why a local edit and a remote commit could not be combined. {@link Conflict.kind} describes each kind. */
export type ConflictKind =
  "value" | "object" | "removed" | "deleted" | "dangling" | "cycle" | "bound" | "key" | "migrated";

/** An unresolved conflict, as it is stored on the handle of its object. `H` is the type of handles. */
export interface ConflictRecordOf<H extends ObjectHandle> {
  readonly kind: ConflictKind;
  readonly feature: Feature | undefined;
  /** The object's committed state just before the remote commit. */
  readonly base: State | undefined;
  /** The object's state with the local edits, just before the remote commit. */
  readonly mine: State | undefined;
  /** For a `dangling` conflict, the link whose target was deleted. */
  readonly link?: Link<H>;
  /** For a `key` conflict, the text of the key that the object shares with the problem's target. */
  readonly key?: string | undefined;
  /** The position of the first remote commit that caused the conflict. */
  readonly since: number;
  readonly problem: Problem;
}
