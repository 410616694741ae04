/** Builds and checks the objects of one file, as a reader of any format comes upon them. */
import {
  CONTAINER,
  containerOf,
  emptySlots,
  Entry,
  isObject,
  normalSlot,
  parseValue,
  RESOURCE,
  Sequence,
  storedAs,
  XMI_ID,
  type Class,
  type DataType,
  type Feature,
  type Value,
} from "@orrery/model";
import { hasCode, LIMITS } from "@orrery/protocol";
import type { FileText } from "./file-text.js";
import { invalidFile, type FilePlace } from "./invalid-file.js";
import type { FileWarning, NewObject, ParsedFile } from "./parsed-file.js";
import type { ProvisionalMetamodel } from "./provisional-metamodel.js";
import { repeatWarning, setUniqueList } from "./repeats.js";
import { WrittenReference } from "./written-reference.js";

/** An object whose end has not been read yet. */
export interface OpenObject {
  readonly object: NewObject;
  /** How many containers and nodes are above it. */
  readonly depth: number;
  lists: Map<Feature, Value[]> | undefined;
}

export class FileBuilder {
  /** Where the reader is, for `FileText.startOf`. */
  mark = 0;
  attribute: string | undefined;
  private readonly roots: string[] = [];
  private readonly objects: NewObject[] = [];
  private readonly references: WrittenReference[] = [];
  private readonly warnings: FileWarning[] = [];
  /** The children and references whose place a later one took. */
  private readonly displaced = new Set<Value>();

  constructor(
    private readonly path: string,
    private readonly resource: string,
    readonly source: FileText,
    private readonly metamodel: ProvisionalMetamodel,
    private readonly newId: () => string,
  ) {}

  refuse(cause: string): never {
    throw invalidFile(this.place, cause);
  }

  classNamed(nsUri: string, name: string): Class {
    const type = this.metamodel.class(nsUri, name);
    if (type) return type;
    const known = this.metamodel.current.package(nsUri);
    if (!known)
      this.refuse(`the package ${nsUri} is not registered. Give its .ecore file as a metamodel (--metamodel).`);
    const isSchema = this.objects.length === 0 && known.classes.some((other) => other.name === "DocumentRoot");
    const hint = isSchema
      ? "A document that follows an XML Schema cannot be read as a model. Save it as XMI, or store it as text (--verbatim)."
      : "Check the version of the metamodel.";
    this.refuse(`the package ${nsUri} has no class "${name}". ${hint}`);
  }

  /** Undefined: it is transient, so what the file says of it is not kept. */
  featureNamed(type: Class, name: string): Feature | undefined {
    const feature = type.feature(name);
    if (!feature) this.refuse(`the class ${type.name} has no feature "${name}". Check the version of the metamodel.`);
    return (feature.group ?? feature).stored ? feature : undefined;
  }

  openRoot(type: Class, xmiId: string | undefined): OpenObject {
    const root = this.open(type, xmiId, this.path.split("/").length);
    root.object.values[type.slotOf(RESOURCE)] = this.resource;
    this.roots.push(root.object.id);
    return root;
  }

  /** `given` is the class that the file names, if it names one. */
  openChild(owner: OpenObject, feature: Feature, given: Class | undefined, xmiId: string | undefined): OpenObject {
    const { name, targetClass } = feature;
    const type = given ?? targetClass;
    if (!type) this.refuse(`${name} can hold any object. Name the class with ${this.source.classKey}.`);
    if (targetClass && !type.isA(targetClass)) this.refuse(`${name} holds a ${targetClass.name}, not a ${type.name}.`);
    const child = this.open(type, xmiId, owner.depth + 1);
    child.object.values[type.slotOf(CONTAINER)] = new Entry(feature, owner.object.id);
    this.put(owner, feature, child.object.id);
    return child;
  }

  putText(owner: OpenObject, feature: Feature, text: string): void {
    try {
      this.put(owner, feature, parseValue(feature.dataType as DataType, text));
    } catch (thrown) {
      if (hasCode(thrown, "INVALID_ARGUMENT")) this.refuse(`bad value for ${feature.name}: ${thrown.message}`);
      throw thrown;
    }
  }

  putNull(owner: OpenObject, feature: Feature): void {
    if (feature.dataType ? feature.dataType.primitive : feature.many) this.refuse(`${feature.name} cannot be null.`);
    if (!feature.container) this.put(owner, feature, null);
  }

