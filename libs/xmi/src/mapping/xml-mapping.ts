/** Finds the packages, classes and features for the names in a file, using annotations and dialects. */
import { dialectEntryOf, type Class, type Feature, type Metamodel } from "@orrery/model";
import {
  affiliationOf,
  detailOf,
  isDocumentRoot,
  isQualified,
  kindOf,
  localNameOf,
  namespaceOf,
  type XmlName,
} from "./annotations.js";

export type Form = "attribute" | "element";

/** The features of a class that are not written simply as an attribute or as elements with their own name. */
export interface Content {
  /** The feature map of mixed content. */
  readonly mixed: Feature | undefined;
  /** The string feature through which generated code reads the mixed text, as in BPMN's documentation and scripts. */
  readonly text: Feature | undefined;
  readonly simple: Feature | undefined;
  readonly wildcards: Readonly<Record<Form, readonly Feature[]>>;
  /** The transient references that files write anyway, each with the lists whose targets it repeats. */
  readonly unions: readonly { readonly union: Feature; readonly members: readonly Feature[] }[];
}

interface ClassIndex extends Content {
  readonly named: Readonly<Record<Form, Map<string, Feature[]>>>;
}

const mappings = new WeakMap<Metamodel, XmlMapping>();

export class XmlMapping {
  private readonly indexes = new Map<Class, ClassIndex>();
  private readonly packageUris = new Map<string, string>();
  private readonly classesByXmlName = new Map<string, Map<string, Class>>();
  private readonly substitutes = new Map<Feature, Feature[]>();
  private allGlobals: Feature[] | undefined;

  private constructor(readonly metamodel: Metamodel) {}

  static of(metamodel: Metamodel): XmlMapping {
    const mapping = mappings.get(metamodel) ?? new XmlMapping(metamodel);
    mappings.set(metamodel, mapping);
    return mapping;
  }

  /** Returns the URI of the registered package that a namespace stands for, or else the namespace itself. */
  packageUri(namespace: string): string {
    let nsUri = this.packageUris.get(namespace);
    if (nsUri === undefined) {
      const candidates = [namespace, ...this.metamodel.dialects.aliasedBy(namespace)];
      nsUri = candidates.find((candidate) => this.metamodel.package(candidate)) ?? namespace;
      this.packageUris.set(namespace, nsUri);
    }
    return nsUri;
  }

  /** Whether a dialect says that the namespace has no package. */
  isForeign(namespace: string): boolean {
    if (this.metamodel.package(this.packageUri(namespace))) return false;
    const starts = this.metamodel.dialects.all.flatMap(({ foreignNamespaces }) => foreignNamespaces);
    return starts.some((start) => namespace.startsWith(start));
  }

  /** Finds a class by the name that its annotation or dialect gives it. */
  classNamed({ namespace, name }: XmlName): Class | undefined {
    let classes = this.classesByXmlName.get(namespace);
    if (!classes) {
      classes = new Map(this.classesIn(namespace).map((type) => [localNameOf(type, true), type]));
      this.classesByXmlName.set(namespace, classes);
    }
    return classes.get(name);
  }

  /** Finds an element that a document root declares. */
  globalElement({ namespace, name }: XmlName): Feature | undefined {
    const nsUri = this.packageUri(namespace);
    return this.globals.find((global) => localNameOf(global, true) === name && this.namespaceOf(global) === nsUri);
  }

  /** Returns a feature's namespace, with an alias replaced by the package's own URI. */
  namespaceOf(feature: Feature): string {
    return this.packageUri(namespaceOf(feature));
  }

  /** Returns the features of a class that have this local name in XML, in any namespace. */
  featuresNamed(type: Class, form: Form, name: string): readonly Feature[] {
    return this.indexOf(type).named[form].get(name) ?? [];
  }

  contentOf(type: Class): Content {
    return this.indexOf(type);
  }

  /** Returns the feature map of the wildcard that matches a namespace. */
  wildcardFor(type: Class, form: Form, namespace: string): Feature | undefined {
    const nsUri = this.packageUri(namespace);
    const wildcard = this.indexOf(type).wildcards[form].find((feature) => admits(feature, nsUri));
    return wildcard?.group ?? wildcard;
  }

  /** Returns the feature of a class for which a global element can be substituted. */
  headFor(type: Class, global: Feature): Feature | undefined {
    return type.features.find((feature) => this.canSubstitute(global, feature));
  }

  /**
   * Returns the containment for objects that a file writes inside a non-containment or transient reference. UML's
   * generated code writes them so for a reference that is derived from a containment, or is a subset of one. The
   * containment whose type fits most closely is chosen.
   */
  holderFor(type: Class, { targetClass, containment, stored }: Feature): Feature | undefined {
    if (!targetClass || (containment && stored)) return undefined;
    const fitting = type.features.filter(
      (feature) =>
        feature.stored &&
        feature.containment &&
        feature.many &&
        feature.targetClass &&
        targetClass.isA(feature.targetClass),
    );
    const closest = fitting.filter((feature) =>
      fitting.every((other) => feature.targetClass?.isA(other.targetClass as Class)),
    );
    return closest.length === 1 ? closest[0] : undefined;
  }

