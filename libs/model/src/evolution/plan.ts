/**
 * Plans a new version of some packages. A class, feature or literal keeps its number if all of its stored values are
 * still valid unchanged. Any other feature gets a new number, and ordinary deltas move its values there.
 */
import { OrreryError, pb } from "@orrery/protocol";
import { Metamodel } from "../metamodel/metamodel.js";
import { checkedPackages, nextFreeNumber, numberedElements } from "../metamodel/registration.js";
import type { Class, Feature } from "../core/types.js";
import type { LiteralNumbers } from "./convert.js";
import { changedDefaults, type ChangedDefault } from "./defaults.js";
import { assignNumbers, type KnownPackages } from "./numbering.js";
import { samePackage } from "../metamodel/registration.js";
import { keysOf, Statements } from "./statements.js";
import { Successors, type Pair } from "./successors.js";

/** What happens to the objects of one class. Features are identified by number. */
export interface ClassPlan {
  /** Whether the objects are deleted. */
  readonly dropped: boolean;
  /**
   * Maps each feature that loses its number to the feature that takes its values, or to undefined if they are dropped.
   */
  readonly carried: ReadonlyMap<number, number | undefined>;
  /** The features in `carried` whose old default is written where they are unset. */
  readonly keptDefaults: ReadonlySet<number>;
}

/** A change that needs a migration that the caller has not stated. */
export interface Difference {
  readonly message: string;
  /**
   * The numbers of the affected classes. If `feature` is set, only their objects with a value of that feature count.
   */
  readonly classes: Set<number>;
  readonly feature?: number;
  /** If this is set, only values that are this literal count. */
  readonly literal?: number;
}

export interface Plan {
  /** The packages that change, with their final numbers. */
  readonly packages: pb.Package[];
  readonly classes: ReadonlyMap<number, ClassPlan>;
  readonly literals: LiteralNumbers;
  readonly differences: Difference[];
  readonly defaults: ChangedDefault[];
}

export function planEvolution(
  before: Metamodel,
  known: KnownPackages,
  given: readonly pb.Package[],
  migrations: readonly pb.Migration[],
): Plan {
  const statements = new Statements(migrations);
  const next = nextPackages(before, given, statements);
  // Link the packages with provisional numbers, which only tell the elements apart. They get their real numbers below.
  for (const [index, element] of next.flatMap(numberedElements).entries()) element.number = nextFreeNumber([]) + index;
  const successors = new Successors(before, Metamodel.EMPTY.with(next), statements);
  const pairs = [...successors.classes].flatMap(([type, successor]) =>
    type.features.filter(holdsValues).flatMap((from): Pair[] => {
      const to = successors.feature(type, from);
      return successor ? [{ type, from, to: to && holdsValues(to) ? to : undefined }] : [];
    }),
  );

  const kept = new Map<number, number>();
  for (const [type, successor] of successors.classes)
    if (successor) keep(kept, successor.number, type.number, type.name);
  for (const [old, literal] of successors.literals)
    if (literal && !kept.has(literal.number)) kept.set(literal.number, old);
  const defaults = changedDefaults(pairs, successors, statements);
  const written = defaults.filter((change) => change.kept);
  // In an edit from before this version, unset still means the old default. A new number keeps such an edit from
  // applying.
  const staying = pairs.filter(({ from }) => !written.some(({ feature }) => feature === from.number));
  for (const [to, from] of keptFeatures(staying, successors, kept)) kept.set(to.number, from.number);
  for (const type of successors.classes.keys()) {
    // These features hold no values, so only their names matter.
    for (const from of type.features.filter((feature) => !holdsValues(feature) && feature.owner === type)) {
      const to = successors.feature(type, from);
      if (to && !holdsValues(to) && !kept.has(to.number)) kept.set(to.number, from.number);
    }
  }
  const migrated = new Set(pairs.flatMap(({ to }) => to?.number ?? []));
  const numbers = assignNumbers(next, kept, migrated, before, known);

  const classes = new Map<number, ClassPlan & { carried: Map<number, number | undefined> }>();
  for (const [type, successor] of successors.classes) {
    if (!type.abstract && (!successor || successor.abstract))
      classes.set(type.number, { dropped: true, carried: new Map(), keptDefaults: new Set() });
  }
  const taken = new Set<string>();
  for (const { type, from, to } of pairs) {
    const number = to && numbers.get(to.number);
    const place = `${type.number} ${number}`;
    if (to && taken.has(place)) {
      throw new OrreryError(
        "INVALID_ARGUMENT",
        `Two features of ${type.name} would become ${to.name}. Drop one of them.`,
      );
    }
    taken.add(place);
    if (number === from.number || type.abstract) continue;
    if (!classes.has(type.number)) {
      const keptDefaults = new Set(written.filter((x) => x.classes.has(type.number)).map(({ feature }) => feature));
      classes.set(type.number, { dropped: false, carried: new Map(), keptDefaults });
    }
    classes.get(type.number)?.carried.set(from.number, number);
  }
  const differences = differencesOf(pairs, successors, statements);
  statements.refuseUnused();
  return {
    packages: next.filter((descriptor) => !samePackage(descriptor, before.package(descriptor.nsUri))),
    classes,
    literals: new Map([...successors.literals].map(([old, literal]) => [old, literal && numbers.get(literal.number)])),
    differences,
    defaults,
  };
}

function holdsValues(feature: Feature): boolean {
  return feature.stored || feature.group !== undefined;
}

