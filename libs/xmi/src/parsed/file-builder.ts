/** Builds and checks the objects of one file, as the reader of any format encounters them. */
import {
  CONTAINER,
  containerOf,
  dialectEntryOf,
  emptySlots,
  Entry,
  listOf as storedList,
  normalSlot,
  noteEntry,
  parseValue,
  RESOURCE,
  sameValue,
  Sequence,
  storedAs,
  UNWRITTEN,
  XMI_ID,
  XML_CONTENT_CLASS,
  XML_CONTENT_URI,
  type Class,
  type ContentKind,
  type DataType,
  type Feature,
  type Note,
  type Value,
} from "@orrery/model";
import { hasCode, LIMITS } from "@orrery/protocol";
import { isKept } from "../document/feature-values.js";
import type { FileText } from "../errors/file-text.js";
import { invalidFile, type FilePlace } from "../errors/invalid-file.js";
import type { LinkForm } from "../document/written-reference.js";
import type { Votes } from "../layout/votes.js";
import { XmlMapping } from "../mapping/xml-mapping.js";
import type { FileWarning, NewObject, ParsedFile } from "./parsed-file.js";
import type { ProvisionalMetamodel } from "../ecore/provisional-metamodel.js";
import { repeatWarning, setUniqueList } from "../document/repeats.js";
import { missingClass, missingFeature, missingPackage } from "./unknown-names.js";
import { WrittenReference } from "../document/written-reference.js";

/** An object whose end has not been read yet. */
export interface OpenObject {
  readonly object: NewObject;
  /** The number of containers and nodes above the object. */
  readonly depth: number;
  lists: Map<Feature, Value[]> | undefined;
}

export class FileBuilder {
  /** The reader's current position, for `FileText.startOf`. */
  mark = 0;
  attribute: string | undefined;
  /**
   * Whether the file follows a schema or another version of its metamodel. It may then validly have names and
   * references that the metamodel does not explain.
   */
  isLenient = false;
  readonly objects: NewObject[] = [];
  readonly uris: string[] = [];
  private readonly roots: string[] = [];
  private readonly notes: Note[] = [];
  private readonly warned = new Set<string>();
  private readonly references: WrittenReference[] = [];
  private readonly warnings: FileWarning[] = [];
  /** The children and references that a later value of the same feature replaced. */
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

  warn(message: string): void {
    this.warnings.push({ ...this.place, message });
  }

  get mapping(): XmlMapping {
    return XmlMapping.of(this.metamodel.current);
  }

  /** Finds a class by its name in Ecore or in XML. If `mapped` is set, the XML name is tried first. */
  findClass(namespace: string, name: string, mapped: boolean): Class | undefined {
    const byOwnName = this.metamodel.class(this.mapping.packageUri(namespace), name);
    if (byOwnName && !mapped) return byOwnName;
    return this.mapping.classNamed({ namespace, name }) ?? byOwnName;
  }

  classNamed(namespace: string, name: string, mapped = false): Class {
    const type = this.findClass(namespace, name, mapped);
    if (type && namespace !== "" && namespace !== type.package.nsUri) this.isLenient = true;
    if (type) return type;
    const known = this.metamodel.current.package(this.mapping.packageUri(namespace));
    this.refuse(known ? missingClass(known, namespace, name) : missingPackage(this.metamodel.current, namespace, name));
  }

  /** Returns a feature, or undefined if it is not stored. Throws if the class has no such feature. */
  featureNamed(type: Class, name: string): Feature | undefined {
    const feature = type.feature(name) ?? this.refuse(missingFeature(type, name));
    return isKept(feature) ? feature : undefined;
  }

  /**
   * Handles a name that matches no feature. It is kept as text if it is foreign or the file is lenient, and is an error
   * otherwise.
   */
  keepUnknown(type: Class, name: string, isForeign: boolean): void {
    if (!isForeign && !this.isLenient) this.refuse(missingFeature(type, name));
    this.warnOfKept(`the class ${type.name} has no feature "${name}"`);
  }

  /** Warns that something is kept as text, once for each cause. */
  warnOfKept(cause: string): void {
    const message = `${cause}. It is kept as text, and comes back in exports.`;
    if (!this.warned.has(message)) this.warn(message);
    this.warned.add(message);
  }

  refuseFeatureMap({ kind, name }: Feature): void {
    if (kind === "entry") this.refuse(`${name} is a feature map. Write each entry under its own feature's name.`);
  }

  /** Adds a note to an object, or to the file if there is no owner. */
  note(owner: OpenObject | undefined, note: Note): void {
    if (!owner) {
      this.notes.push(note);
      return;
    }
    const list = storedList(owner.object, UNWRITTEN);
    owner.object.values[owner.object.class.slotOf(UNWRITTEN)] = list.splice(list.length, 0, [noteEntry(note)]);
  }

  openRoot(type: Class, xmiId: string | undefined): OpenObject {
    const root = this.open(type, xmiId, this.path.split("/").length);
    root.object.values[type.slotOf(RESOURCE)] = this.resource;
    this.roots.push(root.object.id);
    return root;
  }

  /** Starts a child object. `given` is the class that the file names, if it names one. */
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

