/** Reads XMI and other XML as EMF does. It keeps what is no part of the model, and learns the file's layout. */
import { CONTENTS, listOf, type Feature } from "@orrery/model";
import type { FileBuilder, OpenObject } from "../file-builder.js";
import { FILE, keyOf, MARKUP } from "../layout/aspects.js";
import { textContext } from "../layout/escapes.js";
import { LayoutObserver } from "../layout/observer.js";
import { RANKS } from "../layout/order.js";
import { OUTERMOST, type Subject } from "../layout/votes.js";
import { isDocumentRoot, localNameOf } from "../mapping/annotations.js";
import { isContentKind, XML_CONTENT_URI } from "../mapping/xml-content.js";
import { OUTERMOST_SCOPE, XMI_URI } from "../namespaces.js";
import { KeptContent } from "./kept-content.js";
import { Names, type WrittenName } from "./names.js";
import { Parent, rankOf, type Remark } from "./parent.js";
import type { StartTag, TagAttribute } from "./start-tag.js";
import { isXmiAttribute, readTag, TagReader, type Tag } from "./tags.js";
import { ValueReader } from "./values.js";
import { parseXml, type Span, type XmlHandler } from "./xml-events.js";

/** An open element that has no objects in it. */
interface Leaf {
  /** Of a value, as far as it has been read. Undefined: the content is passed over. */
  text: string | undefined;
  /** `inner` is the source text between its tags. */
  close(inner: string, end: Span): void;
}

/** Gives what it learned of the layout. What depends on the targets of references is added later. */
export function readXmi(builder: FileBuilder): LayoutObserver {
  const reader = new Reader(builder);
  parseXml(builder.source, reader);
  return reader.finish();
}

class Reader implements XmlHandler {
  private readonly source: string;
  private readonly observer: LayoutObserver;
  private readonly names: Names;
  private readonly kept: KeptContent;
  private readonly values: ValueReader;
  private readonly tags: TagReader;
  private readonly parents: { parent: Parent; tag: Tag | undefined }[] = [];
  private leaf: (Leaf & { readonly tag: Tag }) | undefined;
  /** The end of the last tag or markup. */
  private cursor = 0;
  private roots = 0;
  private place: "prolog" | "epilog" = "prolog";
  /** How many comments and the like the prolog or the epilog has had. */
  private outside = 0;

  constructor(private readonly builder: FileBuilder) {
    this.source = builder.source.text;
    this.observer = new LayoutObserver(this.source);
    const { votes } = this.observer;
    this.names = new Names(builder, votes);
    this.kept = new KeptContent(builder);
    this.values = new ValueReader(builder, this.names, this.kept, votes);
    this.tags = new TagReader(builder, this.names, this.kept, this.observer);
    const declaration = /^<\?xml\s.*?\?>/s.exec(this.source)?.[0] ?? "";
    votes.set("declaration", declaration);
    this.cursor = declaration.length;
  }

  finish(): LayoutObserver {
    const { builder, observer } = this;
    observer.space("lead", observer.votes.part(OUTERMOST, "end", 0), 0, this.source.slice(this.cursor));
    observer.votes.set("mapped", this.names.mapped ? "yes" : "");
    for (const note of this.names.declarationNotes(this.tags.declarations)) builder.note(undefined, note);
    this.values.finish(builder.objects);
    builder.allowReferencesTo(this.kept.ids);
    return observer;
  }

  entity(name: string, text: string): void {
    this.kept.entities.set(name, text);
  }

  open(start: StartTag, span: Span): boolean {
    const { builder } = this;
    builder.mark = span.end;
    const parent = this.parents.at(-1)?.parent;
    if (this.leaf) builder.refuse(`<${this.leaf.tag.name}> takes text, not the element <${start.name}>.`);
    const lead = this.leadTo(span, parent);
    const tag = readTag(start, parent?.scope ?? OUTERMOST_SCOPE, span.end, (parent?.depth ?? -1) + 1, lead);
    const name = this.names.split(tag.name, tag.scope);
    let leaf: Leaf | undefined;
    if (!parent) leaf = this.openOutermost(tag, name, span);
    else if (name.namespace === XMI_URI && (name.prefix !== "" || !parent.open)) leaf = this.capture(parent, tag, span);
    else if (parent.open) leaf = this.openChild(parent, parent.open, tag, name, span);
    else if (builder.mapping.isForeign(name.namespace)) leaf = this.capture(parent, tag, span);
    else this.openRoot(parent, tag, name);
    this.leaf = leaf && Object.assign(leaf, { tag });
    return !leaf || leaf.text !== undefined;
  }

