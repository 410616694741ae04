/** Turns objects into elements, with the notes that they have. */
import {
  containerOf,
  dialectEntryOf,
  Entry,
  formatValue,
  listOf,
  notesOf,
  parseValue,
  singleOf,
  XMI_ID,
  type DataType,
  type Feature,
  type MarkupPlace,
  type Note,
  type State,
  type Value,
} from "@orrery/model";
import type { Document } from "../document.js";
import { FILE, keyOf, MARKUP, partOf } from "../layout/aspects.js";
import { textContext } from "../layout/escapes.js";
import type { Layout } from "../layout/layout.js";
import type { LinkForm } from "../layout/links.js";
import { arrange } from "../layout/order.js";
import { spell, spellingAspectOf, withoutPadding } from "../layout/spellings.js";
import { kindOf, localNameOf, usualForm } from "../mapping/annotations.js";
import { contentKindOf, XML_CONTENT_URI, type ContentKind } from "../mapping/xml-content.js";
import type { XmlMapping } from "../mapping/xml-mapping.js";
import type { Scope } from "../namespaces.js";
import type { Targets } from "../targets.js";
import { writtenValues } from "../written-values.js";
import type { Checks } from "./checks.js";
import type { Declarations } from "./declarations.js";
import { addAttribute, newElement, type Child, type Element, type Markup, type Text } from "./element.js";
import type { Names } from "./names.js";
import { writesAllTypes, type References } from "./references.js";

/** What the parts of the writer share while they write one file. */
export interface Writing {
  readonly document: Document;
  readonly targets: Targets;
  readonly mapping: XmlMapping;
  readonly layout: Layout;
  /** Names and forms follow the ExtendedMetaData annotations. */
  readonly mapped: boolean;
  readonly declarations: Declarations;
  readonly names: Names;
  readonly references: References;
  readonly checks: Checks;
}

/** An object whose features are being written. */
interface Owner {
  readonly id: string;
  readonly state: State;
  readonly notes: readonly Note[];
  readonly element: Element;
}

export class ObjectWriter {
  private readonly allTypes: boolean;

  constructor(private readonly file: Writing) {
    this.allTypes = writesAllTypes(file.layout);
  }

  root(id: string, orderName: string, scope: Scope, depth: number): Element {
    const { names, layout } = this.file;
    const { element, state, notes } = this.open(id, orderName, scope, depth);
    const own = notes.findLast((note) => note.kind === "element");
    element.name = own ? names.qualify(own, "element", element) : names.ofClass(state.class, "element", element);
    if (own || layout.choice("rootType", "", element.subject) === "yes") {
      names.addType(element, names.ofClass(state.class, "type", element));
    }
    return element;
  }

  /** The one element of a document root, which has none of its own. */
  documentElement(id: string, { feature, value }: Entry): Element {
    const state = this.file.document.stateOf(id);
    const element = newElement(FILE, "", "", new Map(), -1);
    return this.value({ id, state, notes: this.notesOf(state), element }, feature, value, "", 0) as Element;
  }

  private notesOf(state: State): readonly Note[] {
    return this.file.layout.withoutNotes ? [] : notesOf(state);
  }

  private open(id: string, orderName: string, scope: Scope, depth: number): Owner {
    const state = this.file.document.stateOf(id);
    const notes = this.notesOf(state);
    const element = newElement(depth === 0 ? FILE : id, orderName, keyOf(state.class), scope, depth);
    const owner = { id, state, notes, element };
    this.file.names.declare(element, notes);
    if (notes.length > 0) element.before = markupOf(notes, "before", id, this.file.checks);
    element.fill = () => this.fill(owner);
    return owner;
  }

