/**
 * Defines which references a reference query finds. The store and a transaction with uncommitted changes both use it,
 * so that they agree.
 */
import { OrreryError } from "@orrery/protocol";
import { NODE_CLASS } from "../core/built-in.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import type { State } from "../core/revision.js";
import type { Feature } from "../core/types.js";
import { ExternalReference, idOf, type ObjectHandle } from "../core/value.js";
import { valuesOf } from "../core/values-of.js";

export interface ReferenceSearch {
  readonly ids: ReadonlySet<string>;
  readonly uris: Pick<ReadonlySet<string>, "has">;
  readonly counts: (feature: Feature) => boolean;
  /** Whether a target is a root of a resource. A containment of such a target crosses from one resource to another. */
  readonly isRoot: (id: string) => boolean;
}

export interface FoundReference<T> {
  readonly feature: Feature;
  readonly index: number;
  readonly target: T | ExternalReference;
}

export function crossReferences<T extends string | ObjectHandle>(
  source: State,
  { ids, uris, counts, isRoot }: ReferenceSearch,
): FoundReference<T>[] {
  const found: FoundReference<T>[] = [];
  for (const feature of source.class.features) {
    if (feature.kind !== "reference" || feature.container || !counts(feature)) continue;
    (valuesOf(source, feature) as (T | ExternalReference | null)[] | undefined)?.forEach((target, index) => {
      if (target === null) return;
      const wanted =
        target instanceof ExternalReference
          ? uris.has(target.uri)
          : ids.has(idOf(target)) && (!feature.containment || isRoot(idOf(target)));
      if (wanted) found.push({ feature, index, target });
    });
  }
  return found;
}

/**
 * Returns a test for the references named `Class.feature`, or `feature` in any class. Without names, every reference of
 * the user's model passes.
 */
export function referenceFilter(metamodel: Metamodel, names: readonly string[]): (feature: Feature) => boolean {
  const wanted = new Set<Feature>();
  for (const name of names) {
    const dot = name.lastIndexOf(".");
    const candidates =
      dot >= 0
        ? [metamodel.requireClass(name.slice(0, dot)).feature(name.slice(dot + 1))]
        : metamodel.packages
            .flatMap(({ classes }) => classes.flatMap(({ features }) => features))
            .flatMap((descriptor) => (descriptor.name === name ? [metamodel.feature(descriptor.number)] : []));
    const references = candidates.filter((feature) => feature?.kind === "reference") as Feature[];
    if (references.length === 0) {
      throw new OrreryError("INVALID_ARGUMENT", `"${name}" is no reference. Write Class.feature, or a feature's name.`);
    }
    for (const feature of references) wanted.add(feature);
  }
  return (feature) =>
    names.length === 0 ? feature.owner?.package.nsUri !== NODE_CLASS.package.nsUri : wanted.has(feature);
}
