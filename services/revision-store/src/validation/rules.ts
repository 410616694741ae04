/** The rules that an object can break. Lower bounds and IDs are judged as EMF's validator judges them. */
import { formatValue, valuesOf, type Feature, type Metamodel, type Revision } from "@orrery/model";
import { Expression, type ObjectGraph, type Verdict } from "@orrery/model/cel";
import { pb } from "@orrery/protocol";
import { invariantsOf } from "./invariants.js";

export interface Breach {
  readonly revision: Revision;
  readonly kind: pb.ViolationKind;
  /** The name of the feature or the invariant. */
  readonly rule: string;
  /** It quotes no value of any other object. */
  readonly what: string;
  /** Why an invariant could not be evaluated. It may quote whatever the invariant read. */
  readonly cause?: string;
}

/** The lower bounds and invariants that some objects break. */
export async function breachesOf(
  revisions: readonly Revision[],
  metamodel: Metamodel,
  graph: ObjectGraph,
  pause: (verdict: Verdict) => Promise<void> | undefined,
): Promise<Breach[]> {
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
  const broken = checks.flatMap(({ name, expression, revision }, index): Breach[] => {
    const { holds, failure } = verdicts[index] as Verdict;
    if (holds) return [];
    const what =
      expression instanceof Expression
        ? `the invariant ${name} ${failure ? "cannot be evaluated" : "does not hold"}: ${expression.text}`
        : `the invariant ${name} is unusable. ${expression.message}`;
    return [{ revision, kind: pb.ViolationKind.INVARIANT, rule: name, what, cause: failure?.message }];
  });
  return [...revisions.flatMap(lowerBounds), ...broken];
}

function lowerBounds(revision: Revision): Breach[] {
  return revision.class.features.flatMap((feature): Breach[] => {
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

/** The value of its ID attribute as a file spells it. Undefined: it has none. */
export function idValueOf(revision: Revision): string | undefined {
  const feature = revision.class.idAttribute;
  const value = feature && valuesOf(revision, feature)?.[0];
  return feature?.dataType && value !== undefined && value !== null ? formatValue(feature.dataType, value) : undefined;
}

export function duplicateId(revision: Revision, other: string): Breach {
  const rule = revision.class.idAttribute?.name ?? "";
  const what = `its ${rule} ${JSON.stringify(idValueOf(revision))} is also the ID of ${other}, in the same resource`;
  return { revision, kind: pb.ViolationKind.DUPLICATE_ID, rule, what };
}
