/** Reads the elements of objects, and decides what each of their child elements represents. */
import { CONTENTS, isContentKind, listOf, XML_CONTENT_URI, type Feature } from "@orrery/model";
import type { OpenObject } from "../parsed/file-builder.js";
import { FILE, keyOf } from "../layout/aspects.js";
import { RANKS } from "../layout/order.js";
import { isValueOf } from "../layout/spellings.js";
import { OUTERMOST, type Subject } from "../layout/votes.js";
import { isDocumentRoot, localNameOf, wrappingOf } from "../mapping/annotations.js";
import { XMI_URI } from "../syntax/namespaces.js";
import { observeEmpty, observeText, openValue } from "./leaves.js";
import type { WrittenName } from "./names.js";
import { Parent, rankOf, type Leaf, type Remark } from "./parent.js";
import type { Reading } from "./reading.js";
import type { TagAttribute } from "../syntax/start-tag.js";
import { isXmiAttribute, type Tag } from "./tags.js";
import { closeWrapper, openWrappedLink, openWrapper } from "./wrappers.js";
import type { Span } from "./xml-events.js";

/** Each method that opens an element either returns a `Leaf` or pushes a new entry onto `parents`. */
export class ObjectReader {
  /** The open elements that can have child elements, with the outermost first. */
  readonly parents: Parent[] = [];
  private roots = 0;

  constructor(private readonly reading: Reading) {}

  openOutermost(tag: Tag, name: WrittenName, span: Span): Leaf | undefined {
    const { builder, names } = this.reading;
    if (name.namespace === XMI_URI && name.name === "XMI") {
      names.use(name, tag.scope, "element", OUTERMOST);
      this.reading.tags.read(tag, OUTERMOST, FILE, [], (attribute) => this.keepAttribute(undefined, attribute, tag));
      this.parents.push(new Parent(undefined, OUTERMOST, tag));
      return undefined;
    }
    const global = builder.mapping.globalElement(name);
    const isClass = builder.findClass(name.namespace, name.name, false) !== undefined;
    if (!global?.owner || (isClass && usesXmi(tag))) {
      this.openRoot(undefined, tag, name);
      return undefined;
    }

    names.mapped = true;
    builder.isLenient = true;
    this.reading.observer.votes.set("schema", "yes");
    this.reading.values.targetNamespace = tag.values.targetNamespace;
    builder.mark = span.start + 1;
    const document = builder.openRoot(global.owner, undefined);
    builder.mark = span.end;
    const parent = new Parent(document, OUTERMOST, undefined);
    this.parents.push(parent);
    return this.openFeature(parent, document, tag, name, global);
  }

  openRoot(parent: Parent | undefined, tag: Tag, name: WrittenName): void {
    const { builder, names } = this.reading;
    const subject = parent ? tag.mark : OUTERMOST;
    const typeName = tag.type ? names.split(tag.type.value, tag.scope) : name;
    if (this.roots === 0) names.mapped = this.isMapped(typeName, parent !== undefined || usesXmi(tag));
    this.roots++;
    const type = names.classNamed(typeName, subject);
    names.use(name, tag.scope, "element", subject);
    if (tag.type) names.use(typeName, tag.scope, "type", subject);
    this.reading.observer.votes.cast("rootType", "", tag.type ? "yes" : "no", subject);
    const root = builder.openRoot(type, tag.id?.value);
    if (name.name !== typeName.name || name.namespace !== typeName.namespace) {
      builder.note(root, { kind: "element", name: name.name, namespace: name.namespace });
    }
    this.openObject(parent, CONTENTS, root, tag, subject);
  }

  openChild(parent: Parent, owner: OpenObject, tag: Tag, name: WrittenName, span: Span): Leaf | undefined {
    const { builder } = this.reading;
    const type = owner.object.class;
    if (name.namespace === XML_CONTENT_URI && isContentKind(name.name)) {
      const kind = name.name;
      const leaf: Leaf = { text: "", close: () => builder.putContent(owner, undefined, kind, leaf.text ?? "") };
      return leaf;
    }
    if (parent.wrapped) return this.openByClass(parent, owner, tag, name, span, parent.wrapped);
    const meaning = this.reading.names.meaningOf(type, "element", name);
    if (meaning.kind === "byClass") return this.openByClass(parent, owner, tag, name, span, meaning.feature);
    if (meaning.kind === "feature" && this.reading.names.mapped && wrappingOf(meaning.feature)?.hasWrapper) {
      this.parents.push(openWrapper(this.reading, parent, owner, tag, name, meaning.feature));
      return undefined;
    }
    if (meaning.kind === "feature" && this.isOfOtherVersion(tag)) return this.reading.markup.capture(parent, tag, span);
    if (meaning.kind === "feature")
      return this.openFeature(parent, owner, tag, name, meaning.feature, meaning.substitute);
    if (meaning.kind === "wildcard") return this.reading.markup.capture(parent, tag, span, meaning.map);
    if (meaning.kind === "unknown") builder.keepUnknown(type, tag.name, name.prefix !== "");
    else if (!tag.href && !tag.idref && !tag.nil && !meaning.feature.dataType) {
      const holder = builder.mapping.holderFor(type, meaning.feature);
      if (holder) return this.openFeature(parent, owner, tag, name, holder);
      builder.warn(`${tag.name} is transient, so what it contains is kept as text and not as objects.`);
    }
    return this.reading.markup.capture(parent, tag, span);
  }