  private child(parent: Element, feature: Feature, id: string, orderName: string): Element {
    const { names, layout, mapping, mapped } = this.file;
    const { element, state, notes } = this.open(id, orderName, parent.scope, parent.depth + 1);
    const own = notes.findLast((note) => note.kind === "element");
    const named = own && mapping.globalElement(own);
    let substitute = mapped ? mapping.substituteFor(feature, state.class) : undefined;
    // The object may have moved to where the name that it had is not allowed.
    if (named && mapping.canSubstitute(named, feature)) substitute = named;
    else if (own?.name === localNameOf(feature, mapped)) substitute = undefined;
    element.name = substitute
      ? names.qualify(
          { namespace: mapping.namespaceOf(substitute), name: localNameOf(substitute, true) },
          "element",
          element,
        )
      : names.ofFeature(feature, "element", element);
    const chosen = layout.choice("childType", keyOf(feature), element.subject);
    if (state.class !== (substitute ?? feature).targetClass || chosen === "yes" || (chosen === "" && this.allTypes)) {
      names.addType(element, names.ofClass(state.class, "type", element));
    }
    return element;
  }

  private fill(owner: Owner): void {
    const { id, state, notes, element } = owner;
    const { names, layout, checks, mapped, mapping } = this.file;
    const xmiId = singleOf(state, XMI_ID) as string | undefined;
    if (xmiId !== undefined) names.addXmi(element, "id", xmiId);
    const content = mapped ? mapping.contentOf(state.class) : undefined;
    element.inline = (content?.mixed ?? content?.simple) !== undefined;
    const written = this.withDefaults(owner, writtenValues(state));
    const nesting = layout.has("nested") ? this.takeNested(owner, written) : undefined;
    for (const [feature, values] of written) {
      if (nesting?.has(feature))
        element.children.push(...values.map((child) => this.child(element, feature, child as string, feature.name)));
      else if (feature === content?.simple) element.children.push(...this.simpleContent(owner, feature, values));
      else if (feature.kind === "entry") this.addEntries(owner, feature, values as Entry[]);
      else this.addFeature(owner, feature, values);
    }
    this.file.references.pass(id);
    if (!layout.canonical) this.addUnions(owner);
    if (notes.length > 0) {
      this.addKeptAttributes(owner);
      element.children.push(...markupOf(notes, "inside", id, checks));
    }
    element.children = arrange(
      element.children,
      layout.choice("elements", element.orderKey, id),
      (child) => child.orderName,
    );
  }

  /** Gives the references whose targets are written in their place, and takes those out of their containment. */
  private takeNested({ id, state }: Owner, written: Map<Feature, Value[]>): Set<Feature> {
    const { layout, mapping, targets } = this.file;
    const nesting = new Set<Feature>();
    for (const [feature, values] of written) {
      if (values.length === 0 || layout.choice("nested", keyOf(feature), id) !== "yes") continue;
      const holder = mapping.holderFor(state.class, feature);
      const children = holder && written.get(holder);
      if (!children || !values.every((value) => children.includes(value) && targets.nested(holder, value))) continue;
      const others = children.filter((child) => !values.includes(child));
      if (others.length > 0) written.set(holder, others);
      else written.delete(holder);
      nesting.add(feature);
    }
    return nesting;
  }

  /** Some tools write a feature although it is unset. */
  private withDefaults({ id, state }: Owner, written: Map<Feature, Value[]>): Map<Feature, Value[]> {
    const { layout } = this.file;
    if (!layout.has("default")) return written;
    const all = new Map<Feature, Value[]>();
    state.class.slots.forEach((feature, slot) => {
      const values = written.get(feature);
      if (values) return void all.set(feature, values);
      const mayBeWritten = feature.owner && !feature.unsettable && state.values[slot] === undefined;
      const how = mayBeWritten ? layout.choice("default", keyOf(feature), id) : "";
      if (how === "empty" && (feature.many || !feature.dataType)) all.set(feature, []);
      else if (how !== "" && !feature.many) all.set(feature, [feature.defaultValue]);
    });
    return all;
  }

