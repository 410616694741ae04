/** Writes the values of an object's features as attributes and elements. */
import { contentKindOf, ExternalReference, formatValue, type Entry, type Feature, type Value } from "@orrery/model";
import { FILE, keyOf, childSubjectOf, WRAPPER } from "../layout/aspects.js";
import type { LinkForm } from "../document/written-reference.js";
import { kindOf, localNameOf, usualForm, wrappingOf, type Wrapping } from "../mapping/annotations.js";
import { addAttribute, newElement, type Child, type Element } from "./element.js";
import { addDetail } from "./kept.js";
import { addContent, linkText, textOf, withText } from "./texts.js";
import type { Owner, Writing } from "./writing.js";

export class FeatureWriter {
  constructor(
    private readonly file: Writing,
    /** Returns the element of a contained object. */
    private readonly child: (parent: Element, feature: Feature, id: string, orderName: string) => Element,
  ) {}

  addFeature(owner: Owner, feature: Feature, values: readonly Value[]): void {
    const { id, element } = owner;
    const { references, names } = this.file;
    if (references.omits(id, feature, values)) return;
    // An XML attribute cannot be nil.
    if (this.file.mapped && values[0] === null && !feature.many && feature.dataType && kindOf(feature) === "attribute")
      return;
    const wrapping = this.file.mapped ? wrappingOf(feature) : undefined;
    if (wrapping) return this.addWrapped(owner, feature, values, wrapping);
    const links = feature.dataType || feature.containment ? [] : values.filter((value) => value !== null);
    const form = links.length > 0 ? references.formOf(id, feature, links) : undefined;
    const text = this.attributeText(owner, feature, values, form);
    const name = text === undefined ? "" : names.ofFeature(feature, "attribute", element);
    // Attributes with these names would turn the object into a link, or declare a namespace.
    const isReserved = name === "xmlns" || (name === "href" && !(this.file.mapped && kindOf(feature) === "attribute"));
    if (text !== undefined && (!isReserved || values.length === 0)) {
      if (name !== "xmlns") element.attributes.push({ name, text });
      return;
    }
    if (form === "idref" && this.file.layout.exception("twice", keyOf(feature), id) && !feature.many) {
      addAttribute(
        element,
        names.ofFeature(feature, "attribute", element),
        linkText(this.file, owner, feature, links[0] as Value, "id"),
      );
    }
    const elementForm = form === "id" || form === "hash" ? "href" : form;
    values.forEach((value, index) =>
      element.children.push(this.value(owner, feature, value, feature.name, index, elementForm)),
    );
  }

  addEntries(owner: Owner, map: Feature, entries: readonly Entry[]): void {
    const { element, state } = owner;
    const { mapped, mapping, names, layout } = this.file;
    const carrier = mapped ? mapping.contentOf(state.class).text : undefined;
    if (entries.length === 0 && !mapped) addAttribute(element, names.ofFeature(map, "attribute", element), "");
    entries.forEach(({ feature, value }, index) => {
      const kind = contentKindOf(feature);
      if (kind) addContent(this.file, owner, kind, String((value as string | null) ?? ""), map.name, index);
      else if (feature === carrier && typeof value === "string") {
        const isCdata = layout.choice("cdata", keyOf(feature), element.subject) === "yes";
        element.children.push({
          kind: "text",
          text: value,
          isCdata,
          subject: element.subject,
          orderName: map.name,
        });
      } else if (mapped && feature.dataType && value !== null && kindOf(feature) === "attribute") {
        addAttribute(element, names.ofFeature(feature, "attribute", element), textOf(this.file, owner, feature, value));
      } else element.children.push(this.value(owner, feature, value, map.name, index));
    });
  }

