/** Reads one XMI file into objects. References stay as they are written, for `linkFiles`. */
import {
  CONTAINER,
  emptySlots,
  Entry,
  normalSlot,
  parseValue,
  RESOURCE,
  Sequence,
  storedAs,
  valueKey,
  XMI_ID,
  type Class,
  type DataType,
  type Feature,
  type Revision,
  type Slot,
  type Value,
} from "@orrery/model";
import { hasCode } from "@orrery/protocol";
import { SaxesParser } from "saxes";
import { FileText } from "./file-text.js";
import {
  innerScope,
  isDeclaration,
  localName,
  OUTERMOST_SCOPE,
  prefixOf,
  XMI_URI,
  XSI_URI,
  type Scope,
} from "./namespaces.js";
import type { ProvisionalMetamodel } from "./provisional-metamodel.js";
import { WrittenReference } from "./written-reference.js";

export interface NewObject extends Revision {
  readonly values: Slot[];
  /** Where its start tag ends. */
  readonly tagEnd: number;
}

export interface ParsedFile {
  /** Its path in the repository. */
  readonly path: string;
  /** The id that its roots name as their resource. */
  readonly resource: string;
  readonly source: FileText;
  readonly roots: string[];
  readonly objects: NewObject[];
  readonly references: WrittenReference[];
}

interface Tag {
  readonly name: string;
  readonly attributes: Record<string, string>;
  readonly scope: Scope;
  /** What its XMI and XML Schema attributes say. */
  type?: string;
  id?: string;
  idref?: string;
  nil?: boolean;
}

interface ObjectFrame {
  readonly kind: "object";
  readonly scope: Scope;
  readonly tagEnd: number;
  readonly object: NewObject;
  lists?: Map<Feature, Value[]>;
}

type Frame =
  | ObjectFrame
  | {
      readonly kind: "value";
      readonly owner: ObjectFrame;
      readonly feature: Feature;
      readonly tagEnd: number;
      text: string;
    }
  | { readonly kind: "roots"; readonly scope: Scope }
  | { readonly kind: "ignored" };

const IGNORED: Frame = { kind: "ignored" };

/** `name` is how messages call the file. */
export function parseFile(
  file: { name: string; path: string; text: string },
  metamodel: ProvisionalMetamodel,
  newId: () => string,
): ParsedFile {
  const source = new FileText(file.name, file.text);
  const parsed: ParsedFile = { path: file.path, resource: newId(), source, roots: [], objects: [], references: [] };
  new Reader(parsed, metamodel, newId).read();
  return parsed;
}

class Reader {
  // Namespaces are resolved here: the parser's own way takes time in proportion to the depth, for each element.
  private readonly parser = new SaxesParser({ xmlns: false, position: false });
  private readonly frames: Frame[] = [];
  private tagEnd = 0;
  private attribute: string | undefined;

  constructor(
    private readonly file: ParsedFile,
    private readonly metamodel: ProvisionalMetamodel,
    private readonly newId: () => string,
  ) {}

