/** Writes a resource as XML, in the layout of the file that it came from, or else as EMF does by default. */
import { CONTENTS, Entry, type Metamodel, type State } from "@orrery/model";
import type { Document } from "../document/document.js";
import { FILE, childSubjectOf } from "../layout/aspects.js";
import { Escaper, IMPOSSIBLE } from "../layout/escapes.js";
import type { Layout } from "../layout/layout.js";
import { arrange } from "../layout/order.js";
import { isDocumentRoot, kindOf } from "../mapping/annotations.js";
import { XmlMapping } from "../mapping/xml-mapping.js";
import { XMI_URI, XSI_URI } from "../syntax/namespaces.js";
import type { Targets } from "../document/targets.js";
import { writtenValues } from "../document/written-values.js";
import { Checks, quoted } from "./checks.js";
import { declarationName, Declarations } from "./declarations.js";
import { addAttribute, newElement, type Attribute, type Element } from "./element.js";
import { markupOf } from "./kept.js";
import { Names } from "./names.js";
import { ObjectWriter } from "./objects.js";
import { Printer } from "./printer.js";
import { References } from "./references.js";
import type { Writing } from "./writing.js";

const DECLARATION = /^<\?xml\s+version\s*=\s*["']1\.[01]["'](\s+\w+\s*=\s*("[\w.:-]*"|'[\w.:-]*'))*\s*\?>$/;

export interface XmiSource {
  readonly document: Document;
  readonly targets: Targets;
  readonly metamodel: Metamodel;
  readonly layout: Layout;
  readonly pathOfNode: (id: string) => string | undefined;
}

export function writeXmi(source: XmiSource): string {
  const given = source.layout.setting("declaration") ?? "";
  const declaration = DECLARATION.test(given) ? given : "";
  const isXml11 = /version\s*=\s*.1\.1/.test(declaration);
  const { text, needsXml11 } = new FileWriter(source, isXml11).write();
  if (needsXml11 && !isXml11) {
    const body = new FileWriter(source, true).write().text;
    return (declaration || '<?xml version="1.0"?>').replace("1.0", "1.1") + body;
  }
  return declaration + text;
}

class FileWriter {
  private readonly file: Writing;
  private readonly printer: Printer;
  /** The entry of a document root that is written as the outermost element. */
  private readonly documentElement: Entry | undefined;
  private needsXml11 = false;

  constructor({ document, targets, metamodel, layout, pathOfNode }: XmiSource, xml11: boolean) {
    const [first] = document.roots.map(document.stateOf);
    const hasDocumentRoot = first !== undefined && isDocumentRoot(first.class);
    const isAlone = hasDocumentRoot && document.roots.length === 1 && layout.isSet("mapped");
    this.documentElement = isAlone ? soleElementOf(first, targets) : undefined;
    // A document root that cannot be written as an XML document is written like any other object in XMI.
    const mapped = layout.isSet("mapped") && (!hasDocumentRoot || this.documentElement !== undefined);
    const mapping = XmlMapping.of(metamodel);
    const checks = new Checks(document.path);
    const declarations = new Declarations(mapping, layout);
    const names = new Names(mapping, layout, mapped, declarations, checks);
    const references = new References(document, targets, layout, mapped, pathOfNode);
    this.file = { document, targets, mapping, layout, mapped, declarations, names, references, checks };
    this.printer = new Printer(layout, new Escaper(layout, xml11, (text) => this.meetControl(text)));
  }

  /** Returns the text after the XML declaration. */
  write(): { text: string; needsXml11: boolean } {
    const { printer } = this;
    const { layout, checks } = this.file;
    const prolog = markupOf(layout.notes, "prolog", FILE, checks);
    // Both sides of a merge may have changed the document type, and a file can have only one.
    const doctype = prolog.findLast(({ text }) => text.startsWith("<!DOCTYPE"));
    const head = printer.markup(
      prolog.filter((markup) => markup === doctype || !markup.text.startsWith("<!DOCTYPE")),
      0,
    );
    const outermost = this.outermost();
    const body = printer.outermost(outermost, () => this.addFileAttributes(outermost));
    const epilog = printer.markup(markupOf(layout.notes, "epilog", FILE, checks), 0);
    return {
      text: head + body + epilog + printer.lead(childSubjectOf(FILE, "end", 0), 0),
      needsXml11: this.needsXml11,
    };
  }

  private outermost(): Element {
    const { document, layout, names, checks } = this.file;
    const objects = new ObjectWriter(this.file);
    const [root, ...others] = document.roots;
    if (root !== undefined && this.documentElement) return objects.documentElement(root, this.documentElement);
    const markup = markupOf(layout.notes, "inside", FILE, checks);
    if (root !== undefined && others.length + markup.length === 0 && !layout.isSet("wrapped")) {
      return objects.root(root, "", new Map(), 0);
    }
    const wrapper = newElement(FILE, "", FILE, new Map(), 0);
    wrapper.name = names.qualify({ namespace: XMI_URI, name: "XMI" }, "element", wrapper);
    const roots = document.roots.map((id) => objects.root(id, CONTENTS.name, wrapper.scope, 1));
    wrapper.children = arrange(
      [...roots, ...markup],
      layout.choice("elements", FILE, FILE),
      ({ orderName }) => orderName,
    );
    return wrapper;
  }

  private addFileAttributes(element: Element): void {
    const { layout, names, declarations, checks } = this.file;
    const own = element.attributes.splice(0);
    const kept = layout.notes.flatMap((note) => (note.kind === "attribute" ? note : []));
    const version = layout.setting("xmiVersion");
    if (version !== undefined) names.addXmi(element, "version", version);
    const pairs = kept.some(({ name }) => name.endsWith(":schemaLocation")) ? "" : this.locations().join(" ");
    const location: Attribute[] = [];
    if (pairs !== "")
      location.push({
        name: names.qualify({ namespace: XSI_URI, name: "schemaLocation" }, "attribute", element),
        text: pairs,
      });
    const declared = declarations.needed.map(({ prefix, uri }) => ({ name: declarationName(prefix), text: uri }));
    const overridden = (attribute: Attribute): boolean => own.some(({ name }) => name === attribute.name);
    element.attributes.push(...declared.filter((attribute) => !overridden(attribute)), ...location, ...own);
    for (const { name, text } of kept.toReversed()) addAttribute(element, checks.attributeName(name), text);
  }

  /**
   * Returns the pairs of `xsi:schemaLocation`. As in EMF, they cover the packages in use, and a nested package is
   * located within its outermost one.
   */
  private locations(): string[] {
    const { layout, declarations, references, mapping } = this.file;
    const pairs = new Map<string, string>();
    for (const note of layout.notes) {
      if (note.kind === "location" && !declarations.hasDropped(note.namespace))
        pairs.set(note.namespace, references.follow(note.uri));
    }
    const { needed } = declarations;
    const hadAll = pairs.size;
    for (const { uri, isNew } of layout.isSet("locations") ? needed : []) {
      const location = isNew && !pairs.has(uri) ? nestedLocation(mapping.metamodel, uri) : undefined;
      if (location) pairs.set(uri, location);
    }
    const place = (namespace: string): number => needed.findIndex(({ uri }) => uri === namespace);
    const all = pairs.size === hadAll ? [...pairs] : [...pairs].sort(([a], [b]) => place(a) - place(b));
    return all.flat();
  }

  private meetControl(text: string): void {
    this.needsXml11 = true;
    const [char] = IMPOSSIBLE.exec(text) ?? [];
    if (char === undefined) return;
    const code = char.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
    this.file.checks.refuse(`XML has no character U+${code}. Remove it from ${quoted(text)}.`);
  }
}

/** Returns the single element of a document root, or undefined if it holds anything else. */
function soleElementOf(root: State, targets: Targets): Entry | undefined {
  const [entry, ...others] = [...writtenValues(root)].flatMap(([feature, values]) =>
    values.map((value) => (value instanceof Entry ? value : new Entry(feature, value))),
  );
  if (!entry || others.length > 0 || kindOf(entry.feature) !== "element") return undefined;
  return entry.feature.dataType || targets.nested(entry.feature, entry.value) ? entry : undefined;
}

/** Returns the location of a nested package, or undefined if the package is not nested. */
function nestedLocation(metamodel: Metamodel, nsUri: string): string | undefined {
  const names: string[] = [];
  let at = metamodel.package(nsUri);
  for (; at?.parent; at = metamodel.package(at.parent)) names.unshift(at.name);
  return at && names.length > 0 ? `${at.nsUri}#//${names.join("/")}` : undefined;
}
