import { CONTAINER, CONTENTS, joinPath, ROOT_ID, splitPath } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { fileContent, setFileContent } from "../content/file-content.js";
import type { LargeObject } from "../content/large-object.js";
import { Edit, requireWritable } from "./edit.js";
import { HANDLE, handleOf, type Handle, type Permission } from "./handle.js";
import { createObject, instanceOf, type ModelObject } from "./instance.js";
import { listInstance, type ModelList } from "./list.js";
import type { ClassName, Creatable, InitialValues, Instance } from "./class-names.js";
import type { Contents } from "../api/view-core.js";
import { nameOf, namesOf, placeNode } from "../sync/paths.js";

export interface CallOptions {
  readonly signal?: AbortSignal;
}

abstract class BaseNode {
  /** Views make nodes: use `getNode`, `createResource` and their like. */
  /** @internal */
  constructor(handle: unknown) {
    Object.defineProperty(this, HANDLE, { value: handle });
  }

  get id(): string {
    return handleOf(this).id;
  }

  get name(): string {
    return nameOf(handleOf(this).read());
  }

  get path(): string {
    handleOf(this).read();
    return joinPath(namesOf(handleOf(this)));
  }

  get permission(): Permission {
    return handleOf(this).permission;
  }

  /** Moves or renames it, creating missing folders. It keeps its id. */
  async moveTo(path: string, options: CallOptions = {}): Promise<void> {
    const handle = movable(this);
    await placeNode(viewOf(handle), handle, splitPath(path), options.signal);
  }

  /** Deletes it with everything below it. */
  delete(): void {
    const handle = movable(this);
    handle.view?.options.pathCache?.clear();
    new Edit().set(handle, CONTAINER, undefined);
  }
}

export class Folder extends BaseNode {
  readonly kind = "folder";

  /** Its nodes, by name. Resources come without their contents. */
  async list(options: CallOptions = {}): Promise<Node[]> {
    const handle = handleOf(this);
    const view = viewOf(handle);
    if (handle.base) await view.timeline.load(() => ({ ids: [handle.id], folderDepth: 1 }), options.signal);
    const nodes = view.nodesIn(handle).map((node) => instanceOf(node) as Node);
    return nodes.sort((a, b) => (a.name < b.name ? -1 : 1));
  }
}

export class Resource extends BaseNode {
  readonly kind = "resource";

  /** Its root objects. */
  get contents(): ModelList<ModelObject> {
    handleOf(this).read();
    return listInstance(handleOf(this), CONTENTS);
  }

  /** A TRANSIENT object that can be put into this resource, or into any other of its view. */
  create<Name extends ClassName>(className: Creatable<Name>, values?: InitialValues<Name>): Instance<Name>;
  create(className: string, values: Readonly<Record<string, unknown>> = {}): unknown {
    return createObject(viewOf(handleOf(this)).source.metamodel.requireClass(className), values);
  }
}

abstract class FileNode<Given> extends BaseNode {
  /** Read when it is used: `await file.content.text()`. */
  get content(): LargeObject {
    return fileContent(handleOf(this));
  }

  set content(content: LargeObject | Given) {
    setFileContent(handleOf(this), content);
  }
}

export class TextFile extends FileNode<string> {
  readonly kind = "textFile";
}

export class BinaryFile extends FileNode<Uint8Array> {
  readonly kind = "binaryFile";
}

export type Node = Folder | Resource | TextFile | BinaryFile;

function movable(node: BaseNode): Handle {
  const handle = handleOf(node);
  requireWritable(handle);
  if (handle.id === ROOT_ID) throw new OrreryError("INVALID_ARGUMENT", "The root folder cannot be moved or deleted.");
  return handle;
}

function viewOf(node: Handle): Contents {
  node.read();
  if (node.view) return node.view;
  throw new OrreryError("DELETED", "This node has been deleted. Create a new one.");
}