  read(): void {
    const { parser } = this;
    const { source } = this.file;
    const collect = (text: string): void => {
      const frame = this.frames.at(-1);
      if (frame?.kind === "value") frame.text += text;
    };
    parser.on("error", ({ message }) => {
      const cause = `the XML is malformed or cut off: ${message}`;
      throw source.fault(Math.max(0, Math.min(parser.position, source.text.length) - 1), cause);
    });
    parser.on("doctype", (doctype) => {
      // Plain text only: an entity can neither fetch anything nor grow by naming others.
      for (const [, name, , text] of doctype.matchAll(/<!ENTITY\s+([^\s%]+)\s+(["'])([^&<]{0,1000}?)\2\s*>/g)) {
        parser.ENTITIES[name as string] = text as string;
      }
    });
    parser.on("opentag", ({ name, attributes }) => {
      this.tagEnd = parser.position;
      this.frames.push(this.open(name, attributes));
    });
    parser.on("closetag", () => this.close(this.frames.pop() as Frame));
    parser.on("text", collect);
    parser.on("cdata", collect);
    parser.write(source.text).close();
  }

  private refuse(cause: string): never {
    const { source } = this.file;
    throw source.fault(source.startOf(this.tagEnd, this.attribute), cause);
  }

  private open(name: string, attributes: Record<string, string>): Frame {
    const parent = this.frames.at(-1);
    if (parent?.kind === "ignored") return IGNORED;
    if (parent?.kind === "value") this.refuse(`${parent.feature.name} takes text, not the element <${name}>.`);
    const scope = innerScope(parent?.scope ?? OUTERMOST_SCOPE, attributes);
    const isFeature = parent?.kind === "object" && !name.includes(":");
    if (!isFeature && scope.get(prefixOf(name)) === XMI_URI) {
      if (parent) return IGNORED;
      if (localName(name) === "XMI") return { kind: "roots", scope };
    }
    const tag = readTag(name, attributes, scope);
    if (parent?.kind === "object") return this.openFeature(parent, tag);
    const root = this.openObject(this.classNamed(tag.type ?? name, scope), tag);
    root.object.values[root.object.class.slotOf(RESOURCE)] = this.file.resource;
    this.file.roots.push(root.object.id);
    return root;
  }

  private openFeature(owner: ObjectFrame, tag: Tag): Frame {
    const feature = this.featureNamed(owner.object.class, tag.name);
    if (!feature) return IGNORED;
    if (tag.nil) {
      if (feature.dataType ? feature.dataType.primitive : feature.many) this.refuse(`${feature.name} cannot be nil.`);
      if (!feature.container) this.put(owner, feature, null);
      return IGNORED;
    }
    if (feature.dataType) return { kind: "value", owner, feature, tagEnd: this.tagEnd, text: "" };
    const { href } = tag.attributes;
    if (tag.idref !== undefined) this.refer(owner, feature, `#${tag.idref}`, "", true);
    else if (href !== undefined) this.refer(owner, feature, href, this.qualified(tag.type, tag.scope), false);
    else return this.openChild(owner, feature, tag);
    return IGNORED;
  }

  private openChild(owner: ObjectFrame, feature: Feature, tag: Tag): Frame {
    const { name, targetClass } = feature;
    if (!feature.containment) this.refuse(`${name} is not a containment, so its element needs an href.`);
    const type = tag.type === undefined ? targetClass : this.classNamed(tag.type, tag.scope);
    if (!type) this.refuse(`${name} can hold any object. Name the class with xsi:type.`);
    if (targetClass && !type.isA(targetClass)) this.refuse(`${name} holds a ${targetClass.name}, not a ${type.name}.`);
    const child = this.openObject(type, tag, new Entry(feature, owner.object.id));
    this.put(owner, feature, child.object.id);
    return child;
  }

  private openObject(type: Class, tag: Tag, container?: Entry): ObjectFrame {
    if (type.abstract) this.refuse(`the class ${type.name} is abstract. Name a concrete one with xsi:type.`);
    const object: NewObject = {
      id: this.newId(),
      class: type,
      version: 1,
      values: emptySlots(type),
      tagEnd: this.tagEnd,
    };
    object.values[type.slotOf(CONTAINER)] = container;
    object.values[type.slotOf(XMI_ID)] = tag.id;
    this.file.objects.push(object);
    const frame: ObjectFrame = { kind: "object", scope: tag.scope, tagEnd: this.tagEnd, object, lists: undefined };
    for (const name in tag.attributes) {
      if (isDeclaration(name) || isMarkup(name, tag.scope)) continue;
      this.attribute = name;
      const feature = this.featureNamed(type, name);
      if (feature) this.readAttribute(frame, feature, tag.attributes[name] as string);
    }
    this.attribute = undefined;
    return frame;
  }

  private readAttribute(frame: ObjectFrame, feature: Feature, text: string): void {
    if (feature.dataType && !feature.many) return this.put(frame, feature, this.valueOf(feature, text));
    const words = text.match(/[^ \t\r\n]+/g) ?? [];
    if (words.length === 0 && !feature.group && !feature.container) {
      if (feature.many) listOf(frame, feature);
      else this.put(frame, feature, null);
    }
    let type: string | undefined;
    for (const word of words) {
      const hash = word.indexOf("#");
      if (feature.dataType) this.put(frame, feature, this.valueOf(feature, word));
      else if (hash < 0 && word.includes(":") && frame.scope.has(prefixOf(word))) {
        type = word;
        continue;
      } else if (hash > 0) this.refer(frame, feature, word, this.qualified(type, frame.scope), false);
      else this.refer(frame, feature, hash < 0 ? `#${word}` : word, "", true);
      type = undefined;
    }
  }

  private close(frame: Frame): void {
    if (frame.kind !== "value" && frame.kind !== "object") return;
    this.tagEnd = frame.tagEnd;
    if (frame.kind === "value") return this.put(frame.owner, frame.feature, this.valueOf(frame.feature, frame.text));
    const { values, class: type } = frame.object;
    for (const [feature, list] of frame.lists ?? []) {
      const { upperBound } = feature.descriptor;
      if (upperBound > 0 && list.length > upperBound)
        this.refuse(`${feature.name} takes at most ${upperBound} values.`);
      if (feature.unique && feature.dataType && new Set(list.map(valueKey)).size < list.length) {
        this.refuse(`${feature.name} has a value twice. Remove one, or declare the feature with unique="false".`);
      }
      values[type.slotOf(feature)] = normalSlot(feature, Sequence.of(list));
    }
  }

  private refer(frame: ObjectFrame, feature: Feature, uri: string, className: string, bare: boolean): void {
    const { id, values, class: type } = frame.object;
    // Nesting has the last word on the container.
    if (feature.container && values[type.slotOf(CONTAINER)]) return;
    const reference = new WrittenReference(uri, className, id, feature, this.tagEnd, bare, this.attribute);
    this.put(frame, feature, reference);
    this.file.references.push(reference);
  }

  private put(frame: ObjectFrame, member: Feature, item: Value): void {
    const { feature, value } = storedAs(member, item);
    if (feature.many) return void listOf(frame, feature).push(value);
    const { values, class: type } = frame.object;
    const slot = type.slotOf(feature);
    if (!feature.dataType && values[slot]) this.refuse(`${feature.name} takes one object, and is given several.`);
    values[slot] = normalSlot(feature, value);
  }

  private valueOf(feature: Feature, text: string): Value {
    try {
      return parseValue(feature.dataType as DataType, text);
    } catch (thrown) {
      if (hasCode(thrown, "INVALID_ARGUMENT")) this.refuse(`bad value for ${feature.name}: ${thrown.message}`);
      throw thrown;
    }
  }

  /** Undefined: it is transient, so what the file says of it is not kept. */
  private featureNamed(type: Class, name: string): Feature | undefined {
    const feature = type.feature(localName(name));
    if (!feature) this.refuse(`the class ${type.name} has no feature "${name}". Check the version of the metamodel.`);
    if (feature.kind === "entry")
      this.refuse(`${name} is a feature map. Write each entry under its own feature's name.`);
    return (feature.group ?? feature).stored ? feature : undefined;
  }

  private namespaceOf(name: string, scope: Scope): string {
    return scope.get(prefixOf(name)) ?? this.refuse(`"${name}" is in no namespace. Declare its package with xmlns.`);
  }

  private qualified(name: string | undefined, scope: Scope): string {
    return name === undefined ? "" : `${this.namespaceOf(name, scope)}#${localName(name)}`;
  }

  private classNamed(name: string, scope: Scope): Class {
    const nsUri = this.namespaceOf(name, scope);
    const type = this.metamodel.class(nsUri, localName(name));
    if (type) return type;
    if (this.metamodel.current.package(nsUri)) this.refuse(`the package ${nsUri} has no class "${localName(name)}".`);
    this.refuse(`the package ${nsUri} is not registered. Give its .ecore file as a metamodel (--metamodel).`);
  }
}

function listOf(frame: ObjectFrame, feature: Feature): Value[] {
  let list = (frame.lists ??= new Map<Feature, Value[]>()).get(feature);
  if (!list) frame.lists.set(feature, (list = []));
  return list;
}

function isMarkup(attribute: string, scope: Scope): boolean {
  const uri = attribute.includes(":") ? scope.get(prefixOf(attribute)) : undefined;
  return uri === XMI_URI || uri === XSI_URI;
}

function readTag(name: string, attributes: Record<string, string>, scope: Scope): Tag {
  const tag: Tag = { name, attributes, scope, type: undefined, id: undefined, idref: undefined, nil: false };
  for (const attribute in attributes) {
    if (!isMarkup(attribute, scope)) continue;
    const [local, text] = [localName(attribute), attributes[attribute]];
    if (local === "nil") tag.nil = text === "true" || text === "1";
    else if (local === "type" || local === "id" || local === "idref") tag[local] = text;
  }
  return tag;
}
