/**
 * A class keeps a slot for each feature that it stored in other versions of its package: a guest. No name leads to a
 * guest and no commit can give it a value, but old snapshots, migrations and differences between versions still decode.
 */
import { COMMON_FEATURES } from "../core/built-in.js";
import { LinkedClass, type Mutable } from "../core/linked-class.js";
import type { Class, Feature } from "../core/types.js";

const retired = new WeakSet<Class | Feature>();

/** Whether a class, or a feature of it, belongs to other versions only. */
export function isRetired(type: Class, feature?: Feature): boolean {
  return retired.has(feature ?? type) || (feature !== undefined && (type as LinkedClass).retiredFeatures.has(feature));
}

/** Adds another version's classes and features to those of one that has just been linked. */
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
    let host = classes.get(type.number) as LinkedClass | undefined;
    if (!host) {
      classes.set(type.number, (host = new LinkedClass(type.package, type.descriptor, COMMON_FEATURES)));
      retired.add(host);
    }
    if (host === type) continue;
    host.addRetiredFeatures(type.slots.map((feature) => here(feature) as Feature));
    const names = [...type.formerFeatures, ...type.features.map(({ name, number }) => [name, number] as const)];
    for (const [name, number] of names) if (!host.feature(name)) host.formerFeatures.set(name, number);
  }
}
