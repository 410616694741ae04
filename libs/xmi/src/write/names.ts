/** Chooses the names that one file uses for classes, features and XMI's own attributes. */
import type { Class, Feature, Note } from "@orrery/model";
import { keyOf } from "../layout/aspects.js";
import type { Layout } from "../layout/layout.js";
import { localNameOf, type XmlName } from "../mapping/annotations.js";
import type { XmlMapping } from "../mapping/xml-mapping.js";
import { XMI_URI, XSI_URI } from "../syntax/namespaces.js";
import { decodeEscapes } from "../syntax/uri.js";
import type { Checks } from "./checks.js";
import { declarationName, isPrefix, type Declarations, type Naming, type Role } from "./declarations.js";
import { addAttribute, type Element } from "./element.js";

export class Names {
  constructor(
    private readonly mapping: XmlMapping,
    private readonly layout: Layout,
    private readonly mapped: boolean,
    private readonly declarations: Declarations,
    private readonly checks: Checks,
  ) {}

  qualify({ namespace, name }: XmlName, role: Role, element: Naming): string {
    return this.declarations.qualify({ namespace, name: this.checks.name(name) }, role, element);
  }

  ofClass(type: Class, role: Role, element: Naming): string {
    const name = this.layout.choice("name", keyOf(type), element.subject) || this.localNameOf(type);
    return this.qualify(
      { namespace: this.declarations.namespaceOf(type.package.nsUri, this.mapped), name },
      role,
      element,
    );
  }

  /** Returns the name for a class given as `NS_URI#Name`. Its package need not be registered. */
  ofClassName(className: string, element: Naming): string {
    const hash = className.lastIndexOf("#");
    return this.qualify(
      { namespace: className.slice(0, Math.max(hash, 0)), name: className.slice(hash + 1) },
      "type",
      element,
    );
  }

  ofFeature(feature: Feature, role: Role, element: Naming): string {
    const own = this.layout.choice("name", keyOf(feature), element.subject);
    if (own === "") {
      const namespace = this.mapped ? this.mapping.namespaceOf(feature) : "";
      return this.qualify({ namespace, name: this.localNameOf(feature) }, role, element);
    }
    const [name = "", namespace = ""] = own.split(" ");
    return this.qualify({ namespace, name }, role, element);
  }

  addXmi(element: Element, name: "id" | "idref" | "version", text: string): void {
    addAttribute(element, this.qualify({ namespace: XMI_URI, name }, "attribute", element), text);
  }

  addNil(element: Element): void {
    addAttribute(element, this.qualify({ namespace: XSI_URI, name: "nil" }, "attribute", element), "true");
  }

  addType(element: Element, type: string): void {
    const namespace = this.layout.choice("typeAttribute", "", element.subject) === "xmi" ? XMI_URI : XSI_URI;
    addAttribute(element, this.qualify({ namespace, name: "type" }, "attribute", element), type);
  }

  /** Adds the declarations that the element had in its file, and any missing prefixes that its notes need. */
  declare(element: Element, notes: readonly Note[] = []): void {
    const add = (prefix: string, uri: string): void => {
      if (!isPrefix(prefix) || element.attributes.some(({ name }) => name === declarationName(prefix))) return;
      element.scope = new Map(element.scope).set(prefix, uri);
      addAttribute(element, declarationName(prefix), uri);
    };
    const own = this.layout.exception("declares", "", element.subject)?.split(" ") ?? [];
    for (let index = 0; index + 1 < own.length; index += 2)
      add(own[index] as string, decodeEscapes(own[index + 1] as string));
    for (const note of notes) {
      if (note.kind !== "prefix" || note.prefix === "" || !isPrefix(note.prefix)) continue;
      if (!this.declarations.binds(note.prefix, note.uri, element.scope)) add(note.prefix, note.uri);
    }
  }

  private localNameOf(element: Class | Feature): string {
    return this.layout.canonical ? element.name : localNameOf(element, this.mapped);
  }
}
