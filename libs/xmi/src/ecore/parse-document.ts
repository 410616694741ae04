import {
  ECORE_URI,
  formatValue,
  Metamodel,
  parseValue,
  preparePackages,
  type Class,
  type Feature,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { SaxesParser, type SaxesTagPlain } from "saxes";
import { invalidFile, type FilePlace } from "../invalid-file.js";
import {
  innerScope,
  isDeclaration,
  localName,
  OUTERMOST_SCOPE,
  prefixOf,
  XMI_URI,
  XSI_URI,
  type Scope,
} from "../namespaces.js";
import { builtInPackage } from "./built-in-packages.js";
import { Element } from "./element.js";

export interface Document {
  readonly roots: Element[];
  /** By `xmi:id`. */
  readonly ids: Map<string, Element>;
}

const ENTITY = /<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)')/g;

/** What an open tag stands for. */
type Content =
  | { kind: "roots" | "ignored" }
  | { kind: "object"; element: Element; type: Class }
  | { kind: "value"; element: Element; feature: Feature; text: string };

interface Tag {
  readonly namespaces: Scope;
  readonly uri: string;
  readonly localName: string;
  /** Without a prefix. Those of XMI and XML Schema are called `xmi:NAME` whatever their prefix. */
  readonly attributes: ReadonlyMap<string, string>;
}

let ecore: Metamodel | undefined;

function ecoreClass(name: string): Class | undefined {
  const descriptor = ecore ? undefined : builtInPackage(ECORE_URI);
  if (descriptor) ecore = Metamodel.EMPTY.with(preparePackages(Metamodel.EMPTY, [descriptor]));
  return ecore?.class(`${ECORE_URI}#${name}`);
}

/** Reads an .ecore file, and checks its names and values against Ecore. References stay unresolved. */
export function parseDocument(file: string, text: string): Document {
  return new DocumentParser(file).parse(text);
}

class DocumentParser {
  private readonly document: Document = { roots: [], ids: new Map() };
  // EMF forgives undeclared xmi and xsi prefixes, which saxes' own handling of namespaces would not.
  private readonly parser = new SaxesParser({ xmlns: false });
  private readonly open: { namespaces: Scope; content: Content }[] = [];
  private place: FilePlace;

  constructor(private readonly file: string) {
    this.place = { file, line: 1, column: 1 };
  }

  parse(source: string): Document {
    const { parser, file } = this;
    const addText = (text: string): void => {
      const content = this.open.at(-1)?.content;
      if (content?.kind === "value") content.text += text;
    };
    parser.on("error", ({ message }) => {
      const place = { file, line: parser.line, column: Math.max(parser.column, 1) };
      throw invalidFile(place, `The XML is malformed: ${message.replace(/^\d+:\d+: /, "")}`);
    });
    parser.on("doctype", (doctype) => {
      for (const [, name = "", double, single] of doctype.matchAll(ENTITY))
        parser.ENTITIES[name] = double ?? single ?? "";
    });
    parser.on("opentagstart", ({ name }) => {
      this.place = { file, line: parser.line, column: Math.max(parser.column - name.length - 1, 1) };
    });
    parser.on("opentag", (raw) => {
      const tag = resolveNames(raw, this.open.at(-1)?.namespaces);
      this.open.push({ namespaces: tag.namespaces, content: this.contentOf(tag) });
    });
    parser.on("text", addText);
    parser.on("cdata", addText);
    parser.on("closetag", () => {
      const content = this.open.pop()?.content;
      if (content?.kind === "value") this.addValue(content.element, content.feature, content.text);
    });
    parser.write(source).close();
    return this.document;
  }

  private contentOf(tag: Tag): Content {
    const outer = this.open.at(-1)?.content;
    if (tag.uri === XMI_URI) return { kind: !outer && tag.localName === "XMI" ? "roots" : "ignored" };
    if (outer?.kind === "object") return this.featureContent(tag, outer.element, outer.type);
    if ((outer && outer.kind !== "roots") || tag.uri !== ECORE_URI) return { kind: "ignored" };
    return this.objectContent(tag, tag.localName, (element) => this.document.roots.push(element));
  }

  private featureContent(tag: Tag, element: Element, type: Class): Content {
    const feature = this.featureOf(type, tag.localName);
    // An annotation can hold and refer to objects of any metamodel. Only its details are kept.
    if (tag.attributes.get("xmi:nil") === "true" || (feature.kind === "reference" && !feature.targetClass)) {
      return { kind: "ignored" };
    }
    if (feature.containment && feature.targetClass) {
      return this.objectContent(tag, feature.targetClass.name, (child) => {
        element.addChild(feature.name, child);
      });
    }
    const target = tag.attributes.get("href") ?? tag.attributes.get("xmi:idref");
    if (target === undefined) return { kind: "value", element, feature, text: "" };
    element.addValue(feature.name, target);
    return { kind: "ignored" };
  }

  private objectContent({ attributes }: Tag, declared: string, attach: (element: Element) => void): Content {
    const name = attributes.get("xmi:type")?.replace(/^.*:/, "") ?? declared;
    const [type, expected] = [ecoreClass(name), ecoreClass(declared)];
    if (!type || !expected || !type.isA(expected) || type.abstract) {
      throw invalidFile(this.place, `"${name}" is no class of Ecore that can stand here. Correct the xsi:type.`);
    }
    const element = new Element(name, this.place);
    attach(element);
    for (const [key, value] of attributes) {
      if (key === "href") element.href = value;
      else if (key === "xmi:id") this.document.ids.set(value, element);
      else if (!key.startsWith("xmi:")) this.addValue(element, this.featureOf(type, key), value);
    }
    return { kind: "object", element, type };
  }

  private featureOf(type: Class, name: string): Feature {
    const feature = type.feature(name);
    if (!feature) throw invalidFile(this.place, `${type.name} has no feature "${name}". Correct or remove it.`);
    return feature;
  }

  private addValue(element: Element, { name, dataType }: Feature, text: string): void {
    if (!dataType) {
      // A URI can follow the name of its target's class: "ecore:EClass other.ecore#//A".
      const uris = text.split(/\s+/).filter((word) => word.includes("#") || (word !== "" && !word.includes(":")));
      for (const uri of uris) element.addValue(name, uri);
      return;
    }
    try {
      element.addValue(name, formatValue(dataType, parseValue(dataType, text)));
    } catch (thrown) {
      throw invalidFile(this.place, `${name}: ${OrreryError.from(thrown).message}`);
    }
  }
}

function resolveNames(raw: SaxesTagPlain, outer = OUTERMOST_SCOPE): Tag {
  const namespaces = innerScope(outer, raw.attributes);
  const attributes = new Map<string, string>();
  for (const [name, value] of Object.entries(raw.attributes)) {
    if (isDeclaration(name)) continue;
    const uri = namespaces.get(prefixOf(name));
    if (!name.includes(":")) attributes.set(name, value);
    else if (uri === XSI_URI || uri === XMI_URI) attributes.set(`xmi:${localName(name)}`, value);
  }
  return { namespaces, uri: namespaces.get(prefixOf(raw.name)) ?? "", localName: localName(raw.name), attributes };
}