  /** Returns the element for one value of a feature. */
  value(owner: Owner, feature: Feature, value: Value, orderName: string, index: number, given?: LinkForm): Child {
    const { targets, names, references, layout } = this.file;
    const { id, element: parent } = owner;
    if (targets.nested(feature, value)) return this.child(parent, feature, value as string, orderName);
    const subject = parent.depth < 0 ? FILE : childSubjectOf(id, orderName, index);
    const element = newElement(subject, orderName, keyOf(feature), parent.scope, parent.depth + 1);
    names.declare(element);
    element.name = names.ofFeature(feature, "element", element);
    const isCdata = layout.choice("cdata", keyOf(feature), subject) === "yes";
    let key = "";
    if (value === null) names.addNil(element);
    else if (feature.dataType) {
      key = formatValue(feature.dataType, value);
      withText(element, { text: textOf(this.file, owner, feature, value), isCdata });
    } else {
      const chosen = given ?? references.formOf(id, feature, [value]);
      const form = chosen === "text" || chosen === "idref" ? chosen : "href";
      const text = linkText(this.file, owner, feature, value, form);
      const type = form === "href" ? references.typeOf(id, feature, value) : undefined;
      if (type) names.addType(element, names.ofClassName(type, element));
      if (form === "text") withText(element, { text, isCdata });
      else if (form === "idref") names.addXmi(element, "idref", text);
      else addAttribute(element, "href", text);
      key = text.slice(text.indexOf("#") + 1);
    }
    addDetail(this.file, owner, element, feature, key);
    return element;
  }

  /** Returns the values as the text of an XML attribute, or undefined if they must be written as elements. */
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
      const words = values.map((value) => textOf(this.file, owner, feature, value));
      return !feature.many || words.every((word) => /^\S+$/.test(word)) ? words.join(" ") : undefined;
    }
    if (form !== "id" && form !== "hash") return undefined;
    const words = values.map((value) => {
      const text = linkText(this.file, owner, feature, value, form);
      const type =
        form === "hash" || text.indexOf("#") > 0
          ? references.typeOf(id, feature, value, text.startsWith("#"))
          : undefined;
      return type ? `${names.ofClassName(type, element)} ${text}` : text;
    });
    return words.join(" ");
  }

  /**
   * Writes values as ReqIF does: each in an element named after its class, and usually all inside one named after the
   * feature.
   */
  private addWrapped(owner: Owner, feature: Feature, values: readonly Value[], { hasWrapper, suffix }: Wrapping): void {
    const { names, targets, mapping, document, declarations } = this.file;
    let parent = owner.element;
    if (hasWrapper) {
      parent = this.addPlainElement(owner, parent, feature, WRAPPER + feature.name, 0);
      parent.name = names.ofFeature(feature, "element", parent);
      addDetail(this.file, owner, parent, feature, WRAPPER);
    }
    values.forEach((value, index) => {
      if (value === null) return;
      if (targets.nested(feature, value)) {
        parent.children.push(this.child(parent, feature, value as string, feature.name));
        return;
      }
      const isExternal = value instanceof ExternalReference;
      const type = isExternal
        ? (mapping.metamodel.class(value.className) ?? feature.targetClass)
        : document.stateOf(value as string).class;
      if (!type || feature.containment)
        this.file.checks.refuse(`its format has no link for ${feature.name}. Export it with --canonical.`);
      const link = this.addPlainElement(owner, parent, feature, feature.name, index);
      const namespace = declarations.namespaceOf(type.package.nsUri, true);
      link.name = names.qualify({ namespace, name: localNameOf(type, true) + suffix }, "element", link);
      const text = linkText(this.file, owner, feature, value, "text");
      addDetail(this.file, owner, withText(link, { text, isCdata: false }), feature, text.slice(text.indexOf("#") + 1));
    });
  }

  /** Adds a child element that does not represent an object. */
  private addPlainElement({ id }: Owner, parent: Element, feature: Feature, name: string, index: number): Element {
    const element = newElement(
      childSubjectOf(id, name, index),
      feature.name,
      keyOf(feature),
      parent.scope,
      parent.depth + 1,
    );
    this.file.names.declare(element);
    parent.children.push(element);
    return element;
  }
}