  close(span: Span): void {
    const { leaf } = this;
    this.leaf = undefined;
    if (leaf) {
      this.builder.mark = leaf.tag.mark;
      leaf.close(this.source.slice(leaf.tag.mark, span.start), span);
    } else this.closeParent(span);
    this.cursor = span.end;
    // A document root has no element of its own.
    const outer = this.parents.at(-1);
    if (outer?.parent.open && !outer.tag) this.builder.close(this.parents.pop()?.parent.open as OpenObject);
    if (this.parents.length > 0) return;
    this.place = "epilog";
    this.outside = 0;
  }

  text(text: string, isCdata: boolean, span: Span): void {
    const parent = this.parents.at(-1)?.parent;
    if (this.leaf) this.leaf.text += text;
    else if (parent?.content?.simple) parent.text += text;
    else if (parent?.open && parent.content?.mixed) {
      const { mixed, text: carrier } = parent.content;
      parent.add(mixed);
      if (!isCdata) this.observer.text(parent.subject, this.source.slice(span.start, span.end), "text");
      if (!carrier || parent.hasText || text.trim() === "") {
        return this.builder.putContent(parent.open, mixed, isCdata ? "cDATA" : "text", text);
      }
      parent.hasText = true;
      this.builder.putText(parent.open, carrier, text);
      this.observer.votes.cast("cdata", keyOf(carrier), isCdata ? "yes" : "", parent.subject);
    }
  }

  markup(span: Span): void {
    const text = this.source.slice(span.start, span.end);
    const parent = this.parents.at(-1)?.parent;
    if (this.leaf && parent) return this.keep(parent, { text, lead: undefined });
    const lead = this.leadTo(span, parent);
    if (!parent) {
      this.kept.markup(undefined, this.place, text, OUTERMOST_SCOPE);
      this.observer.space("lead", this.observer.votes.part(OUTERMOST, this.place, this.outside++), 0, lead ?? "");
    } else if (parent.open && parent.content?.mixed) {
      const isComment = text.startsWith("<!--");
      const inner = this.kept.xml(undefined, text, parent.scope).slice(isComment ? 4 : 2, isComment ? -3 : -2);
      parent.add(parent.content.mixed);
      this.builder.putContent(
        parent.open,
        parent.content.mixed,
        isComment ? "comment" : "processingInstruction",
        inner,
      );
    } else if (lead !== undefined && /[\r\n]/.test(lead)) parent.remarks.push({ text, lead });
    // One that does not start a line is about what came before it.
    else this.keep(parent, { text, lead });
  }

  /** The white space before a part. Other text in an element that has elements only is kept as markup. */
  private leadTo({ start, end }: Span, parent: Parent | undefined): string | undefined {
    const gap = this.source.slice(this.cursor, start);
    this.cursor = end;
    if (parent?.content) return undefined;
    if (!parent || !/[^ \t\r\n]/.test(gap)) return gap;
    const first = gap.search(/[^ \t\r\n]/);
    let last = gap.length;
    while (" \t\r\n".includes(gap.charAt(last - 1))) last--;
    this.keep(parent, { text: gap.slice(first, last), lead: gap.slice(0, first) });
    return gap.slice(last);
  }

  /** Keeps markup with the element that it is in. */
  private keep(parent: Parent, markup?: { readonly text: string; readonly lead: string | undefined }): void {
    const { observer } = this;
    if (parent.remarks.length === 0 && !markup) return;
    for (const { text, lead } of [...parent.remarks.splice(0), ...(markup ? [markup] : [])]) {
      const subject = observer.votes.part(ownerOf(parent), MARKUP, parent.add());
      this.kept.markup(parent.open, "inside", text, parent.scope);
      if (lead !== undefined) observer.space("lead", subject, parent.depth + 1, lead);
    }
  }

  /** Takes an element as text: for a feature map if there is one, and else as markup. */
  private capture(parent: Parent, { lead, depth }: Tag, { start }: Span, map = parent.content?.mixed): Leaf {
    const close = (_inner: string, { end }: Span): void => {
      const text = this.source.slice(start, end);
      if (!map || !parent.open) return this.keep(parent, { text, lead });
      this.keep(parent);
      const subject = this.observer.votes.part(ownerOf(parent), map.name, parent.add(map));
      if (lead !== undefined) this.observer.space("lead", subject, depth, lead);
      this.builder.putContent(parent.open, map, "element", this.kept.xml(parent.open, text, parent.scope));
    };
    return { text: undefined, close };
  }

