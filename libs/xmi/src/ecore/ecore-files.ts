import { posix } from "node:path";
import { RESOURCE_URI, type Metamodel } from "@orrery/model";
import { pb } from "@orrery/protocol";
import { invalidFile } from "../errors/invalid-file.js";
import { decodeEscapes } from "../syntax/uri.js";
import { BUILT_IN_FILES, builtInPackage } from "./built-in-packages.js";
import { Element } from "./element.js";
import { pathAt, rankByPath, sharedEnd, splitReference } from "./locations.js";
import type { Document } from "./parse-document.js";

/**
 * The number of names in `PLUGIN/model/a.ecore`. A path that shares this many trailing names with a file names that
 * file.
 */
const PLUGIN_PATH = 3;

/** The part of the repository's own package that a metamodel may use. */
const LARGE_TYPES = pb.Package.fromPartial({
  nsUri: RESOURCE_URI,
  name: "resource",
  dataTypes: [
    { name: "LargeText", kind: pb.ValueKind.LARGE_TEXT },
    { name: "LargeBinary", kind: pb.ValueKind.LARGE_BINARY },
  ],
});

/** The files that references may lead into. A package is taken from them only if something refers to it. */
export interface Library {
  readonly documents: Iterable<Document>;
  package(nsUri: string): Element | undefined;
  /** Resolves a URI that is an alias or is mapped. Any other URI is returned unchanged. */
  normalize(uri: string): string;
}

type Contents = Pick<Document, "roots" | "ids">;

/** Resolves the references among a set of .ecore files and the packages that are already known. */
export class EcoreFiles {
  /**
   * The packages to describe, by namespace URI. Each comes before its nested packages. The map grows as references are
   * resolved.
   */
  readonly packages = new Map<string, Element>();
  private readonly documents: ReadonlyMap<string, Document>;
  private readonly outlines = new Map<string, Element>();
  private readonly namedChildren = new Map<Element, Map<string, Element[]>>();
  private readonly candidates = new Map<string, Contents[][]>();

  constructor(
    packages: readonly Element[],
    private readonly library: Library,
    private readonly known: Metamodel,
  ) {
    this.documents = new Map(Array.from(library.documents, (document) => [document.name, document]));
    for (const root of packages) this.adoptContents(root);
    for (const root of packages) if (!root.container) this.addPackage(root);
  }

  /** Returns the objects that an element's reference names. */
  targets(element: Element, feature: string): Element[] {
    const targets = (element.values.get(feature) ?? []).map((uri) => this.resolve(element, uri));
    for (const target of targets) this.require(target);
    return targets;
  }

  /** Returns a package of the files, or the outline of a known or built-in package. */
  package(nsUri: string): Element | undefined {
    return this.packages.get(nsUri) ?? this.outline(nsUri);
  }

  knownDescriptor(nsUri: string): pb.Package | undefined {
    return nsUri === RESOURCE_URI ? LARGE_TYPES : (this.known.package(nsUri) ?? builtInPackage(nsUri));
  }

  /** Attaches the contained classifiers and packages that are written in another file. */
  private adoptContents(owner: Element): void {
    for (const children of [owner.children("eClassifiers"), owner.children("eSubpackages")]) {
      children.forEach((child, index) => {
        if (child.href === undefined) {
          this.adoptContents(child);
          return;
        }
        const target = this.resolve(child, child.href);
        if (target.container || target === owner.outermost) {
          throw invalidFile(
            child.place,
            `${child.href} is contained elsewhere, or contains this. Remove one of the two.`,
          );
        }
        target.container = owner;
        children[index] = target;
        this.namedChildren.delete(owner);
        this.adoptContents(target);
      });
    }
  }

  private addPackage(element: Element): void {
    // EMF allows a package without a URI, such as ATL's helper packages. Its URI is derived from its neighbour's.
    if (element.nsUri === "") {
      const neighbour = element.container ?? this.documents.get(element.place.file)?.packages.find((x) => x.nsUri);
      element.addValue("nsURI", neighbour ? `${neighbour.nsUri}/${element.name}` : element.name);
    }
    const { nsUri } = element;
    const other = this.packages.get(nsUri);
    if (other) throw invalidFile(element.place, `${other.place.file} defines ${nsUri} too. Give only one of them.`);
    this.packages.set(nsUri, element);
    for (const nested of element.children("eSubpackages")) this.addPackage(nested);
  }

  /** Adds the package of a reference's target from the library, unless it has been added or is already known. */
  private require({ outermost }: Element): void {
    const { type, nsUri } = outermost;
    if (type !== "EPackage" || this.packages.has(nsUri) || this.knownDescriptor(nsUri)) return;
    this.adoptContents(outermost);
    this.addPackage(outermost);
  }

