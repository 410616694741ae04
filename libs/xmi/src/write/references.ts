/** Spells the references of one file, following its layout. */
import {
  ECORE_URI,
  ExternalReference,
  listOf,
  UNWRITTEN,
  Entry,
  sameValue,
  type Feature,
  type Value,
} from "@orrery/model";
import type { Document } from "../document/document.js";
import { FILE, keyOf } from "../layout/aspects.js";
import type { Layout } from "../layout/layout.js";
import { fragmentStyle, linkAspect, linkTypeAspect, reachOfBoth, type Reach } from "../layout/links.js";
import { type LinkForm } from "../document/written-reference.js";
import { kindOf } from "../mapping/annotations.js";
import type { Targets } from "../document/targets.js";
import { relativeUri, resolvePath, splitUri } from "../syntax/uri.js";

const FORMS: readonly string[] = ["id", "hash", "href", "idref", "text"] satisfies LinkForm[];

export class References {
  /**
   * The default for a file without an example. Ecore's files, and others that wrap lines, have all links in attributes.
   */
  private readonly inAttributes: boolean;
  /** Maps the URIs in attribute values to the ids of the nodes that they named. */
  private readonly nodes = new Map<string, string>();
  /** The objects that have already been written. They are tracked only if several objects share an id. */
  private readonly passed = new Set<string>();

  constructor(
    private readonly document: Document,
    private readonly targets: Targets,
    private readonly layout: Layout,
    private readonly mapped: boolean,
    private readonly pathOfNode: (id: string) => string | undefined,
  ) {
    const example = layout.choice("local", "") || layout.choice("remote", "");
    const isEcore = document.roots.every((root) => document.stateOf(root).class.package.nsUri === ECORE_URI);
    this.inAttributes = example === "" ? isEcore || Boolean(layout.setting("width")) : example === "hash";
    for (const note of layout.notes) if (note.kind === "file") this.nodes.set(note.uri, note.node);
  }