  private openOutermost(tag: Tag, name: WrittenName, span: Span): Leaf | undefined {
    const { builder, names } = this;
    if (name.namespace === XMI_URI && name.name === "XMI") {
      names.use(name, tag.scope, "element", OUTERMOST);
      this.tags.read(tag, OUTERMOST, FILE, [], (attribute) => this.keepAttribute(undefined, attribute, tag));
      this.parents.push({ parent: new Parent(undefined, OUTERMOST, tag.scope, 0), tag });
      return undefined;
    }
    const global = builder.mapping.globalElement(name);
    const isClass = builder.findClass(name.namespace, name.name, false) !== undefined;
    if (!global?.owner || (isClass && usesXmi(tag))) return void this.openRoot(undefined, tag, name);

    names.mapped = true;
    builder.isLenient = true;
    this.values.targetNamespace = tag.values.targetNamespace;
    builder.mark = span.start + 1;
    const document = builder.openRoot(global.owner, undefined);
    builder.mark = span.end;
    const parent = new Parent(document, OUTERMOST, OUTERMOST_SCOPE, -1);
    this.parents.push({ parent, tag: undefined });
    return this.openFeature(parent, document, tag, name, global);
  }

  private openRoot(parent: Parent | undefined, tag: Tag, name: WrittenName): void {
    const { builder, names } = this;
    const subject = parent ? tag.mark : OUTERMOST;
    const typeName = tag.type ? names.split(tag.type.value, tag.scope) : name;
    if (this.roots++ === 0) names.mapped = this.isMapped(typeName, parent !== undefined || usesXmi(tag));
    const type = names.classNamed(typeName, subject);
    names.use(name, tag.scope, "element", subject);
    if (tag.type) names.use(typeName, tag.scope, "type", subject);
    this.observer.votes.cast("rootType", "", tag.type ? "yes" : "no", subject);
    const root = builder.openRoot(type, tag.id?.value);
    if (name.name !== typeName.name || name.namespace !== typeName.namespace) {
      builder.note(root, { kind: "element", name: name.name, namespace: name.namespace });
    }
    this.openObject(parent, CONTENTS, root, tag, subject);
  }

  /** A tool that does not write XMI, or that has a dialect, uses the annotations, unless the root's name says no. */
  private isMapped({ namespace, name }: WrittenName, isXmi: boolean): boolean {
    const type = this.builder.classNamed(namespace, name, true);
    if (isDocumentRoot(type) || name !== localNameOf(type, true)) return false;
    return name !== type.name || !isXmi || this.builder.mapping.metamodel.dialects.of(type.package.nsUri) !== undefined;
  }

  private openChild(parent: Parent, owner: OpenObject, tag: Tag, name: WrittenName, span: Span): Leaf | undefined {
    const { builder } = this;
    const type = owner.object.class;
    if (name.namespace === XML_CONTENT_URI && isContentKind(name.name)) {
      const kind = name.name;
      const leaf: Leaf = { text: "", close: () => builder.putContent(owner, undefined, kind, leaf.text ?? "") };
      return leaf;
    }
    const meaning = this.names.meaningOf(type, "element", name);
    if (meaning.kind === "feature")
      return this.openFeature(parent, owner, tag, name, meaning.feature, meaning.substitute);
    if (meaning.kind === "wildcard") return this.capture(parent, tag, span, meaning.map);
    if (meaning.kind === "unknown") builder.keepUnknown(type, tag.name, name.prefix !== "");
    else if (!tag.href && !tag.idref && !tag.nil && !meaning.feature.dataType) {
      const holder = builder.mapping.holderFor(type, meaning.feature);
      if (holder) return this.openFeature(parent, owner, tag, name, holder);
      builder.warn(`${tag.name} is transient, so what it contains is kept as text and not as objects.`);
    }
    return this.capture(parent, tag, span);
  }

