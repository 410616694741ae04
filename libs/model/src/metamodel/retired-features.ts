/**
 * A class keeps a slot for each retired feature, which is a feature that it stored in another version of its package. A
 * retired feature cannot be found by name and no commit can set it. Its slot lets old revisions, migrations and
 * differences between versions still be decoded.
 */
import { COMMON_FEATURES } from "../core/built-in.js";
import { LinkedClass, type Mutable } from "../core/linked-class.js";
import type { Class, Feature } from "../core/types.js";

const retired = new WeakSet<Class | Feature>();

/** Whether a class, or a feature of it, belongs to other versions only. */
export function isRetired(type: Class, feature?: Feature): boolean {
  return retired.has(feature ?? type) || (feature !== undefined && (type as LinkedClass).retiredFeatures.has(feature));
}

/** Adds another version's classes and features, as retired ones, to a version that has just been linked. */
export function addRetiredFeatures(
  classes: Map<number, Class>,
  features: Map<number, Feature>,
  other: { readonly classes: Iterable<Class>; readonly features: Iterable<Feature> },
): void {
  const copies: Mutable<Feature>[] = [];
  for (const feature of other.features) {
    if (features.has(feature.number)) continue;
    const copy = { ...feature, targetClass: undefined };
    features.set(feature.number, copy);
    copies.push(copy);
    retired.add(copy);
  }
  const here = (feature: Feature | undefined): Feature | undefined => feature && features.get(feature.number);
  for (const copy of copies) Object.assign(copy, { opposite: here(copy.opposite), group: here(copy.group) });

  for (const type of other.classes) {
    let current = classes.get(type.number) as LinkedClass | undefined;
    if (!current) {
      current = new LinkedClass(type.package, type.descriptor, COMMON_FEATURES);
      classes.set(type.number, current);
      retired.add(current);
    }
    if (current === type) continue;
    current.addRetiredFeatures(type.slots.map((feature) => here(feature) as Feature));
    const names = [...type.formerFeatures, ...type.features.map(({ name, number }) => [name, number] as const)];
    for (const [name, number] of names) if (!current.feature(name)) current.formerFeatures.set(name, number);
  }
}