function keep(kept: Map<number, number>, provisional: number, old: number, name: string): void {
  if (!kept.has(provisional)) {
    kept.set(provisional, old);
    return;
  }
  throw new OrreryError(
    "INVALID_ARGUMENT",
    `${name} cannot become a class that another becomes too. Drop one of them.`,
  );
}

/**
 * Returns copies of all packages, with the given ones replacing their old versions. The others are updated for renamed
 * types.
 */
function nextPackages(before: Metamodel, given: readonly pb.Package[], statements: Statements): pb.Package[] {
  const replacements = new Map(checkedPackages(before, given).map((descriptor) => [descriptor.nsUri, descriptor]));
  if (!given.some(({ nsUri }) => before.package(nsUri))) {
    const uris = given.map(({ nsUri }) => nsUri).join(", ");
    throw new OrreryError(
      "NOT_FOUND",
      `No version of ${uris || "any package"} is there to replace. Keep the URI, or register it.`,
    );
  }
  const renamed = new Map<string, string>();
  for (const { nsUri, classes, dataTypes } of before.packages) {
    for (const type of [...classes, ...dataTypes]) {
      renamed.set(`${nsUri}#${type.name}`, `${nsUri}#${statements.newName(type, keysOf(nsUri, type))}`);
    }
  }
  const follow = (descriptor: pb.Package): pb.Package => {
    const copy = pb.Package.fromPartial(descriptor);
    for (const type of copy.classes) {
      type.superTypes = type.superTypes.map((name) => renamed.get(name) ?? name);
      for (const feature of type.features) feature.type = renamed.get(feature.type) ?? feature.type;
    }
    return copy;
  };
  const existing = before.packages.map((descriptor) => replacements.get(descriptor.nsUri) ?? follow(descriptor));
  return [...new Set([...existing, ...replacements.values()])];
}

/** Maps each new feature that can keep an old feature's number to that old feature. */
function keptFeatures(
  pairs: readonly Pair[],
  successors: Successors,
  keptLiterals: ReadonlyMap<number, number>,
): Map<Feature, Feature> {
  const partnerOf = ({ containment, container, opposite }: Feature): Feature | undefined =>
    !containment && !container && opposite && holdsValues(opposite) ? opposite : undefined;
  const literalsStay = ({ dataType }: Feature): boolean =>
    (dataType?.literals ?? []).every(
      ({ number }) => keptLiterals.get(successors.literals.get(number)?.number ?? 0) === number,
    );
  const kept = new Map<Feature, Feature>();
  const seen = new Set<Feature>();
  for (const { from, to } of pairs) {
    if (!to || kept.has(to) || seen.has(from)) continue;
    seen.add(from);
    // The float nearest to 0.1 is not the double nearest to it, so each value must be converted through its text.
    if (from.kind === "float" && to.kind === "double") continue;
    if (from.many === to.many && literalsStay(from) && successors.widens(from, to)) kept.set(to, from);
  }
  // Both ends of a two-way reference keep their numbers or neither does. The same holds for a feature map and its
  // members.
  const agree = (from: Feature | undefined, to: Feature | undefined): boolean =>
    to ? !!from && kept.get(to) === from : !from;
  for (let size = -1; size !== kept.size;) {
    size = kept.size;
    for (const [to, from] of kept)
      if (!agree(partnerOf(from), partnerOf(to)) || !agree(from.group, to.group)) kept.delete(to);
  }
  return kept;
}

function differencesOf(pairs: readonly Pair[], successors: Successors, statements: Statements): Difference[] {
  const found = new Map<string, Difference>();
  const note = (type: Class, message: string, feature?: number, literal?: number): void => {
    const key = `${message} ${feature}`;
    if (!found.has(key)) found.set(key, { message, classes: new Set(), feature, literal });
    if (!type.abstract) found.get(key)?.classes.add(type.number);
  };
  for (const [type, successor] of successors.classes) {
    const losesObjects = !successor || (successor.abstract && !type.abstract);
    if (!losesObjects || statements.has(keysOf(type.package.nsUri, type), "drop")) continue;
    note(type, successor ? `${type.name} becomes abstract: drop it` : `${type.name} is gone: rename or drop it`);
  }
  const describe = ({ dataType, targetClass, many, containment, descriptor }: Feature): string =>
    `${containment ? "contained " : ""}${dataType?.name ?? targetClass?.name ?? "EObject"}` +
    (many ? `[${descriptor.upperBound < 0 ? "*" : descriptor.upperBound}]` : "");
  for (const { type, from, to } of pairs) {
    const keys = successors.keysOf(type, from);
    const name = keys[0] as string;
    // A container reference follows from its containment, and an abstract class has no values of its own.
    const holdsNothing = from.container || (type.abstract && type !== from.owner);
    const converts = statements.has(keys, "convert");
    if (!to) {
      if (!statements.has(keys, "drop") && !holdsNothing) note(type, `${name} is gone: rename or drop it`, from.number);
    } else if (!converts && !holdsNothing && !successors.widens(from, to)) {
      const change =
        describe(from) === describe(to)
          ? "takes less than before"
          : `changes from ${describe(from)} to ${describe(to)}`;
      note(type, `${name} ${change}: convert it`, from.number);
    }
    for (const { number } of to?.kind === "enum" ? (from.dataType?.literals ?? []) : []) {
      const lost = successors.lostLiterals.get(number);
      if (lost) note(type, `${lost}, a value of ${name}, is gone: rename or drop it`, from.number, number);
    }
  }
  return [...found.values()];
}
