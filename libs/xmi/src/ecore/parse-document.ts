import { posix } from "node:path";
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
import { invalidFile, type FilePlace } from "../errors/invalid-file.js";
import {
  innerScope,
  isDeclaration,
  localName,
  OUTERMOST_SCOPE,
  prefixOf,
  XMI_URI,
  XSI_URI,
  type Scope,
} from "../syntax/namespaces.js";
import { builtInPackage } from "./built-in-packages.js";
import { Element } from "./element.js";

export interface EcoreFile {
  /** The file's name in messages. */
  readonly name: string;
  /** The base of relative URIs, such as `/PLUGIN/model/a.ecore` for a file of a plug-in. The default is the name. */
  readonly path?: string;
  readonly text: string;
}

export interface Document {
  readonly name: string;
  readonly path: string;
  readonly roots: Element[];
  /** The outermost packages: roots, or objects inside a model of another kind, such as a UML profile. */
  readonly packages: Element[];
  /** The elements by their `xmi:id`. */
  readonly ids: Map<string, Element>;
}

const PACKAGE_ATTRIBUTE = /^(?:name|nsURI|nsPrefix|xmi:.*)$/;
const ENTITY = /<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)')/g;

/** What an open tag stands for. */
type Content =
  | { kind: "roots" | "ignored" }
  | { kind: "foreign"; element: Element }
  | { kind: "object"; element: Element; type: Class }
  | { kind: "value"; element: Element; feature: Feature; text: string };

interface Tag {
  readonly namespaces: Scope;
  readonly uri: string;
  readonly localName: string;
  /** The attributes without a prefix. Those of XMI and XML Schema are included as `xmi:NAME`, whatever their prefix. */
  readonly attributes: ReadonlyMap<string, string>;
}

let ecore: Metamodel | undefined;

function ecoreClass(name: string): Class | undefined {
  const descriptor = ecore ? undefined : builtInPackage(ECORE_URI);
  if (descriptor) ecore = Metamodel.EMPTY.with(preparePackages(Metamodel.EMPTY, [descriptor]));
  return ecore?.class(`${ECORE_URI}#${name}`);
}

/** Reads the Ecore objects of a file, and checks their names and values against Ecore. References stay unresolved. */
export function parseDocument({ name, path = name, text }: EcoreFile): Document {
  const { roots, packages, ids } = new DocumentParser(name).parse(text);
  return { name, path: posix.normalize(path.replaceAll("\\", "/")), roots, packages, ids };
}

class DocumentParser {
  private readonly roots: Element[] = [];
  private readonly ids = new Map<string, Element>();
  private readonly packages: Element[] = [];
  /**
   * Elements that only look like packages by their attributes. The real class of an untyped element would need its
   * metamodel.
   */
  private readonly untyped = new Set<Element>();
  // EMF accepts undeclared xmi and xsi prefixes, which saxes would reject if it handled namespaces itself.
  private readonly parser = new SaxesParser({ xmlns: false });
  private readonly open: { namespaces: Scope; content: Content }[] = [];
  private place: FilePlace;

  constructor(private readonly file: string) {
    this.place = { file, line: 1, column: 1 };
  }

  parse(source: string): Pick<Document, "roots" | "packages" | "ids"> {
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
    const hasTypes = ({ contents }: Element): boolean => contents.has("eClassifiers") || contents.has("eSubpackages");
    const packages = this.packages.filter((element) => !this.untyped.has(element) || hasTypes(element));
    return { roots: this.roots, packages, ids: this.ids };
  }

  private contentOf(tag: Tag): Content {
    const outer = this.open.at(-1)?.content;
    if (tag.uri === XMI_URI) return { kind: !outer && tag.localName === "XMI" ? "roots" : "ignored" };
    if (outer?.kind === "object") return this.featureContent(tag, outer.element, outer.type);
    if (outer?.kind === "foreign") return this.foreignContent(tag, outer.element);
    if (outer && outer.kind !== "roots") return { kind: "ignored" };
    if (tag.uri !== ECORE_URI) return this.foreignContent(tag);
    return this.objectContent(tag, tag.localName, (element) => {
      this.roots.push(element);
      if (element.type === "EPackage") this.packages.push(element);
    });
  }

  /** Reads an element of another metamodel, keeping only what is needed to resolve a path to a package inside it. */
  private foreignContent(tag: Tag, owner?: Element): Content {
    const { attributes, namespaces } = tag;
    if (attributes.has("href")) return { kind: "ignored" };
    const attach = (element: Element): void => {
      if (owner) owner.addChild(tag.localName, element);
      else this.roots.push(element);
    };
    const type = attributes.get("xmi:type");
    const isPackage =
      type === undefined
        ? attributes.has("nsURI") && [...attributes.keys()].every((key) => PACKAGE_ATTRIBUTE.test(key))
        : localName(type) === "EPackage" && namespaces.get(prefixOf(type)) === ECORE_URI;
    if (isPackage) {
      return this.objectContent(tag, "EPackage", (element) => {
        attach(element);
        // Its container is not a package, so it counts as an outermost one.
        element.container = undefined;
        this.packages.push(element);
        if (type === undefined) this.untyped.add(element);
      });
    }
    const element = new Element("", this.place);
    element.addValue("name", attributes.get("name") ?? "");
    attach(element);
    return { kind: "foreign", element };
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
    const type = ecoreClass(name);
    const expected = ecoreClass(declared);
    if (!type || !expected || !type.isA(expected) || type.abstract) {
      throw invalidFile(this.place, `"${name}" is no class of Ecore that can stand here. Correct the xsi:type.`);
    }
    const element = new Element(name, this.place);
    attach(element);
    for (const [key, value] of attributes) {
      if (key === "href") element.href = value;
      else if (key === "xmi:id") this.ids.set(value, element);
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
