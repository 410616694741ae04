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

/**
 * @internal Gives nodes the instances of the objects that they hold. It is passed in because `instance.ts` imports this
 * file.
 */
export interface Instances {
  of(handle: Handle): ModelObject;
  create(type: Class, values: Readonly<Record<string, unknown>>): ModelObject;
  get(handle: Handle, feature: Feature): unknown;
}

const INSTANCES = Symbol("orrery.instances");

/** The members that all kinds of node have. */
abstract class BaseNode {
  /** @internal */
  declare protected readonly [INSTANCES]: Instances;

  /** @internal */
  constructor(handle: Handle, instances: Instances) {
    // Neither property is enumerable, so printing or comparing a node does not go into the view.
    Object.defineProperties(this, { [HANDLE]: { value: handle }, [INSTANCES]: { value: instances } });
  }

  /** The node's permanent id, which stays the same when the node is moved or renamed. */
  get id(): string {
    return handleOf(this).id;
  }

  /**
   * The node's name, which is the last part of its path.
   *
   * @throws `DELETED` if a remote commit has deleted the node.
   */
  get name(): string {
    return nameOf(handleOf(this).read());
  }

  /**
   * The node's absolute path, such as `/demo/city.library`. It takes uncommitted moves into account.
   *
   * @throws `DELETED` if a remote commit has deleted the node.
   */
  get path(): string {
    handleOf(this).read();
    return joinPath(namesOf(handleOf(this)));
  }

  /** The user's access to the node. */
  get permission(): Permission {
    return handleOf(this).permission;
  }

  /**
   * Moves or renames the node, as an uncommitted edit. `path` is the whole new path, including the name. Missing parent
   * folders are created, and the node keeps its id.
   *
   * @throws `ALREADY_EXISTS` if another node has that path.
   * @throws `INVALID_ARGUMENT` if the path is malformed, a parent in it is not a folder, a folder would move into
   * itself, or the node is the root folder.
   * @throws `READ_ONLY` if the node's view is not a transaction.
   * @example
   * ```ts
   * await resource.moveTo("/archive/city.library");
   * await tx.commit();
   * ```
   */
  async moveTo(path: string, options: CallOptions = {}): Promise<void> {
    const handle = movable(this);
    await viewOf(handle).placeNode(handle, splitPath(path), options.signal);
  }

  /**
   * Deletes the node and everything below it, as an uncommitted edit. Its path becomes free at once.
   *
   * @throws `INVALID_ARGUMENT` if the node is the root folder.
   * @throws `READ_ONLY` if the node's view is not a transaction.
   */
  delete(): void {
    const handle = movable(this);
    handle.view?.pathCache?.clear();
    new Edit().set(handle, CONTAINER, undefined);
  }
}

/** A node that contains other nodes. The root folder, `/`, always exists. */
export class Folder extends BaseNode {
  /** Identifies the kind of a {@link Node}. */
  readonly kind = "folder";

  /**
   * Returns the nodes directly in this folder, sorted by name. It takes uncommitted edits into account, and does not
   * load the contents of resources.
   *
   * @throws `DELETED` if the folder no longer exists.
   * @example
   * ```ts
   * for (const node of await folder.list()) console.log(node.kind, node.path);
   * ```
   */
  async list(options: CallOptions = {}): Promise<Node[]> {
    const handle = handleOf(this);
    const view = viewOf(handle);
    if (handle.base) await view.loadNodesIn(handle, options.signal);
    const nodes = view.objects.nodesIn(handle).map((node) => this[INSTANCES].of(node) as Node);
    return nodes.sort((a, b) => (a.name < b.name ? -1 : 1));
  }
}

/** A node that contains model objects. It corresponds to one model file. */
export class Resource extends BaseNode {
  /** Identifies the kind of a {@link Node}. */
  readonly kind = "resource";

  /** The resource's root objects. Adding a transient object to this list attaches the object. */
  get contents(): ModelList<ModelObject> {
    return this[INSTANCES].get(handleOf(this), CONTENTS) as ModelList<ModelObject>;
  }

  /**
   * Creates a `TRANSIENT` object, which can be added to this resource or to any other resource of the same view.
   *
   * @throws `NOT_FOUND` if no registered package has the class.
   * @throws `INVALID_ARGUMENT` if the class is abstract, several classes have that name, or `values` has an unknown
   * feature or a value that does not fit.
   * @example
   * ```ts
   * resource.contents.push(resource.create("Library", { name: "City" }));
   * ```
   */
  create<Name extends ClassName>(className: Creatable<Name>, values?: InitialValues<Name>): Instance<Name>;
  create(className: string, values: Readonly<Record<string, unknown>> = {}): unknown {
    return this[INSTANCES].create(viewOf(handleOf(this)).metamodel.requireClass(className), values);
  }
}

/** A node whose content is one large object. `Given` is the plain type that can be assigned as its content. */
abstract class FileNode<Given> extends BaseNode {
  /**
   * The file's content, which is fetched only when you read it. To replace it, assign a `LargeObject`, a string for a
   * text file, or a `Uint8Array` for a binary file.
   *
   * @example
   * ```ts
   * const text = await file.content.text();
   * file.content = text.toUpperCase();
   * ```
   */
  get content(): LargeObject {
    const handle = handleOf(this);
    const feature = contentFeature(handle);
    const content = this[INSTANCES].get(handle, feature) as LargeObject | null;
    return content ?? (feature === TEXT_CONTENT ? LargeObject.fromText("") : LargeObject.fromBytes(new Uint8Array()));
  }

  /** Replaces the file's content. The next commit stores it. */
  set content(content: LargeObject | Given) {
    const handle = handleOf(this);
    setFeature(handle, contentFeature(handle), content);
  }
}

/** A node that contains text. */
export class TextFile extends FileNode<string> {
  /** Identifies the kind of a {@link Node}. */
  readonly kind = "textFile";
}

/** A node that contains bytes. */
export class BinaryFile extends FileNode<Uint8Array> {
  /** Identifies the kind of a {@link Node}. */
  readonly kind = "binaryFile";
}

/** An entry of the repository's tree of folders, resources and files. Test `kind` to tell them apart. */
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
