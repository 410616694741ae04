/** The rules that an object can violate. Lower bounds and IDs are checked in the same way as by EMF's validator. */
import { pb } from "@orrery/protocol";
import { Expression, type Verdict } from "../cel/expression.js";
import type { ObjectGraph } from "../cel/object-graph.js";
import type { Revision } from "../core/revision.js";
import type { Feature } from "../core/types.js";
import type { Value } from "../core/value.js";
import { valuesOf } from "../core/values-of.js";
import type { Key } from "../merging/keys.js";
import { slotIn } from "../merging/members.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import { describeFeature, describeSetting, labelOf } from "../text/label.js";
import { invariantsOf } from "./invariants.js";

export interface RuleViolation {
  readonly revision: Revision;
  readonly kind: pb.ViolationKind;
  /** The name of the feature or the invariant. */
  readonly rule: string;
  /** A description of the violation that quotes no value of any other object. */
  readonly what: string;
  /** The reason why an invariant could not be evaluated. It may quote anything that the invariant read. */
  readonly cause?: string;
}

/** Returns the violations of lower bounds and invariants among these objects. */
export async function findViolations(
  revisions: readonly Revision[],
  metamodel: Metamodel,
  graph: ObjectGraph,
  pause: (verdict: Verdict) => Promise<void> | undefined,
): Promise<RuleViolation[]> {
  const checks = revisions.flatMap((revision) => {
    const variables = new Map([["self", graph.object(revision.id, revision)]]);
    return invariantsOf(metamodel, revision.class).map((invariant) => ({ ...invariant, revision, variables }));
  });
  const verdicts = await graph.settle(
    checks,
    ({ expression, variables }) =>
      expression instanceof Expression ? expression.test(variables) : { holds: false, cost: 0 },
    pause,
  );
  const broken = checks.flatMap(({ name, expression, revision }, index): RuleViolation[] => {
    const { holds, failure } = verdicts[index] as Verdict;
    if (holds) return [];
    const verb = failure ? "cannot be evaluated" : "does not hold";
    const what =
      expression instanceof Expression
        ? `the invariant ${name} ${verb}: ${expression.text}`
        : `the invariant ${name} is unusable. ${expression.message}`;
    return [{ revision, kind: pb.ViolationKind.INVARIANT, rule: name, what, cause: failure?.message }];
  });
  return [...revisions.flatMap(lowerBounds), ...broken];
}

function lowerBounds(revision: Revision): RuleViolation[] {
  return revision.class.features.flatMap((feature): RuleViolation[] => {
    const { lowerBound, derived } = feature.descriptor;
    // Only generated code knows the values of a transient or derived feature.
    const known = feature.container || feature.group !== undefined || (feature.stored && !derived);
    if (lowerBound <= 0 || !known) return [];
    const count = countOf(revision, feature);
    if (count >= (feature.many ? lowerBound : 1)) return [];
    const what = feature.many ? `needs at least ${lowerBound}, and has ${count}` : "must be set";
    return [{ revision, kind: pb.ViolationKind.LOWER_BOUND, rule: feature.name, what: `${feature.name} ${what}` }];
  });
}

function countOf(revision: Revision, feature: Feature): number {
  const values = valuesOf(revision, feature);
  if (feature.many || feature.unsettable) return values?.length ?? 0;
  return (values ? values[0] : feature.defaultValue) === null ? 0 : 1;
}

/** Returns a string that is equal for two keys exactly if they must not both occur in one resource. */
export function claimOf({ text, list }: Key): string {
  return list ? `${list.value as string} ${list.feature.number} ${text}` : text;
}

export function duplicateKey(revision: Revision, key: Key, other: string): RuleViolation {
  const rule = key.features.map(describeFeature).join(", ");
  const values = key.features.map((feature) =>
    describeSetting(feature, slotIn(revision, feature) as Value | undefined),
  );
  const conflict = key.list
    ? `key of ${other}, in the same ${key.list.feature.name}`
    : `ID of ${other}, in the same resource`;
  const kind = key.list ? pb.ViolationKind.DUPLICATE_KEY : pb.ViolationKind.DUPLICATE_ID;
  return { revision, kind, rule, what: `its ${rule} ${values.join(", ")} is also the ${conflict}` };
}

export function violationOf({ revision, kind, rule, what, cause }: RuleViolation, path: string): pb.Violation {
  const message = `${labelOf(revision.id, revision)}: ${what}${cause ? `. ${cause}` : ""}`;
  return { kind, object: revision.id, rule, message, path };
}
