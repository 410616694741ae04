import { posix } from "node:path";
import { RESOURCE_URI, type Metamodel } from "@orrery/model";
import { pb } from "@orrery/protocol";
import { invalidFile } from "../invalid-file.js";
import { BUILT_IN_FILES, builtInPackage } from "./built-in-packages.js";
import { Element } from "./element.js";
import { parseDocument, type Document } from "./parse-document.js";

/** What a metamodel may use of the repository's own package. */
const LARGE_TYPES = pb.Package.fromPartial({
  nsUri: RESOURCE_URI,
  name: "resource",
  dataTypes: [
    { name: "LargeText", kind: pb.ValueKind.LARGE_TEXT },
    { name: "LargeBinary", kind: pb.ValueKind.LARGE_BINARY },
  ],
});

/** Some .ecore files and the packages that are known already, and the references among them. */
export class Workspace {
  /** The files' packages by namespace URI, each before those nested in it. */
  readonly packages = new Map<string, Element>();
  private readonly documents = new Map<string, Document>();
  private readonly outlines = new Map<string, Element>();
  private readonly namedChildren = new Map<Element, Map<string, Element[]>>();

  constructor(
    files: readonly { name: string; text: string }[],
    private readonly known: Metamodel,
  ) {
    for (const { name, text } of files) this.documents.set(name, parseDocument(name, text));
    const roots = [...this.documents].flatMap(([file, document]) => {
      const packages = document.roots.filter(({ type }) => type === "EPackage");
      if (packages.length > 0) return packages;
      throw invalidFile({ file, line: 1, column: 1 }, "It holds no EPackage. Give an .ecore file as the metamodel.");
    });
    for (const root of roots) this.adoptContents(root);
    for (const root of roots) if (!root.container) this.addPackage(root, roots);
  }

  /** The objects that a reference names. */
  targets(element: Element, feature: string): Element[] {
    return (element.values.get(feature) ?? []).map((uri) => this.resolve(element, uri));
  }

  /** A package of the files, or the outline of a known or built-in one. */
  package(nsUri: string): Element | undefined {
    return this.packages.get(nsUri) ?? this.outline(nsUri);
  }

  knownDescriptor(nsUri: string): pb.Package | undefined {
    return nsUri === RESOURCE_URI ? LARGE_TYPES : (this.known.package(nsUri) ?? builtInPackage(nsUri));
  }

  /** Puts classifiers and packages that are written in another file in their place. */
  private adoptContents(owner: Element): void {
    for (const children of [owner.children("eClassifiers"), owner.children("eSubpackages")]) {
      children.forEach((child, index) => {
        if (child.href === undefined) {
          this.adoptContents(child);
          return;
        }
        const target = this.resolve(child, child.href);
        let outermost = owner;
        while (outermost.container) outermost = outermost.container;
        if (target.container || target === outermost) {
          throw invalidFile(
            child.place,
            `${child.href} is contained elsewhere, or contains this. Remove one of the two.`,
          );
        }
        target.container = owner;
        children[index] = target;
        this.namedChildren.delete(owner);
      });
    }
  }

  private addPackage(element: Element, roots: readonly Element[]): void {
    // EMF lets a package do without a URI, as ATL's helper packages do. It is named after its neighbour.
    if (!element.text("nsURI")) {
      const neighbour =
        element.container ?? roots.find((root) => root.place.file === element.place.file && root.text("nsURI"));
      element.addValue("nsURI", neighbour ? `${neighbour.text("nsURI") ?? ""}/${element.name}` : element.name);
    }
    const nsUri = element.text("nsURI") ?? "";
    const other = this.packages.get(nsUri);
    if (other) throw invalidFile(element.place, `${other.place.file} defines ${nsUri} too. Give only one of them.`);
    this.packages.set(nsUri, element);
    for (const nested of element.children("eSubpackages")) this.addPackage(nested, roots);
  }

  private resolve(from: Element, uri: string): Element {
    // A namespace URI may itself have a "#".
    const hash = uri.lastIndexOf("#");
    const document = this.documentAt(uri.slice(0, Math.max(hash, 0)), from.place.file);
    if (!document)
      throw invalidFile(from.place, `${uri} is in no file or registered package. Give its .ecore file too.`);
    const target = this.find(document, uri.slice(hash + 1));
    if (!target) throw invalidFile(from.place, `There is nothing at ${uri}. Correct the reference.`);
    return target;
  }

  private documentAt(location: string, from: string): Document | undefined {
    if (location === "") return this.documents.get(from);
    const alone = (root: Element | undefined): Document | undefined => root && { roots: [root], ids: new Map() };
    const byUri = this.package(location);
    if (byUri) {
      // As in EMF, a namespace URI stands for the whole file of its package.
      const file = this.documents.get(byUri.place.file);
      return file ?? alone(this.outermostOutline(location));
    }
    const path = decode(location);
    const name = posix.basename(path);
    const files = [...this.documents.keys()].map((file) => ({
      file,
      path: posix.normalize(file.replaceAll("\\", "/")),
    }));
    const beside = posix.join(posix.dirname(from.replaceAll("\\", "/")), path);
    const builtIn = BUILT_IN_FILES.get(name);
    const exact = files.find((candidate) => candidate.path === beside);
    if (!exact && builtIn) return alone(this.outline(builtIn));
    const match = exact ?? only(files.filter((candidate) => posix.basename(candidate.path) === name));
    if (match) return this.documents.get(match.file);
    // The repository does not know which file a package came from, but a file is usually named after its package.
    const stem = posix.parse(name).name.toLowerCase();
    const registered = only(this.known.packages.filter((known) => !known.parent && known.name.toLowerCase() === stem));
    return registered && alone(this.outline(registered.nsUri));
  }

  private find({ roots, ids }: Document, fragment: string): Element | undefined {
    if (!fragment.startsWith("/")) return ids.get(fragment);
    const [, root = "", ...segments] = fragment.split("/");
    return segments.reduce((element, segment) => element && this.step(element, segment), roots[Number(root)]);
  }

  /** `@feature.index`, `@feature[name='x']`, a name, or `name.count` among equal names. */
  private step(element: Element, segment: string): Element | undefined {
    const [, feature, index = "0", key] = /^@(\w+)(?:\.(\d+)|\[name='(.*)'\])?$/.exec(segment) ?? [];
    if (feature !== undefined) {
      const children = element.children(feature);
      return key === undefined ? children[Number(index)] : children.find(({ name }) => name === decode(key));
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
    return named.get(decode(name))?.[Number(count)] ?? named.get(decode(segment))?.[0];
  }

  private outermostOutline(nsUri: string): Element | undefined {
    const parent = this.known.package(nsUri)?.parent;
    return parent ? this.outermostOutline(parent) : this.outline(nsUri);
  }

  /** As much of a known package as references need, in the form of a file's. */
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

function only<T>(candidates: readonly T[]): T | undefined {
  return candidates.length === 1 ? candidates[0] : undefined;
}

/** A "%" that starts no escape stands for itself. */
function decode(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll("%", ""), "hex").toString());
}
