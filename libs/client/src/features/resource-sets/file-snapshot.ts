import { CONTENTS, idOf, listOf, type Metamodel, type Revision, type State } from "@orrery/model";
import { Document, writeDocument, type WriteOptions } from "@orrery/xmi";
import type { Handle } from "../../objects/handle.js";
import { objectsIn, withTargets } from "./states.js";

/** Files as `@orrery/xmi` reads and writes them, in one state: as they were saved, or as they are now. */
export class FileSnapshot {
  readonly objects = new Map<string, Revision>();
  readonly documents = new Map<Handle, Document>();
  private readonly owners = new Map<string, Document>();

  /** `paths` gives the resource and the path of each file. */
  constructor(paths: Iterable<readonly [Handle, string]>, stateOf: (handle: Handle) => State | undefined) {
    for (const [resource, path] of paths) {
      const roots = listOf(stateOf(resource) as State, CONTENTS).toArray() as Handle[];
      const document = new Document(path, roots.map(idOf), (id) => this.objects.get(id));
      this.documents.set(resource, document);
      for (const object of objectsIn(resource, stateOf)) {
        this.objects.set(object.id, revisionOf(object, stateOf(object) as State));
        this.owners.set(object.id, document);
      }
    }
  }

  has(id: string): boolean {
    return this.objects.has(id);
  }

  textOf(resource: Handle, metamodel: Metamodel, options: WriteOptions): string {
    const document = this.documents.get(resource) as Document;
    return writeDocument(document, (id) => this.owners.get(id) as Document, metamodel, options);
  }
}

export function revisionOf({ id }: Handle, { class: type, values }: State): Revision {
  return withTargets({ id, class: type, version: 0, values }, idOf);
}
