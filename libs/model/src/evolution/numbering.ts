/**
 * Numbers the elements of new versions. If another branch already has the same version, its numbers are reused, so that
 * the two branches can be merged. The same applies to an element that another branch has already added, so that two
 * branches can reach one version by different steps.
 */
import { pb } from "@orrery/protocol";
import type { Metamodel } from "../metamodel/metamodel.js";
import { nextFreeNumber, numberedElements, samePackage, unnumbered } from "../metamodel/registration.js";

export interface KnownPackages {
  /** Every version of every package. Their numbers are taken. */
  readonly all: readonly pb.Package[];
  /** The versions, on any branch, that descend from the ones that are being replaced. */
  readonly later: readonly pb.Package[];
}

/**
 * Replaces the provisional numbers in `next`, and returns the real number for each. `kept` has the elements that keep
 * their numbers from `before`, and `migrated` has the features that take the values of an old one.
 */
export function assignNumbers(
  next: readonly pb.Package[],
  kept: ReadonlyMap<number, number>,
  migrated: ReadonlySet<number>,
  before: Metamodel,
  known: KnownPackages,
): Map<number, number> {
  const inUse = new Set(before.packages.flatMap(numbersOf));
  const isTwin = (descriptor: pb.Package, other: pb.Package): boolean => {
    if (other.nsUri !== descriptor.nsUri || !samePackage(unnumbered(descriptor), unnumbered(other))) return false;
    const own = numbersOf(descriptor).map((provisional) => kept.get(provisional));
    return numbersOf(other).every((number, index) => own[index] === (inUse.has(number) ? number : undefined));
  };
  const twins = next.map((descriptor) => known.later.find((other) => isTwin(descriptor, other)));
  const taken = new Set([...inUse, ...twins.flatMap((twin) => (twin ? numbersOf(twin) : []))]);
  const identitiesOf = identifier([...known.all, ...next]);
  // Reusing the number of an element that this branch has dropped would let edits from before the drop apply again.
  const isFree = (number: number): boolean => !taken.has(number) && !before.class(number) && !before.feature(number);
  let free = nextFreeNumber(known.all);
  const numbers = new Map<number, number>();
  for (const [place, descriptor] of next.entries()) {
    const twin = twins[place];
    const shared = twin ? numbersOf(twin) : [];
    const isSettled = twin !== undefined || numbersOf(descriptor).every((number) => kept.has(number));
    const identities = isSettled ? [] : identitiesOf(descriptor);
    const elsewhere = new Map<string | undefined, number>();
    for (const other of isSettled ? [] : known.all.filter(({ nsUri }) => nsUri === descriptor.nsUri)) {
      const theirs = numbersOf(other);
      for (const [index, identity] of identitiesOf(other).entries()) {
        if (identity !== undefined && isFree(theirs[index] as number)) elsewhere.set(identity, theirs[index] as number);
      }
    }
    for (const [index, element] of numberedElements(descriptor).entries()) {
      // Two separate migrations into one feature would count as two sets of edits in a merge.
      const added = migrated.has(element.number) ? undefined : elsewhere.get(identities[index]);
      const number = shared[index] ?? kept.get(element.number) ?? (added && isFree(added) ? added : free++);
      taken.add(number);
      numbers.set(element.number, number);
      element.number = number;
    }
  }
  return numbers;
}

/**
 * Returns a function that describes each of a package's numbered elements, such that equal texts mean the same element.
 * A feature has no text if its type's name stands for different kinds of value in the given versions.
 */
function identifier(versions: readonly pb.Package[]): (descriptor: pb.Package) => (string | undefined)[] {
  const kinds = new Map<string, string | undefined>();
  const note = (name: string, kind: string): void =>
    void kinds.set(name, !kinds.has(name) || kinds.get(name) === kind ? kind : undefined);
  for (const { nsUri, classes, dataTypes } of versions) {
    for (const { name } of classes) note(`${nsUri}#${name}`, "class");
    for (const { name, kind, literals } of dataTypes)
      note(`${nsUri}#${name}`, literals.length > 0 ? "enum" : `${kind}`);
  }
  const ofFeature = (owner: string, feature: pb.Feature): string | undefined => {
    if (kinds.has(feature.type) && kinds.get(feature.type) === undefined) return undefined;
    return `${owner} ${JSON.stringify(pb.Feature.fromPartial({ ...feature, number: 0, annotations: [] }))}`;
  };
  return ({ classes, dataTypes }) => [
    ...classes.map(({ name }) => name),
    ...classes.flatMap(({ name, features }) => features.map((feature) => ofFeature(name, feature))),
    ...dataTypes.flatMap(({ name, literals }) => literals.map((literal) => `${name}.${literal.name}`)),
  ];
}

function numbersOf(descriptor: pb.Package): number[] {
  return numberedElements(descriptor).map(({ number }) => number);
}
