/** One state of a branch as a policy sees it: the path of each object, and from that the user's access to it. */
import { NAME, NODE_CLASS, peekClass, ROOT_ID, singleOf } from "@orrery/model";
import type { Branches, Class, Revision } from "@orrery/model";
import type { Place, Policy } from "@orrery/policy";
import { pb } from "@orrery/protocol";
import type { BranchHead, CommitOutcome } from "../../leader/branch-head.js";
import type { Group } from "../../leader/group.js";
import { revisionOf, type Revisions, type StoredObject } from "../../storage/revisions.js";

export interface LocatedObject {
  readonly revision: Revision;
  /** The id of an object's resource or of a node's folder. */
  readonly owningNode: string;
}

/** Reads the objects of one state, without filtering them by access. */
export interface ObjectSource {
  get(ids: readonly string[]): Promise<ReadonlyMap<string, LocatedObject>>;
  /** Returns the nodes in the folder, and possibly others. */
  nodesIn(folder: string, name?: string): Promise<string[]>;
}

export interface ObjectAccess extends LocatedObject {
  readonly path: string;
  readonly access: pb.Access;
}

export function objectSourceOf(stored: Revisions): ObjectSource {
  return {
    async get(ids) {
      const found = new Map<string, LocatedObject>();
      for await (const page of stored.byId(ids)) {
        for (const row of page)
          found.set(row.id, { revision: revisionOf(row, stored.metamodel), owningNode: row.owningNode });
      }
      return found;
    },
    nodesIn: (folder, name) => stored.nodesIn(folder, name),
  };
}

/**
 * Returns the branch path that permissions are matched against. A side commit counts as the branch that it forked from.
 */
export function branchPathOf(branches: Branches, id: number): string {
  const branch = branches.get(id);
  return branch?.name === "" ? branchPathOf(branches, branch.parent) : branches.pathOf(id);
}

/** Returns the path of an object, given that of its owning node. A model object has the path of its resource. */
export function pathIn(owningNode: string, revision: Revision): string {
  if (revision.id === ROOT_ID) return "/";
  if (!revision.class.isA(NODE_CLASS)) return owningNode;
  return `${owningNode === "/" ? "" : owningNode}/${singleOf(revision, NAME) as string}`;
}

export function isReadable(seen: ObjectAccess | undefined): boolean {
  return seen !== undefined && seen.access >= pb.Access.READ;
}

export class AccessView {
  /** The paths of the nodes that have been loaded, by id. */
  private readonly paths = new Map([
    ["", "/"],
    [ROOT_ID, "/"],
  ]);
  /** The last place that was looked up. Consecutive objects are usually in the same resource. */
  private last: Place | undefined;

  constructor(
    readonly objects: ObjectSource,
    readonly policy: Policy,
    private readonly branch: string,
    readonly position: number,
  ) {}

  /** Returns a view of another state, under the same policy and on the same branch. */
  withObjects(objects: ObjectSource, position: number): AccessView {
    return new AccessView(objects, this.policy, this.branch, position);
  }

  /** Returns the path and the access of those of the objects that exist. */
  async accessTo(ids: readonly string[]): Promise<Map<string, ObjectAccess>> {
    const found = await this.objects.get(ids);
    await this.loadPaths(found.values());
    const seen = new Map<string, ObjectAccess>();
    for (const [id, object] of found) seen.set(id, this.accessUnder(object, this.pathOf(object.owningNode)));
    return seen;
  }

  /** Returns the access that the user would have to an object if its owning node had this path. */
  accessUnder({ revision, owningNode }: LocatedObject, nodePath: string): ObjectAccess {
    const path = pathIn(nodePath, revision);
    return { revision, owningNode, path, access: this.at(path).accessTo(revision, this.position) };
  }

  /**
   * Returns the access to a stored object, and decodes a model object only if a permission's expression needs its
   * values. Call `loadPaths` for the object first.
   */
  accessToStored(object: StoredObject, { metamodel }: Revisions): pb.Access {
    const nodePath = this.pathOf(object.owningNode);
    const type = metamodel.class(peekClass(object.snapshot)) as Class;
    return (
      this.accessToClass(object.owningNode, type) ??
      this.accessUnder({ revision: revisionOf(object, metamodel), owningNode: object.owningNode }, nodePath).access
    );
  }

  /**
   * Returns the access to all objects of a class that a node owns, or undefined if it can differ between them. Call
   * `loadPaths` first. A node that does not exist gives no access.
   */
  accessToClass(owningNode: string, type: Class): pb.Access | undefined {
    const path = this.paths.get(owningNode);
    if (path === undefined) return pb.Access.NONE;
    return type.isA(NODE_CLASS) ? undefined : this.at(path).accessToClass(type);
  }

  /** Loads the paths of these objects' owning nodes. */
  async loadPaths(objects: Iterable<{ readonly owningNode: string }>): Promise<void> {
    const unknown = new Set<string>();
    for (const { owningNode } of objects) if (!this.paths.has(owningNode)) unknown.add(owningNode);
    if (unknown.size === 0) return;
    const nodes = await this.objects.get([...unknown]);
    await this.loadPaths(nodes.values());
    for (const [id, { revision, owningNode }] of nodes) this.paths.set(id, pathIn(this.pathOf(owningNode), revision));
  }

  at(path: string): Place {
    if (this.last?.path !== path) this.last = this.policy.at(this.branch, path);
    return this.last;
  }

  private pathOf(node: string): string {
    const path = this.paths.get(node);
    if (path === undefined) throw new Error(`The node ${node}, which owns an object, does not exist.`);
    return path;
  }
}

export function accessViewOfHead(head: BranchHead, policy: Policy, { state }: Group): AccessView {
  return new AccessView(head, policy, branchPathOf(state.metadata.branches, head.branch.id), state.position);
}

/** Reads the head as it would be after a commit. An object that is only relocated keeps its old owning node here. */
export function objectsAfter({ head, effects }: CommitOutcome): ObjectSource {
  const changed = new Map(
    effects.map(({ change, after, owningNode }) => [change.id, after && { revision: after, owningNode }]),
  );
  return {
    async get(ids) {
      const found = new Map<string, LocatedObject>(await head.get(ids.filter((id) => !changed.has(id))));
      for (const id of ids) {
        const object = changed.get(id);
        if (object) found.set(id, object);
      }
      return found;
    },
    nodesIn: (folder, name) => head.nodesIn(folder, name),
  };
}