  private openFeature(
    parent: Parent,
    owner: OpenObject,
    tag: Tag,
    name: WrittenName,
    feature: Feature,
    substitute?: Feature,
  ): Leaf | undefined {
    const { builder, names } = this;
    builder.refuseFeatureMap(feature);
    const holder = this.holderFor(owner, tag, feature);
    if (!this.isObject(tag, holder, substitute)) return this.openValue(parent, owner, tag, name, feature, substitute);

    const subject = tag.depth === 0 ? OUTERMOST : tag.mark;
    const declared = (substitute ?? feature).targetClass;
    const typeName = tag.type && names.split(tag.type.value, tag.scope);
    const given = typeName ? names.classNamed(typeName, subject) : declared;
    const child = builder.openChild(owner, holder, given, tag.id?.value);
    if (holder !== feature) {
      builder.putObject(owner, feature, child);
      this.observer.votes.cast("nested", keyOf(feature), "yes", owner.object.mark);
    }
    const type = child.object.class;
    if (typeName) names.use(typeName, tag.scope, "type", subject);
    if (type === declared) this.observer.votes.cast("childType", keyOf(feature), typeName ? "yes" : "no", subject);
    if (substitute) names.use(name, tag.scope, "element", subject);
    else names.useFeature(feature, name, "element", tag.scope, subject);
    if (substitute !== (names.mapped ? builder.mapping.substituteFor(feature, type) : undefined)) {
      builder.note(child, { kind: "element", name: name.name, namespace: name.namespace });
    }
    this.openObject(parent, feature, child, tag, subject);
    return undefined;
  }

  /** The feature that contains the element's object, if it has one. */
  private holderFor({ object }: OpenObject, { id, href, idref, nil }: Tag, feature: Feature): Feature {
    if (feature.containment || feature.opposite || !this.names.mapped || !id || href || idref || nil) return feature;
    return this.builder.mapping.holderFor(object.class, feature) ?? feature;
  }

  private isObject(tag: Tag, feature: Feature, substitute: Feature | undefined): boolean {
    if (!feature.containment || tag.nil || tag.idref) return false;
    if (!tag.href) return true;
    // A schema may have an attribute of its own that is called href.
    const { mapping } = this.builder;
    const typeName = tag.type && this.names.split(tag.type.value, tag.scope);
    const type = typeName ? mapping.classNamed(typeName) : (substitute ?? feature).targetClass;
    return this.builder.isLenient && type !== undefined && mapping.featuresNamed(type, "attribute", "href").length > 0;
  }

  private openObject(parent: Parent | undefined, feature: Feature, open: OpenObject, tag: Tag, subject: Subject): void {
    const { builder, observer } = this;
    const type = open.object.class;
    parent?.remarks.splice(0).forEach(({ text, lead }: Remark, index) => {
      this.kept.markup(open, "before", text, tag.scope);
      observer.space("lead", observer.votes.part(tag.mark, "before", index), tag.depth, lead);
    });
    parent?.add(feature);
    this.tags.read(tag, subject, keyOf(type), [tag.type, tag.id], (attribute) => {
      builder.attribute = attribute.name;
      return this.readAttribute(open, attribute, tag, subject);
    });
    builder.attribute = undefined;
    const content = this.names.mapped ? builder.mapping.contentOf(type) : undefined;
    const hasText = content?.mixed ?? content?.simple;
    this.parents.push({ parent: new Parent(open, subject, tag.scope, tag.depth, hasText && content), tag });
  }

  /** Gives the attribute's place in the usual order. */
  private readAttribute(owner: OpenObject, attribute: TagAttribute, tag: Tag, subject: Subject): number {
    const { builder, names } = this;
    const { scope } = tag;
    if (isXmiAttribute(attribute.name, scope)) return this.keepAttribute(owner, attribute, tag);
    const type = owner.object.class;
    const name = names.split(attribute.name, scope, "attribute");
    const meaning = names.meaningOf(type, "attribute", name);
    if (meaning.kind === "wildcard") {
      this.kept.keepPrefixes(owner, `${attribute.name} ${attribute.value}`, scope);
      builder.putContent(owner, meaning.map, "attribute", `${attribute.name}=${attribute.value}`);
      return rankOf(type, meaning.map);
    }
    if (meaning.kind === "unknown" && name.prefix === "") builder.keepUnknown(type, attribute.name, false);
    if (meaning.kind !== "feature") return this.keepAttribute(owner, attribute, tag);
    const { feature } = meaning;
    builder.refuseFeatureMap(feature);
    this.values.attribute(owner, feature, attribute.value, scope, subject);
    // The transient end of a two-way reference is stored, but a writer passes over it.
    if (feature.descriptor.transient && !feature.group) return this.keepAttribute(owner, attribute, tag);
    names.useFeature(feature, name, "attribute", scope, subject);
    return rankOf(type, feature.group ?? feature);
  }

  private keepAttribute(owner: OpenObject | undefined, attribute: TagAttribute, { scope }: Tag): number {
    this.kept.attribute(owner, attribute, scope);
    return RANKS.kept;
  }

