import { pb } from "@orrery/protocol";

/** A rule that an object violates. */
export interface Violation {
  /** The kind of rule that is violated. */
  readonly kind: "lowerBound" | "duplicateId" | "duplicateKey" | "invariant";
  /** The object's id. */
  readonly object: string;
  /** The path of the object's resource. */
  readonly path: string;
  /** The name of the feature, or of the invariant. */
  readonly rule: string;
  /** A readable description of the violation. */
  readonly message: string;
}

const KINDS = new Map<pb.ViolationKind, Violation["kind"]>([
  [pb.ViolationKind.LOWER_BOUND, "lowerBound"],
  [pb.ViolationKind.DUPLICATE_ID, "duplicateId"],
  [pb.ViolationKind.DUPLICATE_KEY, "duplicateKey"],
]);

export function publicViolation(found: pb.Violation): Violation {
  return { ...found, kind: KINDS.get(found.kind) ?? "invariant" };
}
