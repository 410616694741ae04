import {
  CONTAINER,
  CONTENTS,
  joinPath,
  ROOT_ID,
  splitPath,
  TEXT_CONTENT,
  type Class,
  type Feature,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { LargeObject } from "../content/large-object.js";
import type { CallOptions } from "../transport/call-options.js";
import type { ClassName, Creatable, InitialValues, Instance } from "./class-names.js";
import { Edit, requireWritable } from "./edit.js";
import { HANDLE, handleOf, type Handle, type Owner } from "./handle.js";
import type { ModelList, ModelObject, Permission } from "./model-object.js";
import { nameOf, namesOf } from "./node-paths.js";
import { setFeature } from "./slots.js";

/** @internal How nodes get the instances of what they hold. Nodes are instances too, so this is handed to them. */
export interface Instances {
  of(handle: Handle): ModelObject;
  create(type: Class, values: Readonly<Record<string, unknown>>): ModelObject;
  get(handle: Handle, feature: Feature): unknown;
}

const INSTANCES = Symbol("orrery.instances");

abstract class BaseNode {
  /** @internal */
  declare protected readonly [INSTANCES]: Instances;

  /** @internal */
  constructor(handle: Handle, instances: Instances) {
    // Neither property is enumerable, so printing or comparing a node does not go into the view.
    Object.defineProperties(this, { [HANDLE]: { value: handle }, [INSTANCES]: { value: instances } });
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
    await viewOf(handle).placeNode(handle, splitPath(path), options.signal);
  }

  /** Deletes it with everything below it. */
  delete(): void {
    const handle = movable(this);
    handle.view?.pathCache?.clear();
    new Edit().set(handle, CONTAINER, undefined);
  }
}

export class Folder extends BaseNode {
  readonly kind = "folder";

  /** Its nodes, by name. Resources come without their contents. */
  async list(options: CallOptions = {}): Promise<Node[]> {
    const handle = handleOf(this);
    const view = viewOf(handle);
    if (handle.base) await view.loadNodesIn(handle, options.signal);
    const nodes = view.objects.nodesIn(handle).map((node) => this[INSTANCES].of(node) as Node);
    return nodes.sort((a, b) => (a.name < b.name ? -1 : 1));
  }
}

export class Resource extends BaseNode {
  readonly kind = "resource";

  /** Its root objects. */
  get contents(): ModelList<ModelObject> {
    return this[INSTANCES].get(handleOf(this), CONTENTS) as ModelList<ModelObject>;
  }

  /** A TRANSIENT object that can be put into this resource, or into any other of its view. */
  create<Name extends ClassName>(className: Creatable<Name>, values?: InitialValues<Name>): Instance<Name>;
  create(className: string, values: Readonly<Record<string, unknown>> = {}): unknown {
    return this[INSTANCES].create(viewOf(handleOf(this)).metamodel.requireClass(className), values);
  }
}

abstract class FileNode<Given> extends BaseNode {
  /** Read when it is used: `await file.content.text()`. */
  get content(): LargeObject {
    const handle = handleOf(this);
    const feature = contentFeature(handle);
    const content = this[INSTANCES].get(handle, feature) as LargeObject | null;
    return content ?? (feature === TEXT_CONTENT ? LargeObject.fromText("") : LargeObject.fromBytes(new Uint8Array()));
  }

  set content(content: LargeObject | Given) {
    const handle = handleOf(this);
    setFeature(handle, contentFeature(handle), content);
  }
}

export class TextFile extends FileNode<string> {
  readonly kind = "textFile";
}

export class BinaryFile extends FileNode<Uint8Array> {
  readonly kind = "binaryFile";
}

export type Node = Folder | Resource | TextFile | BinaryFile;

function contentFeature(file: Handle): Feature {
  return file.read().class.feature("content") as Feature;
}

function movable(node: BaseNode): Handle {
  const handle = handleOf(node);
  requireWritable(handle);
  if (handle.id === ROOT_ID) throw new OrreryError("INVALID_ARGUMENT", "The root folder cannot be moved or deleted.");
  return handle;
}

function viewOf(node: Handle): Owner {
  node.read();
  if (node.view) return node.view;
  throw new OrreryError("DELETED", "This node has been deleted. Create a new one.");
}