  closeParent(span: Span): void {
    const { builder, observer } = this.reading;
    const parent = this.parents.pop() as Parent;
    const tag = parent.tag as Tag;
    const { open, subject } = parent;
    const tail = this.reading.markup.leadTo(span, parent);
    this.reading.markup.keep(parent);
    const simple = parent.content?.simple;
    if (open && simple && parent.text !== "") {
      builder.mark = tag.mark;
      this.reading.values.element(open, simple, parent.text, parent.scope);
      observeText(this.reading, tag, subject, simple, builder.source.text.slice(tag.mark, span.start));
    } else if (parent.names.length === 0) observeEmpty(this.reading, tag, subject, "empty", tail ?? "");
    else if (tail !== undefined) observer.space("tail", subject, parent.depth, tail);
    if (parent.wrapped) return closeWrapper(this.reading, parent);
    observer.elementOrder.see(open ? keyOf(open.object.class) : FILE, parent.owner, parent.names, parent.usualOrder);
    if (!open) return observer.votes.set("wrapped", this.roots === 1 && parent.names.length === 1 ? "yes" : "");
    builder.close(open);
    this.observeUnions(open, tag);
  }

  /** Whether the element's class exists only in the file's own version of a package. If so, it adds a warning. */
  private isOfOtherVersion({ type, href, scope }: Tag): boolean {
    const { builder, names } = this.reading;
    if (!type || href || !builder.isLenient) return false;
    const { namespace, name } = names.split(type.value, scope);
    const nsUri = builder.mapping.packageUri(namespace);
    if (nsUri === namespace || builder.findClass(namespace, name, true)) return false;
    builder.warnOfKept(`${namespace} is read as ${nsUri}, which has no class "${name}"`);
    return true;
  }

  /**
   * Whether the file follows the annotations. A tool that does not write XMI, or that has a dialect, does so unless the
   * root's name shows otherwise.
   */
  private isMapped({ namespace, name }: WrittenName, isXmi: boolean): boolean {
    const type = this.reading.builder.classNamed(namespace, name, true);
    if (isDocumentRoot(type) || name !== localNameOf(type, true)) return false;
    return (
      name !== type.name ||
      !isXmi ||
      this.reading.builder.mapping.metamodel.dialects.of(type.package.nsUri) !== undefined
    );
  }

  private openFeature(
    parent: Parent,
    owner: OpenObject,
    tag: Tag,
    name: WrittenName,
    feature: Feature,
    substitute?: Feature,
  ): Leaf | undefined {
    const { builder, names } = this.reading;
    builder.refuseFeatureMap(feature);
    const holder = this.holderFor(owner, tag, feature);
    if (!this.isObject(tag, holder, substitute))
      return openValue(this.reading, parent, owner, tag, name, feature, substitute);

    const subject = tag.depth === 0 ? OUTERMOST : tag.mark;
    const declared = (substitute ?? feature).targetClass;
    const typeName = tag.type && names.split(tag.type.value, tag.scope);
    const given = typeName ? names.classNamed(typeName, subject) : declared;
    const child = builder.openChild(owner, holder, given, tag.id?.value);
    if (holder !== feature) {
      builder.putObject(owner, feature, child);
      this.reading.observer.votes.cast("nested", keyOf(feature), "yes", owner.object.mark);
    }
    const type = child.object.class;
    if (typeName) names.use(typeName, tag.scope, "type", subject);
    if (type === declared)
      this.reading.observer.votes.cast("childType", keyOf(feature), typeName ? "yes" : "no", subject);
    if (substitute) names.use(name, tag.scope, "element", subject);
    else names.useFeature(feature, name, "element", tag.scope, subject);
    if (substitute !== (names.mapped ? builder.mapping.substituteFor(feature, type) : undefined)) {
      builder.note(child, { kind: "element", name: name.name, namespace: name.namespace });
    }
    this.openObject(parent, feature, child, tag, subject);
    return undefined;
  }

  /**
   * Opens an element that is named after the class of its object or target. An element of no known class is kept as
   * text.
   */
  private openByClass(
    parent: Parent,
    owner: OpenObject,
    tag: Tag,
    name: WrittenName,
    span: Span,
    feature: Feature,
  ): Leaf | undefined {
    const { builder, names, markup } = this.reading;
    const suffix = wrappingOf(feature)?.suffix ?? "";
    const className = name.name.endsWith(suffix) ? name.name.slice(0, name.name.length - suffix.length) : name.name;
    const type = parent.wrapped
      ? builder.classNamed(name.namespace, className, true)
      : builder.findClass(name.namespace, className, true);
    if (!type) return markup.capture(parent, tag, span);
    if (!feature.containment) return openWrappedLink(this.reading, parent, owner, tag, feature, type);
    names.use(name, tag.scope, "element", tag.mark);
    this.openObject(parent, feature, builder.openChild(owner, feature, type, tag.id?.value), tag, tag.mark, false);
    return undefined;
  }

