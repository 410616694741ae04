/**
 * Numbers the elements of new versions. A version that another branch already has takes that one's numbers, and so is the
 * same version, which lets the two branches be merged.
 */
import { pb } from "@orrery/protocol";
import { nextFreeNumber, numberedElements, samePackage } from "../metamodel/registration.js";

export interface KnownPackages {
  /** Every version of every package, whose numbers are taken. */
  readonly all: readonly pb.Package[];
  /** The versions that have been made, anywhere, from the ones that are being replaced. */
  readonly later: readonly pb.Package[];
}

/**
 * Replaces the provisional numbers in `next`, and gives the real number for each. `kept` has those that stay as they are
 * in `before`.
 */
export function assignNumbers(
  next: readonly pb.Package[],
  kept: ReadonlyMap<number, number>,
  before: readonly pb.Package[],
  known: KnownPackages,
): Map<number, number> {
  const inUse = new Set(before.flatMap(numbersOf));
  const isTwin = (descriptor: pb.Package, other: pb.Package): boolean => {
    if (other.nsUri !== descriptor.nsUri || !samePackage(unnumbered(descriptor), unnumbered(other))) return false;
    const own = numbersOf(descriptor).map((provisional) => kept.get(provisional));
    return numbersOf(other).every((number, index) => own[index] === (inUse.has(number) ? number : undefined));
  };
  let free = nextFreeNumber(known.all);
  const numbers = new Map<number, number>();
  for (const descriptor of next) {
    const twin = known.later.find((other) => isTwin(descriptor, other));
    const shared = twin ? numbersOf(twin) : [];
    for (const [index, element] of numberedElements(descriptor).entries()) {
      const number = shared[index] ?? kept.get(element.number) ?? free++;
      numbers.set(element.number, number);
      element.number = number;
    }
  }
  return numbers;
}

function numbersOf(descriptor: pb.Package): number[] {
  return numberedElements(descriptor).map(({ number }) => number);
}

function unnumbered(descriptor: pb.Package): pb.Package {
  const copy = pb.Package.fromPartial(descriptor);
  for (const element of numberedElements(copy)) element.number = 0;
  return copy;
}
