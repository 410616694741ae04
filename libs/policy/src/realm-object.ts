import { listOf, singleOf, type Feature, type Revision, type Value } from "@orrery/model";
import { SECURITY_URI } from "./realm-package.js";

/** An object of the realm, whose features are read by name. References to objects outside the realm are ignored. */
export class RealmObject {
  constructor(
    readonly revision: Revision,
    private readonly all: ReadonlyMap<string, RealmObject>,
  ) {}

  get id(): string {
    return this.revision.id;
  }

  /**
   * The name of the object's class. It is empty if the class is not in the realm's package, even for a subclass of one.
   */
  get kind(): string {
    const type = this.revision.class;
    return type.package.nsUri === SECURITY_URI ? type.name : "";
  }

  isSet(name: string): boolean {
    return (singleOf(this.revision, this.feature(name)) ?? null) !== null;
  }

  flag(name: string): boolean {
    return this.values(name)[0] === true;
  }

  text(name: string): string {
    return this.texts(name)[0] ?? "";
  }

  /** Returns a feature's strings, or the names of its literals. */
  texts(name: string): string[] {
    const literals = this.feature(name).dataType?.literals ?? [];
    return this.values(name).flatMap((value) =>
      typeof value === "string" ? value : (literals.find(({ number }) => number === value)?.name ?? []),
    );
  }

  objects(name: string): RealmObject[] {
    return this.values(name).flatMap((value) => (typeof value === "string" && this.all.get(value)) || []);
  }

  private values(name: string): Value[] {
    const feature = this.feature(name);
    if (feature.many) return listOf(this.revision, feature).toArray();
    return [singleOf(this.revision, feature) ?? feature.defaultValue];
  }

  private feature(name: string): Feature {
    return this.revision.class.feature(name) as Feature;
  }
}
