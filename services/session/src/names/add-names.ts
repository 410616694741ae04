/** Fills in the names of classes, features and literals in decoded messages, for clients that asked for them. */
import type { Feature, Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";

export function nameRevision(revision: pb.Revision, metamodel: Metamodel): pb.Revision {
  revision.className = metamodel.class(revision.classNumber)?.qualifiedName ?? "";
  for (const slot of revision.features) nameSlot(slot, slot.values, metamodel);
  return revision;
}

export function nameChange(change: pb.ObjectChange, metamodel: Metamodel): void {
  change.className = metamodel.class(change.classNumber)?.qualifiedName ?? "";
  for (const delta of change.deltas) nameSlot(delta, valuesOf(delta), metamodel);
}

export function valuesOf({ value, oldValue, edits }: pb.FeatureDelta): pb.Value[] {
  return [value, oldValue, ...edits.flatMap((edit) => edit.values)].filter((given) => given !== undefined);
}

function nameSlot(slot: pb.FeatureValues | pb.FeatureDelta, values: pb.Value[], metamodel: Metamodel): void {
  const feature = metamodel.feature(slot.feature);
  slot.featureName = feature?.name ?? "";
  for (const value of values) nameValue(value, feature, metamodel);
}

function nameValue(value: pb.Value, feature: Feature | undefined, metamodel: Metamodel): void {
  const { kind } = value;
  if (kind?.$case === "literal") {
    const literal = feature?.dataType?.literals.find(({ number }) => number === kind.value);
    if (literal) value.kind = { $case: "literalName", value: literal.name };
  } else if (kind?.$case === "entry") {
    const entry = kind.value;
    const inner = metamodel.feature(entry.feature);
    entry.featureName = inner?.owner ? `${inner.owner.qualifiedName}.${inner.name}` : (inner?.name ?? "");
    if (entry.value) nameValue(entry.value, inner, metamodel);
  }
}
