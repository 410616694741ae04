import type { State } from "@orrery/model";
import type { OrreryError } from "@orrery/protocol";
import { Document } from "../document/document.js";
import { Faults } from "../errors/faults.js";
import { invalidFile, type FilePlace } from "../errors/invalid-file.js";
import type { NewObject, ParsedFile } from "../parsed/parsed-file.js";
import { isModelElement, namingReferenceOf } from "../document/segments.js";
import { resolvePath, splitUri } from "../syntax/uri.js";
import type { WrittenReference } from "../document/written-reference.js";
import type { StoredObjects } from "./stored-objects.js";

interface Found {
  readonly object: string;
  readonly path: string;
}

/**
 * The size of the cache of resolved URIs. A few objects tend to get most references, so caching all would cost more
 * than it saves.
 */
const REMEMBERED_URIS = 4096;

/** Resolves URIs, first among the parsed files and then in the repository. */
export class Resolver {
  /** The objects of the parsed files, by id. */
  readonly objects = new Map<string, NewObject>();
  readonly documents: readonly Document[];
  private readonly byPath: ReadonlyMap<string, Document>;
  private documentsByObject: Map<string, Document> | undefined;

  constructor(
    readonly files: readonly ParsedFile[],
    existing: readonly Document[],
    private readonly stored: StoredObjects,
  ) {
    for (const file of files) for (const object of file.objects) this.objects.set(object.id, object);
    this.documents = files.map(({ path, roots }) => new Document(path, roots, (id) => this.stateOf(id)));
    this.byPath = new Map([...existing, ...this.documents].map((document) => [document.path, document]));
  }

  find(base: string, uri: string): Found | undefined {
    const [file, fragment] = splitUri(uri);
    const document = this.byPath.get(resolvePath(base, file) ?? "");
    const object = fragment === undefined ? undefined : document?.find(fragment);
    return document && object !== undefined ? { object, path: document.path } : undefined;
  }

  /**
   * Sets the target of each reference that has one. If it throws, the error names the first broken reference of each
   * file.
   */
  resolve(): void {
    // Resolve naming references first, because some fragments consist of the names of their targets.
    const isNaming = ({ source, feature }: WrittenReference): boolean =>
      !feature.many && namingReferenceOf(this.stateOf(source).class) === feature;
    for (const { path, references } of this.files.filter((file) => this.hasNamedObjects(file))) {
      for (const reference of references.filter(isNaming)) reference.target = this.find(path, reference.uri)?.object;
    }
    const faults = new Faults();
    for (const file of this.files) {
      const found = new Map<string, Found | null>();
      for (const reference of file.references) {
        reference.target = undefined;
        const { uri, feature, bare } = reference;
        let first = found.get(uri);
        if (first === undefined) {
          if (found.size === REMEMBERED_URIS) found.clear();
          first = this.find(file.path, uri) ?? null;
          found.set(uri, first);
        }
        const target = this.lastHolder(file, reference) ?? first;
        const type = target && this.stateOf(target.object).class;
        if (target && type && (!feature.targetClass || type.isA(feature.targetClass))) {
          reference.target = target.object;
          reference.targetPath = target.path;
        } else if (bare && !reference.optional && !this.isComputed(file, uri)) {
          const what = type ? `a ${type.name} and not a ${feature.targetClass?.name}` : "not in the file";
          faults.add(faultAt(file, reference, `${feature.name} refers to "${uri.slice(1)}", which is ${what}.`));
          break;
        }
      }
    }
    faults.throwAny();
  }

  /** Returns the document at a path, if it is one of the files or a document that they refer to. */
  documentAt(path: string): Document | undefined {
    return this.byPath.get(path);
  }

  /** Returns the document that holds an object, if it is one of the files or a document that they refer to. */
  documentOf(id: string): Document | undefined {
    this.documentsByObject ??= new Map(
      [...this.byPath.values()].flatMap((document) => document.objects.map((object) => [object, document])),
    );
    return this.documentsByObject.get(id);
  }

  private hasNamedObjects({ objects }: ParsedFile): boolean {
    return objects.some((object) => namingReferenceOf(object.class));
  }

  /**
   * Whether a URI is a path of names that only a tool's generated code can resolve. That is so outside Ecore's own
   * files.
   */
  private isComputed({ roots }: ParsedFile, uri: string): boolean {
    return /^#\/\d*(\/@[^/]*)*\/[^@/]/.test(uri) && !roots.some((root) => isModelElement(this.stateOf(root).class));
  }

  /** Resolves an id that several objects have. EMF takes the last such object that precedes the reference. */
  private lastHolder({ path }: ParsedFile, { uri, bare, mark }: WrittenReference): Found | undefined {
    const holders = bare ? this.byPath.get(path)?.holdersOf(uri.slice(1)) : undefined;
    const object = holders?.findLast((id) => (this.objects.get(id) as NewObject).mark < mark);
    return object === undefined ? undefined : { object, path };
  }

  stateOf(id: string): State {
    return this.objects.get(id) ?? (this.stored.get(id) as State);
  }
}

export function placeOf({ source }: ParsedFile, { mark, attribute }: WrittenReference): FilePlace {
  return source.place(source.startOf(mark, attribute));
}

export function faultAt(file: ParsedFile, reference: WrittenReference, cause: string): OrreryError {
  return invalidFile(placeOf(file, reference), cause);
}
