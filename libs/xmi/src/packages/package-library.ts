/** Finds the definitions of packages, and of everything that they refer to, in files and plug-ins. */
import { posix } from "node:path";
import type { Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { BUILT_IN_FILES, builtInPackage } from "../ecore/built-in-packages.js";
import type { Element } from "../ecore/element.js";
import { pathAt, rankByPath, splitReference } from "../ecore/locations.js";
import type { Document } from "../ecore/parse-document.js";
import { describePackages, packagesOf } from "../ecore/read-packages.js";
import { Faults } from "../errors/faults.js";
import type { Definitions } from "./definitions.js";
import type { PluginRegistry } from "./plugin-registry.js";

/** The file that asks for a package. Its path decides among several files that define the package. */
export interface Requester {
  readonly path: string;
  /** The location that the file gives for the package. */
  readonly location?: string;
}

/** The references from which a package's descriptor is built. Those of operations and annotations are not needed. */
const TYPE_REFERENCES = ["eType", "eSuperTypes", "eClassifier", "eTypeParameter", "eOpposite", "eKeys"];

export class PackageLibrary {
  /**
   * The aliases that plug-ins declare for packages, mapped to the packages' own URIs. It has only those that were asked
   * for.
   */
  readonly aliases = new Map<string, string>();
  /** The errors of files that were searched and could not be read. */
  private readonly faults = new Faults();
  private readonly files: Definitions[] = [];
  private readonly documents = new Map<string, Document>();
  private readonly followed = new Set<Document>();
  private readonly referenced = new Map<string, Element>();

  constructor(readonly plugins: PluginRegistry) {}

  /** Adds a file that is searched before any plug-in. */
  add(file: Definitions): void {
    this.files.push(file);
  }

  /** Whether one of the added files seems to define a namespace. */
  mentions(nsUri: string): boolean {
    return this.files.some(({ nsUris }) => nsUris.has(nsUri));
  }

  /** Adds files, and returns all of their packages. */
  packagesIn(files: readonly Definitions[], faults: Faults): Element[] {
    this.files.push(...files);
    return files.flatMap((file) => faults.attempt(() => packagesOf(this.parse(file))) ?? []);
  }

  /** Returns the definition of a package. The URI may be an alias. */
  async find(nsUri: string, { path, location }: Requester): Promise<Element | undefined> {
    const [file = "", fragment = ""] = location?.includes("#") ? splitReference(location) : [location];
    const wanted = file === "" ? path : pathAt(file, path);
    const distance = (other: Definitions): number => posix.relative(wanted, other.path).length;
    const defining = this.files.filter(({ nsUris }) => nsUris.has(nsUri)).sort((a, b) => distance(a) - distance(b));
    const own = this.firstIn([...rankByPath(wanted, defining).flat(), ...defining], nsUri, fragment);
    if (own) return own;
    const declared = await this.plugins.find(nsUri);
    if (!declared)
      return file === "" ? undefined : this.firstIn(await this.plugins.filesAt(file, path), nsUri, fragment);
    const element = this.firstIn([declared.definitions], declared.nsUri, "");
    if (element && declared.nsUri !== nsUri) this.aliases.set(nsUri, declared.nsUri);
    return element;
  }

  /** Returns the descriptors of some outermost packages, and of the packages that they depend on and `known` lacks. */
  async describe(packages: readonly Element[], known: Metamodel): Promise<pb.Package[]> {
    for (const { place } of packages) await this.follow(this.documents.get(place.file), known);
    const library = {
      documents: this.documents.values(),
      package: (nsUri: string) => this.referenced.get(nsUri),
      normalize: (uri: string) => this.aliases.get(uri) ?? (known.package(uri) ? uri : this.plugins.normalize(uri)),
    };
    return describePackages(packages, library, known);
  }

  /** Reports the files and plug-ins that could not be searched, because any of them may hold what was not found. */
  reportUnreadable(faults: Faults): void {
    faults.addAll(this.faults);
    faults.addAll(this.plugins.faults);
  }

  private firstIn(files: readonly Definitions[], nsUri: string, fragment: string): Element | undefined {
    for (const file of files) {
      const document = this.faults.attempt(() => this.parse(file));
      const defined = document?.packages.flatMap((root) => root.packageTree).filter((x) => x.nsUri === nsUri) ?? [];
      const element = defined.find((candidate) => candidate === document?.ids.get(fragment)) ?? defined[0];
      if (element) return element;
    }
    return undefined;
  }

  /** Parses a file only once, even if it was both given directly and found as part of a plug-in. */
  private parse(file: Definitions): Document {
    const document = this.documents.get(file.file.name) ?? file.document;
    this.documents.set(document.name, document);
    return document;
  }

  /** Parses every file that a document's references may lead to, so that they can then be resolved synchronously. */
  private async follow(document: Document | undefined, known: Metamodel): Promise<void> {
    if (!document || this.followed.has(document)) return;
    this.followed.add(document);
    for (const location of locationsIn(document.roots.concat(document.packages))) {
      if (location === "" || known.package(location) || builtInPackage(location)) continue;
      for (const target of await this.documentsAt(location, document.path)) await this.follow(target, known);
    }
  }

  private async documentsAt(location: string, base: string): Promise<(Document | undefined)[]> {
    const path = pathAt(location, base);
    const parse = (file: Definitions): Document | undefined => this.faults.attempt(() => this.parse(file));
    const exact = this.files.find((file) => posix.normalize(file.path) === path);
    if (exact) return [parse(exact)];
    if (BUILT_IN_FILES.has(posix.basename(path))) return [];
    const isFile = !location.includes(":") || /^(?:platform|pathmap|file):/.test(location);
    const element = isFile && !this.mentions(location) ? undefined : await this.find(location, { path: base });
    if (element) {
      this.referenced.set(element.nsUri, element);
      return [this.documents.get(element.place.file)];
    }
    return [...rankByPath(path, this.files).flat(), ...(await this.plugins.filesAt(location, base))].map(parse);
  }
}

function locationsIn(elements: readonly Element[], locations = new Set<string>()): Set<string> {
  for (const { type, href, values, contents } of elements) {
    if (type === "" || type === "EOperation" || type === "EAnnotation") continue;
    const uris = [...TYPE_REFERENCES.flatMap((feature) => values.get(feature) ?? []), ...(href ? [href] : [])];
    for (const uri of uris) locations.add(splitReference(uri)[0]);
    for (const children of contents.values()) locationsIn(children, locations);
  }
  return locations;
}
