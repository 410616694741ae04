/** Resolves the names in a file, and meanwhile learns the prefixes and the nonstandard names that the file uses. */
import { XML_URI, localName, prefixOf, type Scope } from "../syntax/namespaces.js";
import type { Class, Feature, LayoutNote } from "@orrery/model";
import { isKept } from "../document/feature-values.js";
import type { FileBuilder } from "../parsed/file-builder.js";
import { keyOf } from "../layout/aspects.js";
import { innerMap, type Subject, type Votes } from "../layout/votes.js";
import { localNameOf, wrappingOf, type XmlName } from "../mapping/annotations.js";
import type { Form } from "../mapping/xml-mapping.js";
import type { TagAttribute } from "../syntax/start-tag.js";

/** A name as it is written in a tag. */
export interface WrittenName extends XmlName {
  readonly prefix: string;
}

/** What the name of an element or attribute means in a class. */
export type Meaning =
  /** `substitute` is the global element that is written in place of the feature. */
  | { readonly kind: "feature"; readonly feature: Feature; readonly substitute?: Feature }
  | { readonly kind: "wildcard"; readonly map: Feature }
  /** Elements that are named after their classes, with no element of the feature around them. */
  | { readonly kind: "byClass"; readonly feature: Feature }
  | { readonly kind: "transient"; readonly feature: Feature }
  | { readonly kind: "unknown" };

export class Names {
  /** Whether the file follows the ExtendedMetaData annotations. Its first root decides. */
  mapped = false;
  private readonly used = new Set<string>();
  private readonly ambiguous = new Set<string>();
  private readonly rivals = new WeakMap<Scope, ReadonlySet<string>>();
  private readonly meanings = {
    attribute: new Map<Class, Map<string, Meaning>>(),
    element: new Map<Class, Map<string, Meaning>>(),
  };

  constructor(
    private readonly builder: FileBuilder,
    private readonly votes: Votes,
  ) {}

  /**
   * Resolves a name's prefix. An attribute without a prefix is in no namespace, even if there is a default namespace.
   */
  split(name: string, scope: Scope, form: Form = "element"): WrittenName {
    const prefix = prefixOf(name);
    if (prefix === "") return { prefix, name, namespace: (form === "element" && scope.get("")) || "" };
    const namespace = prefix === "xml" ? XML_URI : scope.get(prefix);
    if (namespace === undefined) this.builder.refuse(`"${name}" is in no namespace. Declare its package with xmlns.`);
    return { prefix, name: localName(name), namespace };
  }

  /** Records that the model uses this name, so the writer will need its prefix. */
  use({ prefix, namespace }: WrittenName, scope: Scope, role: Form | "type", subject: Subject): void {
    this.used.add(prefix);
    const nsUri = this.builder.mapping.packageUri(namespace);
    if (!this.rivalsIn(scope).has(nsUri)) return;
    this.ambiguous.add(prefix);
    this.votes.cast("prefix", `${role} ${nsUri}`, `${prefix}:`, subject);
  }

  /** Records that an inner element declares the prefix, so a use of it may not refer to the outermost declaration. */
  redeclare(prefix: string): void {
    this.ambiguous.add(prefix);
  }

  declarationNotes(declarations: readonly TagAttribute[]): LayoutNote[] {
    return declarations.map(({ name, value }) => {
      const prefix = name.slice("xmlns:".length);
      return { kind: "namespace", prefix, uri: value, always: !this.used.has(prefix) || this.ambiguous.has(prefix) };
    });
  }

  classNamed(written: WrittenName, subject: Subject): Class {
    const type = this.builder.classNamed(written.namespace, written.name, this.mapped);
    const usual = written.name === localNameOf(type, this.mapped);
    if (!usual || type.name !== localNameOf(type, true))
      this.votes.cast("name", keyOf(type), usual ? "" : written.name, subject);
    return type;
  }

  meaningOf(type: Class, form: Form, written: WrittenName): Meaning {
    const known = innerMap(this.meanings[form], type);
    const key =
      written.prefix === "" && written.namespace === ""
        ? written.name
        : `${written.prefix}:${written.name} ${written.namespace}`;
    const meaning = known.get(key) ?? this.lookUp(type, form, written);
    known.set(key, meaning);
    return meaning;
  }

  /** Learns how the file names a feature. */
  useFeature(feature: Feature, written: WrittenName, form: Form, scope: Scope, subject: Subject): void {
    const { mapping } = this.builder;
    const namespace = this.mapped ? mapping.namespaceOf(feature) : "";
    const qualified = written.prefix !== "" || (namespace !== "" && written.namespace !== "");
    if (qualified) this.use(written, scope, form, subject);
    const sameNamespace = namespace === (qualified ? mapping.packageUri(written.namespace) : "");
    const usual = sameNamespace && written.name === localNameOf(feature, this.mapped);
    const name = qualified ? `${written.name} ${written.namespace}` : written.name;
    this.votes.cast("name", keyOf(feature), usual ? "" : name, subject);
  }

  private lookUp(type: Class, form: Form, written: WrittenName): Meaning {
    const { mapping } = this.builder;
    const nsUri = mapping.packageUri(written.namespace);
    const byXmlName = mapping.featuresNamed(type, form, written.name);
    const byOwnName = type.feature(written.name) ?? [];
    const named = this.mapped ? [byXmlName, byOwnName].flat() : [byOwnName, byXmlName].flat();
    const isInNamespace = (feature: Feature): boolean =>
      mapping.namespaceOf(feature) === nsUri ||
      (written.prefix === "" && (!this.mapped || mapping.namespaceOf(feature) === "")) ||
      feature.owner?.package.nsUri === nsUri;
    const exact = named.filter(isInNamespace);
    if (exact.length > 0) return this.meaningAmong(form, exact);

    const substitute = form === "element" ? mapping.globalElement(written) : undefined;
    const head = substitute && mapping.headFor(type, substitute);
    if (head && isKept(head)) return { kind: "feature", feature: head, substitute };
    const map = mapping.wildcardFor(type, form, written.namespace);
    if (map?.stored) return { kind: "wildcard", map };
    const byClass =
      form === "element" && this.mapped && type.slots.find((slot) => wrappingOf(slot)?.hasWrapper === false);
    if (byClass) return { kind: "byClass", feature: byClass };
    // EMF ignores a feature's namespace unless the file follows the annotations.
    const isLenient = written.prefix === "" || (!this.mapped && form === "element");
    return isLenient && named.length > 0 ? this.meaningAmong(form, named) : { kind: "unknown" };
  }

  private meaningAmong(form: Form, features: readonly Feature[]): Meaning {
    const first = features[0] as Feature;
    const feature = features.find(
      (candidate) => isKept(candidate) && (form === "element" || !candidate.containment || candidate === first),
    );
    return feature ? { kind: "feature", feature } : { kind: "transient", feature: first };
  }

  /** Returns the namespaces that have several prefixes in a scope. */
  private rivalsIn(scope: Scope): ReadonlySet<string> {
    let rivals = this.rivals.get(scope);
    if (!rivals) {
      const uris = [...scope.values()].map((uri) => this.builder.mapping.packageUri(uri));
      rivals = new Set(uris.filter((uri, index) => uris.indexOf(uri) < index));
      this.rivals.set(scope, rivals);
    }
    return rivals;
  }
}