  /** Returns the form in which all of an object's values of one feature are written. */
  formOf(id: string, feature: Feature, values: readonly Value[]): LinkForm {
    const reach = values.map((value) => this.reachOf(value)).reduce(reachOfBoth, "local");
    const chosen = this.layout.choice(linkAspect(feature, reach, this.mapped), keyOf(feature), id);
    const form = FORMS.includes(chosen) ? (chosen as LinkForm) : this.usualForm(feature, reach);
    if (form === "href" || reach === "local") return form;
    const isWord = (value: Value): boolean =>
      !(value instanceof ExternalReference) ||
      /^[^\s#]+#\S*$/.test(value.uri) ||
      (chosen !== "" && /^#\S+$/.test(value.uri));
    if (!values.every(isWord) || (form === "idref" && reach === "remote")) return "href";
    return form === "id" && reach === "remote" ? "hash" : form;
  }

  /** Returns the text for a target in the given form, without its type. */
  textOf(id: string, value: Value, form: LinkForm): string {
    const uri = value instanceof ExternalReference ? value.uri : this.uriOf(id, value as string, form);
    return form !== "href" && form !== "hash" && uri.startsWith("#") ? uri.slice(1) : uri;
  }

  /** Records that an object's attributes have been written. */
  pass(id: string): void {
    if (!this.layout.canonical && this.document.hasSharedIds) this.passed.add(id);
  }

  /**
   * Returns the target's class as `NS_URI#Name`, if the link should name it. `isBare` says that the link is a fragment
   * in an attribute.
   */
  typeOf(id: string, feature: Feature, value: Value, isBare = false): string | undefined {
    const { layout } = this;
    if (isBare) {
      const hasType = typeof value === "string" && layout.choice("localLinkType", keyOf(feature), id) === "yes";
      return hasType ? this.document.stateOf(value).class.qualifiedName : undefined;
    }
    if (layout.canonical) return this.targets.classOf(feature, value);
    if (value instanceof ExternalReference) return value.className || undefined;
    const className = this.document.stateOf(value as string).class.qualifiedName;
    const aspect = linkTypeAspect(feature, className);
    // A schema does not allow a type in a reference.
    const isMapped = this.mapped && kindOf(feature) !== undefined && !feature.containment;
    const usual = !isMapped && (aspect === "abstractLinkType" || writesAllTypes(layout));
    const chosen = layout.choice(aspect, keyOf(feature), id);
    return chosen === "yes" || (chosen === "" && usual) ? className : undefined;
  }

  /**
   * Whether an end of a two-way reference is left out. The layout must say so, and the other end must be written in
   * this file.
   */
  omits(id: string, feature: Feature, values: readonly Value[]): boolean {
    const { opposite } = feature;
    if (!opposite?.stored || opposite.descriptor.transient || feature.containment || feature.container) return false;
    const isOmitted = (end: Feature, at: string): boolean => this.layout.choice("omitted", keyOf(end), at) === "yes";
    if (values.length === 0 || !isOmitted(feature, id)) return false;
    const end = new Entry(opposite, id);
    return values.every(
      (target) =>
        this.targets.isLocal(target) &&
        !isOmitted(opposite, target) &&
        listOf(this.document.stateOf(target), UNWRITTEN).findIndex((entry) => sameValue(entry, end)) < 0,
    );
  }

  /** Updates a URI from an attribute value or a schema location, if its file or this file has been renamed. */
  follow(uri: string): string {
    const [file] = splitUri(uri);
    const node = this.nodes.get(file);
    const path = node && this.pathOfNode(node);
    if (!path || resolvePath(this.document.path, file) === path) return uri;
    return relativeUri(this.document.path, path) + uri.slice(file.length);
  }

  private reachOf(value: Value): Reach {
    if (value instanceof ExternalReference) return value.uri.startsWith("#") ? "unresolved" : "remote";
    return this.targets.isLocal(value) ? "local" : "remote";
  }

  private usualForm(feature: Feature, reach: Reach): LinkForm {
    const kind = this.mapped ? kindOf(feature) : undefined;
    if (kind === "element" && !feature.containment) return "text";
    if (feature.containment || feature.group) return "href";
    if (this.inAttributes) return "hash";
    return reach === "local" || kind === "attribute" ? "id" : "href";
  }

  private uriOf(id: string, target: string, form: LinkForm): string {
    const { layout } = this;
    const { document, uri } = this.targets.fileOf(target);
    const key = uri || FILE;
    const written = uri !== "" || form === "href" ? layout.choice("file", key, id) : "";
    const file = written !== "" && resolvePath(this.document.path, written) === document.path ? written : uri;
    const style = layout.choice("fragments", key, id);
    const shared =
      style === "" && uri === "" && (form === "id" || form === "hash") ? this.sharedIdOf(target) : undefined;
    return `${file}#${shared ?? document.fragmentOf(target, fragmentStyle(style, form))}`;
  }

  /**
   * Returns a shared id if a reader would resolve it to this target. A reader takes the last holder that it has seen,
   * or else the last of all.
   */
  private sharedIdOf(target: string): string | undefined {
    const id = this.layout.canonical || !this.document.hasSharedIds ? undefined : this.document.idOf(target);
    const holders = id === undefined ? undefined : this.document.holdersOf(id);
    if (id === undefined || !holders) return undefined;
    const met = holders.findLast((holder) => this.passed.has(holder)) ?? this.document.find(id);
    return met === target ? id : undefined;
  }
}

/** Whether every object's type is written. UML's and GMF's files, which name types with XMI's attribute, do that. */
export function writesAllTypes(layout: Layout): boolean {
  const example = layout.choice("childType", "") || layout.choice("sameLinkType", "");
  return example === "" ? layout.choice("typeAttribute", "") === "xmi" : example === "yes";
}
