import type { pb } from "@orrery/protocol";
import type { Class, Feature } from "./types.js";

export type Mutable<T> = { -readonly [K in keyof T]: T[K] };

/** Creates a feature with the properties that its descriptor alone determines. Linking fills in the rest. */
export function linkedFeature(descriptor: pb.Feature, owner: Class | undefined): Mutable<Feature> {
  return {
    number: descriptor.number,
    name: descriptor.name,
    owner,
    descriptor,
    kind: "reference",
    dataType: undefined,
    targetClass: undefined,
    many: descriptor.upperBound > 1 || descriptor.upperBound < 0,
    unique: !descriptor.allowsDuplicates || descriptor.containment || descriptor.opposite !== "",
    unsettable: descriptor.unsettable,
    containment: descriptor.containment,
    container: false,
    opposite: undefined,
    group: undefined,
    stored: !descriptor.transient,
    defaultValue: null,
  };
}

/**
 * Implements `Class`. Inherited features are computed on first use, because most classes of a large metamodel are never
 * used.
 */
export class LinkedClass implements Class {
  readonly number: number;
  readonly name: string;
  readonly qualifiedName: string;
  readonly package: pb.Package;
  readonly abstract: boolean;
  readonly superTypes: LinkedClass[] = [];
  readonly ownFeatures: Mutable<Feature>[] = [];
  /** The features that this class stored in other versions of its package. See `metamodel/retired-features.ts`. */
  readonly retiredFeatures = new Set<Feature>();
  readonly formerFeatures = new Map<string, number>();
  private all: readonly Feature[] | undefined;
  private stored: readonly Feature[] | undefined;
  private slotNumbers: Map<Feature, number> | undefined;
  private byName: Map<string, Feature> | undefined;
  private ancestors: Set<Class> | undefined;

  constructor(
    owner: pb.Package,
    readonly descriptor: pb.Class,
    private readonly commonFeatures: readonly Feature[],
  ) {
    this.number = descriptor.number;
    this.name = descriptor.name;
    this.qualifiedName = `${owner.nsUri}#${descriptor.name}`;
    this.package = owner;
    this.abstract = descriptor.abstract;
  }

  get features(): readonly Feature[] {
    this.all ??= [...new Set([...this.superTypes.flatMap((type) => type.features), ...this.ownFeatures])];
    return this.all;
  }

  get slots(): readonly Feature[] {
    this.stored ??= [
      ...this.commonFeatures,
      ...this.features.filter((feature) => feature.stored),
      ...this.retiredFeatures,
    ];
    return this.stored;
  }

  get idAttribute(): Feature | undefined {
    return this.features.find((feature) => feature.descriptor.id);
  }

  feature(name: string): Feature | undefined {
    // If two features have the same name, EMF finds the first.
    this.byName ??= new Map(this.features.toReversed().map((feature) => [feature.name, feature]));
    return this.byName.get(name);
  }

  slotOf(feature: Feature): number {
    if (feature.owner === undefined) return feature.number - 1;
    this.slotNumbers ??= new Map(this.slots.map((stored, slot) => [stored, slot]));
    return this.slotNumbers.get(feature) ?? -1;
  }

  isA(other: Class): boolean {
    return other === this || this.allSuperTypes().has(other);
  }

  /** Adds slots for retired features. Call it only while the class's metamodel is being built. */
  addRetiredFeatures(features: readonly Feature[]): void {
    for (const feature of features.filter((candidate) => this.slotOf(candidate) < 0)) this.retiredFeatures.add(feature);
    this.stored = undefined;
    this.slotNumbers = undefined;
  }

  private allSuperTypes(): Set<Class> {
    this.ancestors ??= new Set(this.superTypes.flatMap((type) => [type, ...type.allSuperTypes()]));
    return this.ancestors;
  }
}