  private addFeature(owner: Owner, feature: Feature, values: readonly Value[]): void {
    const { id, element } = owner;
    const { references, names } = this.file;
    if (references.omits(id, feature, values)) return;
    const links = feature.dataType || feature.containment ? [] : values.filter((value) => value !== null);
    const form = links.length > 0 ? references.formOf(id, feature, links) : undefined;
    const text = this.attributeText(owner, feature, values, form);
    const name = text === undefined ? "" : names.ofFeature(feature, "attribute", element);
    // These would turn the object into a link, or declare a namespace.
    const isReserved = name === "xmlns" || (name === "href" && !(this.file.mapped && kindOf(feature) === "attribute"));
    if (text !== undefined && (!isReserved || values.length === 0)) {
      if (name !== "xmlns") element.attributes.push({ name, text });
      return;
    }
    if (form === "idref" && this.file.layout.exception("twice", keyOf(feature), id) && !feature.many) {
      addAttribute(
        element,
        names.ofFeature(feature, "attribute", element),
        this.linkText(owner, feature, links[0] as Value, "id"),
      );
    }
    const elementForm = form === "id" || form === "hash" ? "href" : form;
    values.forEach((value, index) =>
      element.children.push(this.value(owner, feature, value, feature.name, index, elementForm)),
    );
  }

  /** Undefined: the values need elements. */
  private attributeText(owner: Owner, feature: Feature, values: readonly Value[], form?: LinkForm): string | undefined {
    const { id, notes, element } = owner;
    const { layout, references, names, mapped } = this.file;
    if (values.length === 0) return "";
    if (values.includes(null))
      return !feature.dataType && layout.choice("null", keyOf(feature), id) === "empty" ? "" : undefined;
    if (feature.containment || notes.some((note) => note.kind === "detail" && note.feature === feature.name))
      return undefined;
    if (feature.dataType) {
      if ((layout.choice("form", keyOf(feature), id) || usualForm(feature, mapped)) !== "attribute") return undefined;
      const words = values.map((value) => this.textOf(owner, feature, value));
      return !feature.many || words.every((word) => /^\S+$/.test(word)) ? words.join(" ") : undefined;
    }
    if (form !== "id" && form !== "hash") return undefined;
    const words = values.map((value) => {
      const text = this.linkText(owner, feature, value, form);
      const type =
        form === "hash" || text.indexOf("#") > 0
          ? references.typeOf(id, feature, value, text.startsWith("#"))
          : undefined;
      return type ? `${names.ofClassName(type, element)} ${text}` : text;
    });
    return words.join(" ");
  }

  private addEntries(owner: Owner, map: Feature, entries: readonly Entry[]): void {
    const { element, state } = owner;
    const { mapped, mapping, names, layout } = this.file;
    const carrier = mapped ? mapping.contentOf(state.class).text : undefined;
    if (entries.length === 0 && !mapped) addAttribute(element, names.ofFeature(map, "attribute", element), "");
    entries.forEach(({ feature, value }, index) => {
      const kind = contentKindOf(feature);
      if (kind) this.addContent(owner, kind, String((value as string | null) ?? ""), map.name, index);
      else if (feature === carrier && typeof value === "string") {
        const isCdata = layout.choice("cdata", keyOf(feature), element.subject) === "yes";
        element.children.push({
          kind: "text",
          text: value,
          context: "text",
          isCdata,
          subject: element.subject,
          orderName: map.name,
        });
      } else if (mapped && feature.dataType && value !== null && kindOf(feature) === "attribute") {
        addAttribute(element, names.ofFeature(feature, "attribute", element), this.textOf(owner, feature, value));
      } else element.children.push(this.value(owner, feature, value, map.name, index));
    });
  }

