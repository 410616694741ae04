/** Writes a resource as EMF does with its default options. */
import {
  ECORE_URI,
  Entry,
  ExternalReference,
  formatValue,
  singleOf,
  XMI_ID,
  type Feature,
  type Metamodel,
  type State,
  type Value,
} from "@orrery/model";
import type { Document } from "./document.js";
import { deeper, flatten } from "./pieces.js";
import type { Targets } from "./targets.js";
import { writtenValues } from "./written-values.js";
import { XmlOutput } from "./xml-output.js";

interface Nested {
  readonly state: State;
  readonly element: string;
  /** Its xsi:type attribute, if it needs one. */
  readonly type: string;
  readonly indent: string;
}

type Piece = string | Nested;

export function writeXmi(document: Document, targets: Targets, metamodel: Metamodel): string {
  return new Writer(document, targets, new XmlOutput(document.path, metamodel)).write();
}

class Writer {
  /** Ecore files have their links in attributes. */
  private readonly ecoreStyle: boolean;

  constructor(
    private readonly document: Document,
    private readonly targets: Targets,
    private readonly xml: XmlOutput,
  ) {
    this.ecoreStyle = document.roots.every((root) => document.stateOf(root).class.package.nsUri === ECORE_URI);
  }

  write(): string {
    const { roots, stateOf } = this.document;
    const indent = roots.length === 1 ? "" : "  ";
    const tops = roots.map((root): Nested => {
      const state = stateOf(root);
      return { state, element: this.xml.prefixes.shorten(state.class.qualifiedName), type: "", indent };
    });
    const parts = flatten(tops, (nested) => this.object(nested));
    if (tops.length === 1) return this.xml.head((tops[0] as Nested).element) + parts.slice(1).join("");
    return this.xml.head("xmi:XMI") + (tops.length === 0 ? "/>\n" : `>\n${parts.join("")}</xmi:XMI>\n`);
  }

  private object({ state, element, type, indent }: Nested): Piece[] {
    const xmiId = singleOf(state, XMI_ID) as string | undefined;
    let attributes = xmiId === undefined ? type : `${type} xmi:id="${this.xml.escape(xmiId)}"`;
    const inner: Piece[] = [];
    for (const [feature, values] of writtenValues(state)) {
      const text = this.attributeText(feature, values);
      if (text !== undefined) attributes += ` ${feature.name}="${this.xml.escape(text)}"`;
      else for (const value of values) inner.push(this.element(feature, value, deeper(indent)));
    }
    const start = `${indent}<${element}`;
    if (inner.length === 0) return [start, `${attributes}/>\n`];
    return [start, `${attributes}>\n`, ...inner, `${indent}</${element}>\n`];
  }

  /** Undefined: the values need elements. */
  private attributeText(feature: Feature, values: readonly Value[]): string | undefined {
    if (values.length === 0) return "";
    // An attribute called href would turn its object into a link.
    if (feature.containment || feature.name === "href" || values.includes(null)) return undefined;
    if (feature.dataType) return feature.many ? undefined : formatValue(feature.dataType, values[0] as Value);
    if (!this.ecoreStyle) {
      const local = values.every((value) => this.targets.isLocal(value));
      return local ? values.map((value) => this.document.fragmentOf(value)).join(" ") : undefined;
    }
    if (values.some((value) => value instanceof ExternalReference && !/^[^\s#]+#\S*$/.test(value.uri)))
      return undefined;
    const words = values.map((value) => {
      const uri = this.targets.uriOf(value);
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
    const state = this.targets.nested(feature, value);
    if (state) return { state, element: name, type, indent };
    return `${indent}<${name}${type} href="${this.xml.escape(this.targets.uriOf(value))}"/>\n`;
  }

  private typeOf(feature: Feature, value: Value): string | undefined {
    const name = this.targets.classOf(feature, value);
    return name && this.xml.prefixes.shorten(name);
  }
}