  /** Returns the feature that contains the element's object, if the element has an object. */
  private holderFor({ object }: OpenObject, { id, href, idref, nil }: Tag, feature: Feature): Feature {
    if (feature.containment || feature.opposite || !this.reading.names.mapped || !id || href || idref || nil)
      return feature;
    return this.reading.builder.mapping.holderFor(object.class, feature) ?? feature;
  }

  private isObject(tag: Tag, feature: Feature, substitute: Feature | undefined): boolean {
    if (!feature.containment || tag.nil || tag.idref) return false;
    if (!tag.href) return true;
    // A schema may have an attribute of its own that is called href.
    const { mapping } = this.reading.builder;
    const typeName = tag.type && this.reading.names.split(tag.type.value, tag.scope);
    const type = typeName ? mapping.classNamed(typeName) : (substitute ?? feature).targetClass;
    return (
      this.reading.builder.isLenient &&
      type !== undefined &&
      mapping.featuresNamed(type, "attribute", "href").length > 0
    );
  }

  private openObject(
    parent: Parent | undefined,
    feature: Feature,
    open: OpenObject,
    tag: Tag,
    subject: Subject,
    isTyped = true,
  ): void {
    const { builder, observer } = this.reading;
    const type = open.object.class;
    parent?.remarks.splice(0).forEach(({ text, lead }: Remark, index) => {
      this.reading.kept.markup(open, "before", text, tag.scope);
      observer.space("lead", observer.votes.childSubject(tag.mark, "before", index), tag.depth, lead);
    });
    parent?.add(feature);
    this.reading.tags.read(tag, subject, keyOf(type), [isTyped ? tag.type : undefined, tag.id], (attribute) => {
      builder.attribute = attribute.name;
      return this.readAttribute(open, attribute, tag, subject);
    });
    builder.attribute = undefined;
    const content = this.reading.names.mapped ? builder.mapping.contentOf(type) : undefined;
    const hasText = content?.mixed ?? content?.simple;
    this.parents.push(new Parent(open, subject, tag, hasText && content));
  }

  /** Reads an attribute, and returns its rank in the usual order. */
  private readAttribute(owner: OpenObject, attribute: TagAttribute, tag: Tag, subject: Subject): number {
    const { builder, names } = this.reading;
    const { scope } = tag;
    if (isXmiAttribute(attribute.name, scope)) return this.keepAttribute(owner, attribute, tag);
    const type = owner.object.class;
    const name = names.split(attribute.name, scope, "attribute");
    const meaning = names.meaningOf(type, "attribute", name);
    if (meaning.kind === "wildcard") {
      this.reading.kept.keepPrefixes(owner, `${attribute.name} ${attribute.value}`, scope);
      builder.putContent(owner, meaning.map, "attribute", `${attribute.name}=${attribute.value}`);
      return rankOf(type, meaning.map);
    }
    if (meaning.kind === "unknown" && name.prefix === "") builder.keepUnknown(type, attribute.name, false);
    if (meaning.kind !== "feature") return this.keepAttribute(owner, attribute, tag);
    const { feature } = meaning;
    builder.refuseFeatureMap(feature);
    if (builder.isLenient && !feature.many && feature.dataType && !isValueOf(feature.dataType, attribute.value)) {
      builder.warnOfKept(`"${attribute.value}" is no value of ${feature.name}`);
      return this.keepAttribute(owner, attribute, tag);
    }
    this.reading.values.attribute(owner, feature, attribute.value, scope, subject);
    // The transient end of a two-way reference is stored, but the writer skips it, so its text is kept too.
    if (feature.descriptor.transient && !feature.group) return this.keepAttribute(owner, attribute, tag);
    names.useFeature(feature, name, "attribute", scope, subject);
    return rankOf(type, feature.group ?? feature);
  }

  private keepAttribute(owner: OpenObject | undefined, attribute: TagAttribute, { scope }: Tag): number {
    this.reading.kept.attribute(owner, attribute, scope);
    return RANKS.kept;
  }

  /** Learns whether the file writes a dialect's unions. Older files of a tool may lack these attributes. */
  private observeUnions({ object }: OpenObject, { values }: Tag): void {
    for (const { union, members } of this.reading.builder.mapping.contentOf(object.class).unions) {
      if (members.every((member) => listOf(object, member).length === 0)) continue;
      const isWritten = localNameOf(union, this.reading.names.mapped) in values;
      this.reading.observer.votes.cast("omitted", keyOf(union), isWritten ? "" : "yes", object.mark);
    }
  }
}

function usesXmi({ attributes, scope }: Tag): boolean {
  return attributes.some(({ name }) => /:version$/.test(name) && isXmiAttribute(name, scope));
}