  /** An element with one value, a link, or null. */
  private openValue(
    parent: Parent,
    owner: OpenObject,
    tag: Tag,
    name: WrittenName,
    feature: Feature,
    substitute?: Feature,
  ): Leaf {
    const { builder, observer, values } = this;
    const { scope } = tag;
    this.keep(parent);
    const index = parent.add(feature);
    const part = observer.votes.part(owner.object.mark, (feature.group ?? feature).name, index);
    const subject = tag.depth === 0 ? OUTERMOST : part;
    if (!substitute) this.names.useFeature(feature, name, "element", scope, subject);
    else {
      this.names.use(name, scope, "element", subject);
      observer.votes.cast("name", keyOf(feature), `${name.name} ${name.namespace}`, subject);
    }
    const link = feature.dataType || tag.nil ? undefined : (tag.idref ?? tag.href);
    const type = link === tag.href && link ? tag.type : undefined;
    const others: TagAttribute[] = [];
    this.tags.read(tag, subject, keyOf(feature), [type, tag.nil ?? link], (attribute) => {
      others.push(attribute);
      return RANKS.kept;
    });

    if (!tag.nil && !link) {
      const leaf: Leaf = {
        text: "",
        close: (inner) => {
          const text = leaf.text ?? "";
          if (!feature.dataType && text.trim() === "") {
            builder.refuse(`${feature.name} is not a containment, so its element needs an href.`);
          }
          this.kept.detail(owner, feature.name, values.element(owner, feature, text, scope), others, "", scope);
          this.observeText(tag, subject, feature, inner);
        },
      };
      return leaf;
    }
    if (link && !feature.many && this.parents.at(-1)?.tag?.values[tag.name] === link.value) {
      observer.votes.except("twice", keyOf(feature), "yes", owner.object.mark);
    }
    if (!link) values.nil(owner, feature);
    else if (link === tag.idref) builder.putFragment(owner, feature, link.value, "idref");
    else builder.putLink(owner, feature, link.value, values.linkType(type?.value, scope, subject), "href");
    const close = (inner: string): void => {
      this.kept.detail(owner, feature.name, link?.value.replace(/^[^#]*#/, "") ?? "", others, inner, scope);
      if (inner.trim() === "") this.observeEmpty(tag, subject, "empty", inner);
    };
    return { text: undefined, close };
  }

  private observeText(tag: Tag, subject: Subject, feature: Feature, inner: string): void {
    if (inner === "") return this.observeEmpty(tag, subject, "emptyValue", inner);
    this.observer.votes.cast("cdata", keyOf(feature), inner.startsWith("<![CDATA[") ? "yes" : "", subject);
    this.observer.text(subject, inner, textContext(feature, this.names.mapped));
  }

  private observeEmpty({ end, depth }: Tag, subject: Subject, aspect: "empty" | "emptyValue", inner: string): void {
    this.observer.votes.cast(aspect, "", end.endsWith("/>") ? end : "pair", subject);
    if (inner !== "") this.observer.votes.except("tail", String(depth), inner, subject);
  }

  private closeParent(span: Span): void {
    const { builder, observer } = this;
    const { parent, tag } = this.parents.pop() as { parent: Parent; tag: Tag };
    const { open, subject } = parent;
    const tail = this.leadTo(span, parent);
    this.keep(parent);
    const simple = parent.content?.simple;
    if (open && simple && parent.text !== "") {
      builder.mark = tag.mark;
      this.values.element(open, simple, parent.text, parent.scope);
      this.observeText(tag, subject, simple, this.source.slice(tag.mark, span.start));
    } else if (parent.names.length === 0) this.observeEmpty(tag, subject, "empty", tail ?? "");
    else if (tail !== undefined) observer.space("tail", subject, parent.depth, tail);
    observer.elementOrder.see(open ? keyOf(open.object.class) : FILE, ownerOf(parent), parent.names, parent.usualOrder);
    if (!open) return observer.votes.set("wrapped", this.roots === 1 && parent.names.length === 1 ? "yes" : "");
    builder.close(open);
    this.observeUnions(open, tag);
  }

  /** Older files of a tool may lack an attribute that lists what other features hold. */
  private observeUnions({ object }: OpenObject, { values }: Tag): void {
    for (const { union, members } of this.builder.mapping.contentOf(object.class).unions) {
      if (members.every((member) => listOf(object, member).length === 0)) continue;
      const isWritten = localNameOf(union, this.names.mapped) in values;
      this.observer.votes.cast("omitted", keyOf(union), isWritten ? "" : "yes", object.mark);
    }
  }
}

function ownerOf({ open }: Parent): Subject {
  return open?.object.mark ?? OUTERMOST;
}

function usesXmi({ attributes, scope }: Tag): boolean {
  return attributes.some(({ name }) => /:version$/.test(name) && isXmiAttribute(name, scope));
}
