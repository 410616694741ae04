import { Expression } from "../cel/expression.js";
import { CONTAINER, NAME, RESOURCE } from "../core/built-in.js";
import type { Class, Feature } from "../core/types.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import { namingFeatures } from "../text/label.js";
import { invariantsOf } from "./invariants.js";

/** A stored feature that has changed in an object of a class. */
interface ChangedFeature {
  readonly class: Class;
  readonly feature: Feature;
}

/**
 * Returns the classes with an invariant that may read one of the features, in any object. An expression can read a
 * value only by naming its feature or a function, so it is enough to look at its words.
 */
export function classesWithAffectedInvariants(metamodel: Metamodel, changed: readonly ChangedFeature[]): Class[] {
  const words = new Set(changed.flatMap(wordsThatRead));
  const isAffected = (text: string): boolean => text.split(/\W+/).some((word) => words.has(word));
  const classes = metamodel.packages.flatMap((x) => x.classes.flatMap(({ number }) => metamodel.class(number) ?? []));
  return classes.filter((type) =>
    invariantsOf(metamodel, type).some(
      ({ expression }) => expression instanceof Expression && isAffected(expression.text),
    ),
  );
}

function wordsThatRead({ class: type, feature }: ChangedFeature): string[] {
  const isPlace = feature === CONTAINER || feature === RESOURCE;
  const views = type.features.filter(({ group, container }) => group === feature || (container && isPlace));
  return [
    ...[feature, ...views].map(({ name }) => name),
    ...(isPlace || feature === NAME ? ["container", "path"] : []),
    ...(namingFeatures(type).includes(feature) ? ["label"] : []),
  ];
}