  /** Text of mixed content, or what a wildcard matched. Plain XMI has no form for it, so there it is a value. */
  private addContent({ id, element }: Owner, kind: ContentKind, text: string, orderName: string, index: number): void {
    const { checks, names, layout } = this.file;
    const subject = partOf(id, orderName, index);
    const isText = kind === "text" || kind === "cDATA";
    if (layout.canonical || (isText && !element.inline)) {
      const child = newElement(subject, orderName, "", element.scope, element.depth + 1);
      child.name = names.qualify({ namespace: XML_CONTENT_URI, name: kind }, "element", child);
      element.children.push(withText(child, { text, context: "value", isCdata: false }));
    } else if (isText) {
      element.children.push({
        kind: "text",
        text,
        context: "text",
        isCdata: kind === "cDATA",
        subject: element.subject,
        orderName,
      });
    } else if (kind === "attribute") {
      const [name = "", value = ""] = text.split(/=(.*)/s);
      addAttribute(element, checks.attributeName(name), value);
    } else {
      const xml = { element: text, comment: `<!--${text}-->`, processingInstruction: `<?${text}?>` }[kind];
      element.children.push({ kind: "markup", text: checks.markup(xml, kind !== "element"), subject, orderName });
    }
  }

  private simpleContent(owner: Owner, feature: Feature, values: readonly Value[]): Text[] {
    const { subject } = owner.element;
    const words = values.flatMap((value) => {
      if (value === null) return [];
      return feature.dataType ? this.textOf(owner, feature, value) : this.linkText(owner, feature, value, "text");
    });
    const isCdata = this.file.layout.choice("cdata", keyOf(feature), subject) === "yes";
    const text = words.join(" ");
    return text === "" ? [] : [{ kind: "text", text, context: "text", isCdata, subject, orderName: "" }];
  }

  /** The element of one value of a feature. */
  private value(
    owner: Owner,
    feature: Feature,
    value: Value,
    orderName: string,
    index: number,
    given?: LinkForm,
  ): Child {
    const { targets, names, references, layout, mapped } = this.file;
    const { id, element: parent } = owner;
    if (targets.nested(feature, value)) return this.child(parent, feature, value as string, orderName);
    const subject = parent.depth < 0 ? FILE : partOf(id, orderName, index);
    const element = newElement(subject, orderName, keyOf(feature), parent.scope, parent.depth + 1);
    names.declare(element);
    element.name = names.ofFeature(feature, "element", element);
    const isCdata = layout.choice("cdata", keyOf(feature), subject) === "yes";
    const context = textContext(feature, mapped);
    let key = "";
    if (value === null) names.addNil(element);
    else if (feature.dataType) {
      key = formatValue(feature.dataType, value);
      withText(element, { text: this.textOf(owner, feature, value), context, isCdata });
    } else {
      const chosen = given ?? references.formOf(id, feature, [value]);
      const form = chosen === "text" || chosen === "idref" ? chosen : "href";
      const text = this.linkText(owner, feature, value, form);
      const type = form === "href" ? references.typeOf(id, feature, value) : undefined;
      if (type) names.addType(element, names.ofClassName(type, element));
      if (form === "text") withText(element, { text, context, isCdata });
      else if (form === "idref") names.addXmi(element, "idref", text);
      else addAttribute(element, "href", text);
      key = text.slice(text.indexOf("#") + 1);
    }
    this.addDetail(owner, element, feature, key);
    return element;
  }

  private addDetail({ notes }: Owner, element: Element, feature: Feature, key: string): void {
    const { checks } = this.file;
    const detail = notes.findLast(
      (note) => note.kind === "detail" && note.feature === feature.name && note.key === key,
    );
    if (detail?.kind !== "detail") return;
    for (let index = 0; index + 1 < detail.attributes.length; index += 2) {
      addAttribute(
        element,
        checks.attributeName(detail.attributes[index] as string),
        detail.attributes[index + 1] as string,
      );
    }
    if (detail.text === "" || element.isValue) return;
    element.inline = true;
    element.children.push({
      kind: "markup",
      text: checks.markup(detail.text),
      subject: element.subject,
      orderName: MARKUP,
    });
  }

  private textOf({ id, notes }: Owner, feature: Feature, value: Value): string {
    const { layout, references } = this.file;
    const type = feature.dataType as DataType;
    if (type.kind === "string")
      return dialectEntryOf(feature)?.uri ? references.follow(value as string) : (value as string);
    for (const note of notes) {
      if (note.kind === "spelling" && note.feature === feature.name && spells(note.text, type, value)) return note.text;
    }
    const aspect = spellingAspectOf(type);
    return spell(type, value, aspect ? layout.choice(aspect, keyOf(feature), id) : "");
  }

