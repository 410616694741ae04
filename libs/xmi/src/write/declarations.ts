/** Assigns the prefixes of one file, and then reports which ones its outermost element must declare. */
import { isXmlName, type Metamodel } from "@orrery/model";
import type { Layout } from "../layout/layout.js";
import { declarationRank } from "../layout/order.js";
import { isQualified, type XmlName } from "../mapping/annotations.js";
import type { XmlMapping } from "../mapping/xml-mapping.js";
import { ANY_XMI, XMI_URI, XML_URI, XSI_URI, type Scope } from "../syntax/namespaces.js";
import { freePrefix } from "../document/prefixes.js";

/** Where a name is used. The role decides among several prefixes of one namespace. */
export type Role = "element" | "attribute" | "type";

/** The properties of an element that are needed to choose prefixes. */
export interface Naming {
  readonly subject: string;
  /** The declarations of this element and of its ancestors below the outermost element. */
  readonly scope: Scope;
}

interface Declaration {
  readonly uri: string;
  needed: boolean;
  /** Whether the file lacked this declaration when it was imported. */
  readonly isNew: boolean;
}

export class Declarations {
  private readonly byPrefix = new Map<string, Declaration>();
  private readonly prefixes = new Map<string, string[]>();
  private readonly metamodel: Metamodel;
  private readonly usesAliases: boolean;

  constructor(
    private readonly mapping: XmlMapping,
    private readonly layout: Layout,
  ) {
    this.metamodel = mapping.metamodel;
    for (const note of layout.notes) {
      if (note.kind !== "namespace" || !isPrefix(note.prefix)) continue;
      // Two sides of a merge may have given one prefix to different namespaces. The first keeps it.
      if (!this.byPrefix.has(note.prefix))
        this.declare(note.prefix, { uri: note.uri, needed: note.always, isNew: false });
    }
    this.usesAliases = [...this.byPrefix.values()].some(({ uri }) => mapping.packageUri(uri) !== uri);
  }

  /** Returns `prefix:name`, or just the name if it is in no namespace or in the default one. */
  qualify({ namespace, name }: XmlName, role: Role, element: Naming): string {
    if (namespace === "") return name;
    const prefix = namespace === XML_URI ? "xml" : this.prefixOf(this.normal(namespace), role, element);
    return prefix === "" ? name : `${prefix}:${name}`;
  }

  /**
   * Whether the prefix stands for the namespace in this scope. A prefix that is still free is bound to the namespace.
   */
  binds(prefix: string, uri: string, scope: Scope): boolean {
    const inner = scope.get(prefix);
    if (inner !== undefined) return this.normal(inner) === this.normal(uri);
    const declaration = this.byPrefix.get(prefix) ?? this.declare(prefix, { uri, needed: true, isNew: true });
    const fits = this.normal(declaration.uri) === this.normal(uri);
    if (fits) declaration.needed = true;
    return fits;
  }

  isDeclared(prefix: string, scope: Scope): boolean {
    return scope.has(prefix) || this.byPrefix.get(prefix)?.needed === true;
  }

  /** The declarations that the file needs, in EMF's order. */
  get needed(): { prefix: string; uri: string; isNew: boolean }[] {
    return [...this.byPrefix]
      .flatMap(([prefix, { uri, needed, isNew }]) => (needed ? { prefix, uri, isNew } : []))
      .sort((a, b) => declarationRank(a.uri) - declarationRank(b.uri) || (a.prefix < b.prefix ? -1 : 1));
  }

  /** Whether the file declared the namespace when it was imported, and no longer uses it. */
  hasDropped(namespace: string): boolean {
    const declarations = [...this.byPrefix.values()].filter(({ uri }) => uri === namespace);
    return declarations.length > 0 && declarations.every(({ needed }) => !needed);
  }

  /** Returns the namespace of a package's classes. */
  namespaceOf(nsUri: string, mapped: boolean): string {
    const descriptor = mapped ? this.metamodel.package(nsUri) : undefined;
    const isDeclared = this.prefixes.has(nsUri);
    return descriptor && !isDeclared && !isQualified(descriptor) ? "" : nsUri;
  }

  private prefixOf(nsUri: string, role: Role, { scope, subject }: Naming): string {
    const outer = this.prefixes.get(nsUri) ?? [];
    const inner =
      scope.size === 0 ? [] : [...scope].flatMap(([prefix, uri]) => (this.normal(uri) === nsUri ? prefix : []));
    const candidates = [...inner, ...outer.filter((prefix) => !scope.has(prefix))].filter(
      (prefix) => prefix !== "" || role !== "attribute",
    );
    const wanted = candidates.length > 1 ? this.layout.choice("prefix", `${role} ${nsUri}`, subject) : "";
    const prefix =
      candidates.find((candidate) => `${candidate}:` === wanted) ?? candidates[0] ?? this.add(nsUri, scope);
    if (!scope.has(prefix)) (this.byPrefix.get(prefix) as Declaration).needed = true;
    return prefix;
  }

  private add(nsUri: string, scope: Scope): string {
    const taken = [...this.byPrefix.keys(), ...scope.keys()];
    const own = OWN_PREFIXES.get(nsUri);
    const prefix = own && !taken.includes(own) ? own : freePrefix(this.metamodel, nsUri, taken);
    // If the file refers to its packages by their aliases, a newly used package gets its alias too.
    const [alias, ...others] = this.metamodel.dialects.of(nsUri)?.aliases ?? [];
    const uri = this.usesAliases && alias !== undefined && others.length === 0 ? alias : nsUri;
    this.declare(prefix, { uri: this.normal(uri) === nsUri ? uri : nsUri, needed: true, isNew: true });
    return prefix;
  }

  private declare(prefix: string, declaration: Declaration): Declaration {
    const nsUri = this.normal(declaration.uri);
    this.byPrefix.set(prefix, declaration);
    this.prefixes.set(nsUri, [...(this.prefixes.get(nsUri) ?? []), prefix]);
    return declaration;
  }

  private normal(uri: string): string {
    return uri.includes("XMI") && ANY_XMI.test(uri) ? XMI_URI : this.mapping.packageUri(uri);
  }
}

const OWN_PREFIXES = new Map([
  [XMI_URI, "xmi"],
  [XSI_URI, "xsi"],
]);

/** Whether a prefix is valid. The empty prefix is that of the default namespace. */
export function isPrefix(prefix: string): boolean {
  return prefix === "" || (isXmlName(prefix) && prefix !== "xmlns");
}

export function declarationName(prefix: string): string {
  return prefix === "" ? "xmlns" : `xmlns:${prefix}`;
}