  /** The feature is set, but has no value. */
  putNothing(owner: OpenObject, feature: Feature): void {
    if (feature.group || feature.container) return;
    if (feature.many) listOf(owner, feature);
    else this.put(owner, feature, null);
  }

  /** A reference within the file, which must lead somewhere. */
  putFragment(owner: OpenObject, feature: Feature, fragment: string): void {
    this.refer(owner, feature, `#${fragment}`, "", true);
  }

  /** A reference by URI, which need not. */
  putLink(owner: OpenObject, feature: Feature, uri: string, className: string): void {
    this.refer(owner, feature, uri, className, false);
  }

  close({ object, lists }: OpenObject): void {
    this.mark = object.mark;
    for (const [feature, list] of lists ?? []) {
      const { upperBound } = feature.descriptor;
      if (upperBound > 0 && list.length > upperBound) {
        this.refuse(`${feature.name} takes at most ${upperBound} values. Remove some, or raise its upper bound.`);
      }
      if (!feature.unique || !feature.dataType) {
        object.values[object.class.slotOf(feature)] = normalSlot(feature, Sequence.of(list));
      } else if (setUniqueList(object, feature, list)) this.warn(repeatWarning(feature));
    }
  }

  finish(): ParsedFile {
    const { path, resource, source, roots, warnings, displaced } = this;
    let { objects, references } = this;
    if (displaced.size > 0) {
      for (const object of objects) if (displaced.has(containerOf(object) ?? "")) displaced.add(object.id);
      objects = objects.filter(({ id }) => !displaced.has(id));
      references = references.filter((reference) => !displaced.has(reference) && !displaced.has(reference.source));
    }
    return { path, resource, source, roots, objects, references, warnings };
  }

  private get place(): FilePlace {
    return this.source.place(this.source.startOf(this.mark, this.attribute));
  }

  private warn(message: string): void {
    this.warnings.push({ ...this.place, message });
  }

  private open(type: Class, xmiId: string | undefined, depth: number): OpenObject {
    if (depth > LIMITS.nesting) {
      const cause = `objects are nested more than ${LIMITS.nesting} deep. Make the tree flatter.`;
      throw invalidFile(this.place, cause, "LIMIT_EXCEEDED");
    }
    if (type.abstract) {
      this.refuse(`the class ${type.name} is abstract. Name a concrete one with ${this.source.classKey}.`);
    }
    const object: NewObject = { id: this.newId(), class: type, version: 1, values: emptySlots(type), mark: this.mark };
    object.values[type.slotOf(XMI_ID)] = xmiId;
    this.objects.push(object);
    return { object, depth, lists: undefined };
  }

  private refer(owner: OpenObject, feature: Feature, uri: string, className: string, bare: boolean): void {
    // Nesting has the last word on the container.
    if (feature.container && containerOf(owner.object) !== undefined) return;
    const reference = new WrittenReference(uri, className, owner.object.id, feature, this.mark, bare, this.attribute);
    this.put(owner, feature, reference);
    this.references.push(reference);
  }

  /** As in EMF, the last of several values for a single-valued feature counts. */
  private put(owner: OpenObject, member: Feature, item: Value): void {
    const { feature, value } = storedAs(member, item);
    if (!feature.many) {
      const slot = owner.object.class.slotOf(feature);
      this.displace(member, owner.object.values[slot] as Value | undefined);
      owner.object.values[slot] = normalSlot(feature, value);
      return;
    }
    const list = listOf(owner, feature);
    const index = member.many ? -1 : list.findIndex((entry) => (entry as Entry).feature === member);
    if (index >= 0) this.displace(member, (list[index] as Entry).value);
    list[index < 0 ? list.length : index] = value;
  }

  private displace(feature: Feature, earlier: Value | undefined): void {
    if (feature.dataType || !(isObject(earlier) || earlier instanceof WrittenReference)) return;
    this.displaced.add(earlier);
    this.warn(`${feature.name} takes one object and is given several. As in EMF, only the last is kept.`);
  }
}

function listOf(owner: OpenObject, feature: Feature): Value[] {
  let list = (owner.lists ??= new Map<Feature, Value[]>()).get(feature);
  if (!list) owner.lists.set(feature, (list = []));
  return list;
}
