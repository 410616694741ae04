/** Sorts the attributes of a tag into XMI's own, the file's own, and the others. */
import type { FileBuilder } from "../parsed/file-builder.js";
import { FILE } from "../layout/aspects.js";
import type { LayoutObserver } from "../layout/observer.js";
import { declarationRank, RANKS } from "../layout/order.js";
import { OUTERMOST, type Subject } from "../layout/votes.js";
import { innerScope, isDeclaration, localName, prefixOf, XMI_URI, XSI_URI, type Scope } from "../syntax/namespaces.js";
import { encodeEscapes } from "../syntax/uri.js";
import type { KeptContent } from "./kept-content.js";
import type { Names } from "./names.js";
import type { StartTag, TagAttribute } from "../syntax/start-tag.js";

export interface Tag extends StartTag {
  readonly scope: Scope;
  /** The tag's position in the file, for `FileText.startOf`. */
  readonly mark: number;
  readonly depth: number;
  /** The white space before the tag. It is undefined in mixed content. */
  readonly lead: string | undefined;
  type?: TagAttribute;
  id?: TagAttribute;
  idref?: TagAttribute;
  nil?: TagAttribute;
  href?: TagAttribute;
}

export function readTag(start: StartTag, outer: Scope, mark: number, depth: number, lead: string | undefined): Tag {
  const { name, attributes, values, end } = start;
  const scope = innerScope(outer, values);
  const tag: Tag = { name, attributes, values, end, scope, mark, depth, lead };
  for (const attribute of attributes) {
    if (attribute.name === "href") tag.href = attribute;
    if (!isXmiAttribute(attribute.name, scope)) continue;
    const local = localName(attribute.name);
    if (local === "type" || local === "id" || local === "idref") tag[local] = attribute;
    else if (local === "nil" && (attribute.value === "true" || attribute.value === "1")) tag.nil = attribute;
  }
  return tag;
}

/** Whether an attribute is in XMI's namespace or in XML Schema's instance namespace. */
export function isXmiAttribute(name: string, scope: Scope): boolean {
  const uri = name.includes(":") ? scope.get(prefixOf(name)) : undefined;
  return uri === XMI_URI || uri === XSI_URI;
}

export class TagReader {
  /** The namespace declarations of the outermost element. */
  readonly declarations: TagAttribute[] = [];

  constructor(
    private readonly builder: FileBuilder,
    private readonly names: Names,
    private readonly kept: KeptContent,
    private readonly observer: LayoutObserver,
  ) {}

  /**
   * Learns a tag's layout. `understood` lists the attributes that the caller has already read. `readOther` is called
   * for each remaining attribute that does not belong to the file itself, and returns its rank in the usual order.
   */
  read(
    tag: Tag,
    subject: Subject,
    orderKey: string,
    understood: readonly (TagAttribute | undefined)[],
    readOther: (attribute: TagAttribute) => number,
  ): void {
    const { observer } = this;
    const inner: string[] = [];
    let usual = true;
    let last = 0;
    let lastName = "";
    for (const attribute of tag.attributes) {
      const { name, value } = attribute;
      let rank: number | undefined;
      if (understood.includes(attribute)) rank = this.readUnderstood(tag, attribute, subject);
      else if (subject === OUTERMOST) rank = this.readOfFile(tag, attribute);
      else if (isDeclaration(name)) {
        const prefix = name.slice("xmlns:".length);
        inner.push(prefix, encodeEscapes(value, /[% ]/g));
        this.names.redeclare(prefix);
        rank = RANKS.declaration;
      }
      rank ??= readOther(attribute);
      const unsorted = subject === OUTERMOST && rank === RANKS.declaration && rank === last && name < lastName;
      if (rank < last || unsorted) usual = false;
      last = rank;
      lastName = name;
    }
    if (inner.length > 0) observer.votes.except("declares", "", inner.join(" "), subject);
    const names = tag.attributes.map(({ name }) => name);
    observer.attributeOrder.see(subject === OUTERMOST ? FILE : orderKey, subject, names, usual);
    if (tag.lead !== undefined) observer.space("lead", subject, tag.depth, tag.lead);
    observer.startTag(subject, tag.depth, tag.lead ?? "", tag);
  }

  /** Works like `read` for an element that holds no object. Returns the remaining attributes, which are kept as text. */
  readOthers(
    tag: Tag,
    subject: Subject,
    orderKey: string,
    understood: readonly (TagAttribute | undefined)[] = [],
  ): TagAttribute[] {
    const others: TagAttribute[] = [];
    this.read(tag, subject, orderKey, understood, (attribute) => {
      others.push(attribute);
      return RANKS.kept;
    });
    return others;
  }

  private readUnderstood(tag: Tag, attribute: TagAttribute, subject: Subject): number {
    if (attribute === tag.href) return RANKS.feature;
    const written = this.names.split(attribute.name, tag.scope, "attribute");
    this.names.use(written, tag.scope, "attribute", subject);
    if (attribute !== tag.type) return attribute === tag.id ? RANKS.id : RANKS.feature;
    this.observer.votes.cast("typeAttribute", "", written.namespace === XMI_URI ? "xmi" : "xsi", subject);
    return RANKS.type;
  }

  /**
   * Reads an attribute that belongs to the file, and returns its rank. Returns undefined if it belongs to the element.
   */
  private readOfFile({ scope }: Tag, attribute: TagAttribute): number | undefined {
    const { name, value } = attribute;
    if (isDeclaration(name)) {
      this.declarations.push(attribute);
      return declarationRank(value);
    }
    if (!isXmiAttribute(name, scope)) return undefined;
    const written = this.names.split(name, scope, "attribute");
    if (written.name === "version" && written.namespace === XMI_URI) {
      this.names.use(written, scope, "attribute", OUTERMOST);
      this.observer.votes.set("xmiVersion", value);
      return RANKS.version;
    }
    if (!/^(noNamespaceS|s)chemaLocation$/.test(written.name)) return undefined;
    if (written.name !== "schemaLocation" || written.namespace !== XSI_URI || !/^\S+ \S+( \S+ \S+)*$/.test(value)) {
      this.kept.attribute(undefined, attribute, scope);
      return RANKS.kept;
    }
    this.names.use(written, scope, "attribute", OUTERMOST);
    for (const [, namespace = "", uri = ""] of value.matchAll(/(\S+) (\S+)/g)) {
      this.builder.note(undefined, { kind: "location", namespace, uri });
      this.builder.uris.push(uri);
    }
    return RANKS.location;
  }
}
