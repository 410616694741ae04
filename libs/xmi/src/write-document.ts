/** Writes a resource as EMF does with its default options. The text depends on the model alone, never on object ids. */
import {
  CONTAINER,
  ECORE_URI,
  Entry,
  ExternalReference,
  formatValue,
  listOf,
  RESOURCE,
  singleOf,
  UNWRITTEN,
  valueKey,
  XMI_ID,
  type Feature,
  type Metamodel,
  type State,
  type Value,
} from "@orrery/model";
import type { Document } from "./document.js";
import { valuesIn } from "./feature-values.js";
import { relativeUri } from "./uri.js";
import { XmlOutput } from "./xml-output.js";

/** Beyond it, indentation would make the file grow with the square of its depth. */
const MAX_INDENT = 200;

interface Nested {
  readonly state: State;
  readonly element: string;
  /** Its xsi:type attribute, if it needs one. */
  readonly type: string;
  readonly indent: string;
}

type Piece = string | Nested;

/** `documentOf` gives the document that holds an object which this one refers to. */
export function writeDocument(document: Document, documentOf: (id: string) => Document, metamodel: Metamodel): string {
  return new Writer(document, documentOf, new XmlOutput(document.path, metamodel)).write();
}

class Writer {
  /** Ecore files have their links in attributes. */
  private readonly ecoreStyle: boolean;
  private readonly uris = new Map<Document, string>();

  constructor(
    private readonly document: Document,
    private readonly documentOf: (id: string) => Document,
    private readonly xml: XmlOutput,
  ) {
    this.ecoreStyle = document.roots.every((root) => document.stateOf(root).class.package.nsUri === ECORE_URI);
    this.uris.set(document, "");
  }

  write(): string {
    const { roots, stateOf } = this.document;
    const indent = roots.length === 1 ? "" : "  ";
    const tops = roots.map((root): Nested => {
      const state = stateOf(root);
      return { state, element: this.xml.typeName(state.class.qualifiedName), type: "", indent };
    });
    const parts: string[] = [];
    const stack: Piece[] = tops.toReversed();
    for (let piece = stack.pop(); piece !== undefined; piece = stack.pop()) {
      if (typeof piece === "string") {
        parts.push(piece);
        continue;
      }
      const inner: Piece[] = [];
      const attributes = this.writeFeatures(piece, inner);
      parts.push(`${piece.indent}<${piece.element}`, `${piece.type}${attributes}${inner.length > 0 ? ">" : "/>"}\n`);
      if (inner.length > 0) stack.push(`${piece.indent}</${piece.element}>\n`);
      for (const next of inner.reverse()) stack.push(next);
    }
    if (tops.length === 1) return this.xml.head((tops[0] as Nested).element) + parts.slice(1).join("");
    return this.xml.head("xmi:XMI") + (tops.length === 0 ? "/>\n" : `>\n${parts.join("")}</xmi:XMI>\n`);
  }

  /** Gives the attributes, and adds the elements to `inner`. */
  private writeFeatures({ state, indent: outer }: Nested, inner: Piece[]): string {
    const indent = outer.length < MAX_INDENT ? `${outer}  ` : outer;
    const xmiId = singleOf(state, XMI_ID) as string | undefined;
    let attributes = xmiId === undefined ? "" : ` xmi:id="${this.xml.escape(xmiId)}"`;
    const omitted = listOf(state, UNWRITTEN);
    const unwritten = omitted.length > 0 ? new Set(omitted.toArray().map(valueKey)) : undefined;
    state.class.slots.forEach((feature, index) => {
      if (!feature.owner || feature.descriptor.transient) return;
      const slot = feature.container ? writtenContainer(state, feature) : state.values[index];
      if (slot === undefined) return;
      let values = valuesIn(slot);
      if (unwritten && values.length > 0) {
        values = values.filter(
          (value) => !unwritten.has(valueKey(value instanceof Entry ? value : new Entry(feature, value))),
        );
        if (values.length === 0) return;
      }
      const text = this.attributeText(feature, values);
      if (text !== undefined) attributes += ` ${feature.name}="${this.xml.escape(text)}"`;
      else for (const value of values) inner.push(this.element(feature, value, indent));
    });
    return attributes;
  }

  /** Undefined: the values need elements. */
  private attributeText(feature: Feature, values: readonly Value[]): string | undefined {
    if (values.length === 0) return "";
    // An attribute called href would turn its object into a link.
    if (feature.containment || feature.name === "href" || values.includes(null)) return undefined;
    if (feature.dataType) return feature.many ? undefined : formatValue(feature.dataType, values[0] as Value);
    if (!this.ecoreStyle) {
      const local = values.every((value) => typeof value === "string" && this.documentOf(value) === this.document);
      return local ? values.map((value) => this.document.fragmentOf(value as string)).join(" ") : undefined;
    }
    if (values.some((value) => value instanceof ExternalReference && !/^[^\s#]+#\S*$/.test(value.uri)))
      return undefined;
    const words = values.map((value) => {
      const uri = this.uriOf(value);
      const type = uri.startsWith("#") ? undefined : this.typeOf(feature, value);
      return type ? `${type} ${uri}` : uri;
    });
    return words.join(" ");
  }

  private element(feature: Feature, value: Value, indent: string): Piece {
    if (value instanceof Entry) return this.element(value.feature, value.value, indent);
    const { name, dataType } = feature;
    if (value === null) return `${indent}<${name}${this.xml.xsi("nil", "true")}/>\n`;
    if (dataType) return `${indent}<${name}>${this.xml.escape(formatValue(dataType, value))}</${name}>\n`;
    const typeName = this.typeOf(feature, value);
    const type = typeName ? this.xml.xsi("type", typeName) : "";
    const state = feature.containment && typeof value === "string" ? this.document.stateOf(value) : undefined;
    if (state && singleOf(state, RESOURCE) === undefined) return { state, element: name, type, indent };
    return `${indent}<${name}${type} href="${this.xml.escape(this.uriOf(value))}"/>\n`;
  }

  /** Undefined: the feature's own type says it. */
  private typeOf(feature: Feature, value: Value): string | undefined {
    const name =
      value instanceof ExternalReference ? value.className : this.document.stateOf(value as string).class.qualifiedName;
    return name === "" || name === feature.targetClass?.qualifiedName ? undefined : this.xml.typeName(name);
  }

  private uriOf(value: Value): string {
    if (value instanceof ExternalReference) return value.uri;
    const document = this.documentOf(value as string);
    if (!this.uris.has(document)) this.uris.set(document, relativeUri(this.document.path, document.path));
    return `${this.uris.get(document)}#${document.fragmentOf(value as string)}`;
  }
}

/** Only a root names its container: for any other object, nesting does. */
function writtenContainer(state: State, feature: Feature): Value | undefined {
  if (singleOf(state, RESOURCE) === undefined) return undefined;
  const container = singleOf(state, CONTAINER) as Entry | undefined;
  return singleOf(state, feature) ?? (container?.feature === feature.opposite ? container?.value : undefined);
}