  canSubstitute(global: Feature, head: Feature): boolean {
    return this.substitutesOf(head).includes(global);
  }

  /** Returns the global element that names a child of this class, or undefined if the feature's own name is used. */
  substituteFor(feature: Feature, type: Class): Feature | undefined {
    if (type === feature.targetClass) return undefined;
    return this.substitutesOf(feature).find(({ targetClass }) => targetClass === type);
  }

  private substitutesOf(head: Feature): Feature[] {
    let found = this.substitutes.get(head);
    if (!found) {
      found = kindOf(head) === "element" ? this.globals.filter((global) => this.canReplace(global, head)) : [];
      this.substitutes.set(head, found);
    }
    return found;
  }

  private canReplace(global: Feature, head: Feature): boolean {
    if (global.containment !== head.containment) return false;
    const name = localNameOf(head, true);
    const namespace = this.namespaceOf(head);
    const seen = new Set<Feature>();
    for (let at: Feature | undefined = global; at && !seen.has(at);) {
      seen.add(at);
      const affiliation = affiliationOf(at);
      if (affiliation?.name === name && this.packageUri(affiliation.namespace) === namespace) return true;
      at = affiliation && this.globalElement(affiliation);
    }
    // Some metamodels, such as BPMN's, mark the head and leave the members to their generated code.
    const isHead = head.containment && detailOf(head.descriptor, "group")?.endsWith(`#${name}`) === true;
    return isHead && head.targetClass !== undefined && global.targetClass?.isA(head.targetClass) === true;
  }

  private get globals(): Feature[] {
    this.allGlobals ??= this.metamodel.packages
      .flatMap(({ nsUri }) => this.classesIn(nsUri))
      .filter(isDocumentRoot)
      .flatMap(({ features }) => features.filter((feature) => kindOf(feature) === "element"));
    return this.allGlobals;
  }

  /** Returns the classes in a namespace. The empty namespace covers every unqualified package. */
  private classesIn(namespace: string): Class[] {
    const { metamodel } = this;
    const packages =
      namespace === ""
        ? metamodel.packages.filter((descriptor) => !isQualified(descriptor))
        : [metamodel.package(this.packageUri(namespace))];
    return packages.flatMap((found) => found?.classes ?? []).flatMap(({ number }) => metamodel.class(number) ?? []);
  }

  private indexOf(type: Class): ClassIndex {
    const index = this.indexes.get(type) ?? indexOf(type);
    this.indexes.set(type, index);
    return index;
  }
}

function indexOf(type: Class): ClassIndex {
  const named = { attribute: new Map<string, Feature[]>(), element: new Map<string, Feature[]>() };
  for (const feature of type.features.filter(({ kind }) => kind !== "entry")) {
    const name = localNameOf(feature, true);
    for (const form of ["attribute", "element"] as const) {
      if ((kindOf(feature) ?? form) === form) named[form].set(name, [...(named[form].get(name) ?? []), feature]);
    }
  }
  const ofKind = (kind: string): Feature[] => type.features.filter((feature) => kindOf(feature) === kind);
  const maps = (kind: string): Feature[] => ofKind(kind).filter((feature) => feature.kind === "entry");
  const mixed = maps("elementWildcard").findLast((feature) => localNameOf(feature, true) === ":mixed");
  const text = type.features.findLast(
    (feature) => mixed && feature.group === mixed && feature.kind === "string" && kindOf(feature) === undefined,
  );
  const wildcards = {
    attribute: maps("attributeWildcard"),
    element: maps("elementWildcard").filter((feature) => localNameOf(feature, true) !== ":mixed"),
  };
  const unions = type.features.flatMap((union) => {
    const named = (dialectEntryOf(union)?.unionOf ?? []).flatMap((name) => type.feature(name) ?? []);
    const members = named.filter(({ stored, many, kind }) => stored && many && kind === "reference");
    return members.length > 0 && !union.stored ? { union, members } : [];
  });
  return { named, mixed, text, simple: ofKind("simple").findLast(({ stored }) => stored), wildcards, unions };
}

function admits(wildcard: Feature, namespace: string): boolean {
  const own = wildcard.owner && isQualified(wildcard.owner.package) ? wildcard.owner.package.nsUri : "";
  return (detailOf(wildcard.descriptor, "wildcards") ?? "##any").split(/\s+/).some((word) => {
    if (word === "##other") return namespace !== own && namespace !== "";
    if (word === "##local") return namespace === "";
    return word === "##any" || namespace === (word === "##targetNamespace" ? own : word);
  });
}