  /** Adds a one-way reference whose target is written inline. */
  putObject(owner: OpenObject, feature: Feature, { object }: OpenObject): void {
    this.put(owner, feature, object.id);
  }

  putText(owner: OpenObject, feature: Feature, text: string): Value {
    try {
      const value = parseValue(feature.dataType as DataType, text);
      this.put(owner, feature, value);
      if (dialectEntryOf(feature)?.uri) this.uris.push(text);
      return value;
    } catch (thrown) {
      if (hasCode(thrown, "INVALID_ARGUMENT")) this.refuse(`bad value for ${feature.name}: ${thrown.message}`);
      throw thrown;
    }
  }

  /**
   * Adds text of mixed content, or content that a wildcard matches. If no map is given, the first suitable one is used.
   */
  putContent(owner: OpenObject, given: Feature | undefined, kind: ContentKind, text: string): void {
    const type = owner.object.class;
    const { mixed, wildcards } = this.mapping.contentOf(type);
    const [wildcard] = kind === "attribute" || kind === "element" ? wildcards[kind] : [];
    const map = given ?? wildcard?.group ?? wildcard ?? mixed;
    if (!map?.stored) this.refuse(`the class ${type.name} has no mixed content or wildcard that could hold this.`);
    const feature = this.metamodel.class(XML_CONTENT_URI, XML_CONTENT_CLASS)?.feature(kind) as Feature;
    listOf(owner, map).push(new Entry(feature, text));
  }

  putNull(owner: OpenObject, feature: Feature): void {
    if (feature.dataType ? feature.dataType.primitive : feature.many) this.refuse(`${feature.name} cannot be null.`);
    if (!feature.container) this.put(owner, feature, null);
  }

  /** Records that a feature is set but has no value. */
  putNothing(owner: OpenObject, feature: Feature): void {
    if (feature.group || feature.container) return;
    if (feature.many) listOf(owner, feature);
    else this.put(owner, feature, null);
  }

  /** Adds a reference within the file, which must resolve. */
  putFragment(owner: OpenObject, feature: Feature, fragment: string, form: LinkForm = "id", className = ""): void {
    this.refer(owner, feature, `#${fragment}`, className, true, form);
  }

  /** Adds a reference by URI, which need not resolve. */
  putLink(owner: OpenObject, feature: Feature, uri: string, className: string, form: LinkForm = "href"): void {
    this.refer(owner, feature, uri, className, false, form);
  }

  /**
   * Allows references to the elements with these ids. Those elements are kept as text, so such a reference stays a URI.
   */
  allowReferencesTo(ids: ReadonlySet<string>): void {
    if (ids.size === 0 && !this.isLenient) return;
    for (const reference of this.references) reference.optional = this.isLenient || ids.has(reference.uri.slice(1));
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

  finish(layout: Votes | undefined): ParsedFile {
    const { path, resource, source, roots, warnings, notes, uris, displaced } = this;
    let { objects, references } = this;
    if (displaced.size > 0) {
      for (const object of objects) if (displaced.has(containerOf(object) ?? "")) displaced.add(object.id);
      objects = objects.filter(({ id }) => !displaced.has(id));
      references = references.filter((reference) => !displaced.has(reference) && !displaced.has(reference.source));
    }
    return { path, resource, source, roots, objects, references, warnings, notes, uris, layout };
  }

  private get place(): FilePlace {
    return this.source.place(this.source.startOf(this.mark, this.attribute));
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

  private refer(
    owner: OpenObject,
    feature: Feature,
    uri: string,
    className: string,
    bare: boolean,
    form: LinkForm,
  ): void {
    // A nested object's container is given by the nesting, whatever this reference says.
    if (feature.container && containerOf(owner.object) !== undefined) return;
    const reference = new WrittenReference(uri, className, owner.object.id, feature, this.mark, bare, this.attribute);
    reference.form = form;
    this.put(owner, feature, reference);
    this.references.push(reference);
  }

  /** Adds a value. As in EMF, the last of several values for a single-valued feature wins. */
  private put(owner: OpenObject, member: Feature, item: Value): void {
    const { feature, value } = storedAs(member, item);
    if (!feature.many) {
      const slot = owner.object.class.slotOf(feature);
      this.displace(member, owner.object.values[slot] as Value | undefined, item);
      owner.object.values[slot] = normalSlot(feature, value);
      return;
    }
    const list = listOf(owner, feature);
    const index = member.many ? -1 : list.findIndex((entry) => (entry as Entry).feature === member);
    if (index >= 0) this.displace(member, (list[index] as Entry).value, item);
    list[index < 0 ? list.length : index] = value;
  }

  private displace(feature: Feature, earlier: Value | undefined, later: Value): void {
    if (earlier === undefined || earlier === null) return;
    if (!feature.dataType) this.displaced.add(earlier);
    if (sameValue(earlier, later)) return;
    const what = feature.dataType ? "value" : "object";
    this.warn(`${feature.name} takes one ${what} and is given several. As in EMF, only the last is kept.`);
  }
}

function listOf(owner: OpenObject, feature: Feature): Value[] {
  owner.lists ??= new Map();
  let list = owner.lists.get(feature);
  if (!list) {
    list = [];
    owner.lists.set(feature, list);
  }
  return list;
}