  private resolve(from: Element, uri: string): Element {
    const [location, fragment] = splitReference(uri);
    const key = `${from.place.file}#${location}`;
    const ranks = this.candidates.get(key) ?? this.candidatesAt(location, this.documents.get(from.place.file));
    this.candidates.set(key, ranks);
    for (const rank of ranks) {
      // A class whose supertype has the same name in another file cannot be referring to itself.
      const found = rank
        .flatMap((contents) => this.find(contents, fragment) ?? [])
        .filter((x) => x !== from || !location);
      const [target] = found;
      if (!target) continue;
      if (found.every(({ outermost }) => outermost.nsUri === target.outermost.nsUri)) return target;
      const files = found.map(({ place }) => place.file).join(" and ");
      throw invalidFile(
        from.place,
        `${uri} could be in ${files}. Give only one, or keep each in its plug-in's folder.`,
      );
    }
    const isOwn = (contents: Contents): boolean => location !== "" && contents === this.documents.get(from.place.file);
    if (ranks.flat().every(isOwn)) {
      throw invalidFile(from.place, `${uri} is in no file or registered package. Give its .ecore file too.`);
    }
    throw invalidFile(from.place, `There is nothing at ${uri}. Correct the reference.`);
  }

  /**
   * Returns the contents that a URI without its fragment may name, in groups of equal likelihood, the likeliest first.
   */
  private candidatesAt(written: string, from: Document | undefined): Contents[][] {
    if (!from) return [];
    if (written === "") return [[from]];
    const location = this.library.normalize(written);
    const alone = (root: Element | undefined): Contents[] => (root ? [{ roots: [root], ids: new Map() }] : []);
    const byUri = this.package(location) ?? this.library.package(location);
    if (byUri) {
      // As in EMF, a namespace URI stands for the whole file of its package.
      const file = this.documents.get(byUri.place.file);
      if (file?.roots.includes(byUri.outermost)) return [[file]];
      return [alone(file ? byUri.outermost : this.outermostOutline(location))];
    }
    const path = pathAt(location, from.path);
    const documents = [...this.documents.values()];
    const exact = documents.find((document) => document.path === path);
    if (exact) return [[exact]];
    const builtIn = BUILT_IN_FILES.get(posix.basename(path));
    if (builtIn) return [alone(this.outline(builtIn))];
    // The repository does not know which file a package came from, but a file is usually named after its package.
    const stem = posix.parse(path).name.toLowerCase();
    const registered = this.known.packages
      .filter(({ parent, name }) => !parent && name.toLowerCase() === stem)
      .filter(({ nsUri }) => !from.packages.some((own) => own.nsUri === nsUri))
      .flatMap(({ nsUri }) => alone(this.outline(nsUri)));
    const ranks = rankByPath(path, documents);
    if (ranks[0]?.includes(from) && ranks[0].length === 1 && sharedEnd(path, from.path) >= PLUGIN_PATH) return [[from]];
    const others = ranks.map((rank) => rank.filter((document) => document !== from));
    return [...others, registered, sharedEnd(path, from.path) > 0 ? [from] : []];
  }

  private find({ roots, ids }: Contents, fragment: string): Element | undefined {
    if (!fragment.startsWith("/")) return ids.get(fragment);
    const [, root = "", ...segments] = fragment.split("/");
    return segments.reduce((element, segment) => element && this.step(element, segment), roots[Number(root)]);
  }

  /** Follows one path segment: `@feature.index`, `@feature[name='x']`, a name, or `name.count` among equal names. */
  private step(element: Element, segment: string): Element | undefined {
    const [, feature, index = "0", key] = /^@(\w+)(?:\.(\d+)|\[name='(.*)'\])?$/.exec(segment) ?? [];
    if (feature !== undefined) {
      const children = element.children(feature);
      return key === undefined ? children[Number(index)] : children.find(({ name }) => name === decodeEscapes(key));
    }
    let named = this.namedChildren.get(element);
    if (!named) {
      named = new Map();
      for (const child of [...element.contents.values()].flat()) {
        named.set(child.name, [...(named.get(child.name) ?? []), child]);
      }
      this.namedChildren.set(element, named);
    }
    const [, name = segment, count = "0"] = /^(.*)\.(\d+)$/.exec(segment) ?? [];
    return named.get(decodeEscapes(name))?.[Number(count)] ?? named.get(decodeEscapes(segment))?.[0];
  }

  private outermostOutline(nsUri: string): Element | undefined {
    const parent = this.known.package(nsUri)?.parent;
    return parent ? this.outermostOutline(parent) : this.outline(nsUri);
  }

  /** Returns a known package as elements, with just enough detail to resolve references into it. */
  private outline(nsUri: string): Element | undefined {
    const descriptor = this.outlines.has(nsUri) ? undefined : this.knownDescriptor(nsUri);
    if (!descriptor) return this.outlines.get(nsUri);
    const named = (type: string, name: string, owner?: Element, feature = ""): Element => {
      const element = new Element(type, { file: nsUri, line: 1, column: 1 });
      element.addValue("name", name);
      owner?.addChild(feature, element);
      return element;
    };
    const outline = named("EPackage", descriptor.name);
    outline.addValue("nsURI", nsUri);
    this.outlines.set(nsUri, outline);
    for (const type of descriptor.classes) {
      const element = named("EClass", type.name, outline, "eClassifiers");
      for (const { name } of type.features) named("EStructuralFeature", name, element, "eStructuralFeatures");
    }
    for (const { name } of descriptor.dataTypes) named("EDataType", name, outline, "eClassifiers");
    for (const nested of this.known.packages.filter(({ parent }) => parent === nsUri)) {
      const element = this.outline(nested.nsUri);
      if (element) outline.addChild("eSubpackages", element);
    }
    return outline;
  }
}
