import type { FilePlace } from "../errors/invalid-file.js";

/** An object of an .ecore file, independent of how the XML spelled its features. */
export class Element {
  /** Attribute values, and the URIs that references name, by feature. */
  readonly values = new Map<string, string[]>();
  /** The contained objects, by feature. */
  readonly contents = new Map<string, Element[]>();
  container: Element | undefined;
  /** The URI of a contained object that is written in another file. */
  href: string | undefined;

  constructor(
    /** The name of the object's class in Ecore. It is empty for an object of another metamodel. */
    readonly type: string,
    readonly place: FilePlace,
  ) {}

  get name(): string {
    return this.text("name") ?? "";
  }

  get nsUri(): string {
    return this.text("nsURI") ?? "";
  }

  get outermost(): Element {
    return this.container?.outermost ?? this;
  }

  /** This package and all packages nested in it. */
  get packageTree(): Element[] {
    return [this, ...this.children("eSubpackages").flatMap((nested) => nested.packageTree)];
  }

  text(feature: string): string | undefined {
    return this.values.get(feature)?.at(-1);
  }

  flag(feature: string, byDefault = false): boolean {
    const text = this.text(feature);
    return text === undefined ? byDefault : text === "true";
  }

  children(feature: string): Element[] {
    return this.contents.get(feature) ?? [];
  }

  addValue(feature: string, value: string): void {
    append(this.values, feature, value);
  }

  addChild(feature: string, child: Element): void {
    child.container = this;
    append(this.contents, feature, child);
  }
}

function append<T>(lists: Map<string, T[]>, key: string, item: T): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}