  private linkText({ id, element }: Owner, feature: Feature, value: Value, form: LinkForm): string {
    const { layout, references, declarations } = this.file;
    const text = references.textOf(id, value, form);
    const prefix = form === "id" || form === "text" ? layout.choice("qualifier", keyOf(feature), id) : "";
    return prefix !== "" && !/[:#/]/.test(text) && declarations.isDeclared(prefix, element.scope)
      ? `${prefix}:${text}`
      : text;
  }

  /** A union lists the present members, those that its file had in the order that it had them. */
  private addUnions({ id, state, notes, element }: Owner): void {
    const { mapping, layout, mapped, targets, document, checks } = this.file;
    for (const { union, members } of mapping.contentOf(state.class).unions) {
      const name = localNameOf(union, mapped);
      const present = members
        .flatMap((member) => listOf(state, member).toArray())
        .filter((value) => targets.isLocal(value));
      if (present.length === 0 || layout.choice("omitted", keyOf(union), id) === "yes") continue;
      const written = notes.flatMap((note) =>
        note.kind === "attribute" && note.name === name ? wordsOf(note.text) : [],
      );
      const listed = written.flatMap((word) => document.find(word.replace(/^#/, "")) ?? []);
      const ordered = new Set([...listed.filter((member) => this.isWithin(member, id)), ...present]);
      const words = [...ordered].map((member) => document.fragmentOf(member));
      addAttribute(element, checks.name(name), words.join(" "));
    }
  }

  private isWithin(object: string, ancestor: string): boolean {
    const { stateOf } = this.file.document;
    let at: string | undefined = object;
    while (at !== undefined && at !== ancestor)
      at = this.file.targets.isLocal(at) ? (containerOf(stateOf(at)) as string | undefined) : undefined;
    return at === ancestor;
  }

  /** Of two with one name, which a merge can leave, the later counts. */
  private addKeptAttributes({ state, notes, element }: Owner): void {
    const { document, checks } = this.file;
    const kept = new Map(notes.flatMap((note) => (note.kind === "attribute" ? [[note.name, note.text] as const] : [])));
    for (const [name, text] of kept) {
      if (state.class.feature(name)?.kind !== "reference" || text === "") {
        addAttribute(element, checks.attributeName(name), text);
        continue;
      }
      // A transient reference is kept as text, and EMF would not load the file if that named a deleted object.
      const words = wordsOf(text).filter((word) => /^[^#]+[#:]/.test(word) || document.find(word.replace(/^#/, "")));
      if (words.length > 0) addAttribute(element, checks.attributeName(name), words.join(" "));
    }
  }
}

/** The markup that an object or a file has in one place. */
export function markupOf(notes: readonly Note[], place: MarkupPlace, owner: string, checks: Checks): Markup[] {
  const texts = notes.flatMap((note) => (note.kind === "markup" && note.place === place ? note.text : []));
  return texts.map((text, index) => ({
    kind: "markup",
    text: checks.markup(text, place !== "inside"),
    subject: partOf(owner, place === "inside" ? MARKUP : place, index),
    orderName: MARKUP,
  }));
}

function withText(element: Element, text: Pick<Text, "text" | "context" | "isCdata">): Element {
  element.isValue = true;
  element.inline = true;
  if (text.text !== "") element.children.push({ kind: "text", subject: element.subject, orderName: "", ...text });
  return element;
}

function wordsOf(text: string): string[] {
  return text.match(/\S+/g) ?? [];
}

function spells(text: string, type: DataType, value: Value): boolean {
  try {
    return formatValue(type, parseValue(type, withoutPadding(type, text))) === formatValue(type, value);
  } catch {
    // The feature's type has changed since.
    return false;
  }
}
