/**
 * Reads stored objects by the names of their features. A feature that is missing, or that has another type than
 * expected, reads as empty. One reader thereby serves all versions of a tool's metamodel.
 */
import {
  containerOf,
  ExternalReference,
  formatValue,
  idOf,
  isObject,
  LargeValue,
  parentOf,
  valuesOf,
  type Class,
  type Feature,
  type Limited,
  type Revision,
  type Value,
} from "@orrery/model";

/** The objects that are at hand. It notes which others were asked for, so that its owner can load them and try again. */
export class ObjectSource {
  readonly missing = new Set<string>();

  constructor(private readonly revisions: ReadonlyMap<string, Revision & Limited>) {}

  /** Returns an object, unless it is missing or the user may not read it. */
  get(id: string): StoredObject | undefined {
    const revision = this.revisions.get(id);
    if (!revision) this.missing.add(id);
    return revision && revision.access !== "NONE" ? new StoredObject(this, revision) : undefined;
  }
}

export class StoredObject {
  constructor(
    private readonly source: ObjectSource,
    private readonly revision: Revision,
  ) {}

  get id(): string {
    return this.revision.id;
  }

  get class(): Class {
    return this.revision.class;
  }

  get container(): StoredObject | undefined {
    return this.resolve(containerOf(this.revision));
  }

  /** The resource if the object is a root, and otherwise its container. */
  get parent(): StoredObject | undefined {
    return this.resolve(parentOf(this.revision));
  }

  /** Whether the object's class or one of its supertypes has this name. */
  is(name: string): boolean {
    return lineageOf(this.class).some((type) => type.name === name);
  }

  /** Whether a feature has a value of its own, and not just its default. */
  has(name: string): boolean {
    const feature = this.class.feature(name);
    return feature !== undefined && valuesOf(this.revision, feature) !== undefined;
  }

  /** Returns an attribute's values as they are written in files. */
  texts(name: string): string[] {
    const feature = this.class.feature(name);
    return feature?.dataType ? this.values(name).map((value) => textOf(feature, value)) : [];
  }

  text(name: string): string {
    return this.texts(name)[0] ?? "";
  }

  number(name: string, fallback = 0): number {
    const number = Number.parseFloat(this.text(name));
    return Math.abs(number) < 2 ** 32 ? number : fallback;
  }

  flag(name: string): boolean {
    return this.text(name) === "true";
  }

  /** Returns those targets of a reference that can be read. */
  all(name: string): StoredObject[] {
    return this.references(name).flatMap((value) => this.resolve(value) ?? []);
  }

  one(name: string): StoredObject | undefined {
    return this.resolve(this.references(name)[0]);
  }

  /** Returns the id of a reference's target, without asking for the target. */
  idIn(name: string): string | undefined {
    const [value] = this.references(name);
    return isObject(value) ? idOf(value) : undefined;
  }

  /** Whether a reference leads to an object of the repository that cannot be read. */
  hides(name: string): boolean {
    return this.references(name).some((value) => isObject(value) && !this.resolve(value));
  }

  external(name: string): ExternalReference | undefined {
    return this.references(name).find((value) => value instanceof ExternalReference);
  }

  /**
   * Returns a text that changes with the object's attributes and single references. Lists of references are left out,
   * because they mostly hold contents and the other ends of edges, which are parts of their own.
   */
  fingerprint(): string {
    const own = this.class.features.filter((each) => each.dataType ?? !(each.many || each.containment));
    const entries = own
      .filter(({ name }) => this.has(name))
      .map((feature) => [feature.name, this.values(feature.name).map((value) => textOf(feature, value))]);
    return JSON.stringify(entries.sort());
  }

  private references(name: string): Value[] {
    return this.class.feature(name)?.kind === "reference" ? this.values(name) : [];
  }

  private values(name: string): Value[] {
    const feature = this.class.feature(name);
    if (!feature || feature.kind === "entry") return [];
    const values = valuesOf(this.revision, feature) ?? (feature.many ? [] : [feature.defaultValue]);
    return values.filter((value) => value !== null);
  }

  private resolve(value: Value | undefined): StoredObject | undefined {
    return isObject(value) ? this.source.get(idOf(value)) : undefined;
  }
}

const lineages = new WeakMap<Class, readonly Class[]>();

/** Returns a class and all its supertypes. */
export function lineageOf(type: Class): readonly Class[] {
  let lineage = lineages.get(type);
  if (!lineage) {
    lineage = [...new Set([type, ...type.superTypes.flatMap(lineageOf)])];
    lineages.set(type, lineage);
  }
  return lineage;
}

function textOf({ dataType }: Feature, value: Value): string {
  if (value instanceof ExternalReference) return value.uri;
  if (value instanceof LargeValue) return value.id;
  return dataType ? formatValue(dataType, value) : idOf(value as string);
}
