/** One state of a branch as the policy judges it: where each object is, and so what the user may do with it. */
import { NAME, NODE_CLASS, peekClass, ROOT_ID, singleOf } from "@orrery/model";
import type { Branches, Class, Revision } from "@orrery/model";
import type { Place, Policy } from "@orrery/policy";
import { pb } from "@orrery/protocol";
import { revisionOf, type Revisions, type StoredObject } from "../../storage/revisions.js";

export interface LocatedObject {
  readonly revision: Revision;
  /** An object's resource, or a node's folder. */
  readonly owningNode: string;
}

/** Unfiltered. */
export interface ObjectSource {
  get(ids: readonly string[]): Promise<ReadonlyMap<string, LocatedObject>>;
  /** At least the nodes in the folder. */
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

/** A side commit's branch counts as the one that it left. */
export function branchPathOf(branches: Branches, id: number): string {
  const branch = branches.get(id);
  return branch?.name === "" ? branchPathOf(branches, branch.parent) : branches.pathOf(id);
}

/** The path of an object whose home has this one. */
export function pathIn(owningNode: string, revision: Revision): string {
  if (revision.id === ROOT_ID) return "/";
  if (!revision.class.isA(NODE_CLASS)) return owningNode;
  return `${owningNode === "/" ? "" : owningNode}/${singleOf(revision, NAME) as string}`;
}

export function isReadable(seen: ObjectAccess | undefined): boolean {
  return seen !== undefined && seen.access >= pb.Access.READ;
}

export class AccessView {
  /** Of nodes, by id. */
  private readonly paths = new Map([
    ["", "/"],
    [ROOT_ID, "/"],
  ]);
  private last: Place | undefined;

  constructor(
    readonly objects: ObjectSource,
    readonly policy: Policy,
    private readonly branch: string,
    readonly position: number,
  ) {}

  /** Another state, under the same policy and on the same branch. */
  over(objects: ObjectSource, position: number): AccessView {
    return new AccessView(objects, this.policy, this.branch, position);
  }

  /** The living ones among these. */
  async accessTo(ids: readonly string[]): Promise<Map<string, ObjectAccess>> {
    const found = await this.objects.get(ids);
    await this.loadPaths(found.values());
    const seen = new Map<string, ObjectAccess>();
    for (const [id, object] of found) seen.set(id, this.judge(object, this.pathOf(object.owningNode)));
    return seen;
  }

  /** As if its home had this path. */
  judge({ revision, owningNode }: LocatedObject, nodePath: string): ObjectAccess {
    const path = pathIn(nodePath, revision);
    return { revision, owningNode, path, access: this.at(path).accessTo(revision, this.position) };
  }

  /** Decodes a model object only where an expression has to see it. Its home must have been found. */
  accessToStored(object: StoredObject, { metamodel }: Revisions): pb.Access {
    const nodePath = this.pathOf(object.owningNode);
    const type = metamodel.class(peekClass(object.snapshot)) as Class;
    const plain = type.isA(NODE_CLASS) ? undefined : this.at(nodePath).accessToClass(type);
    return (
      plain ?? this.judge({ revision: revisionOf(object, metamodel), owningNode: object.owningNode }, nodePath).access
    );
  }

  async loadPaths(objects: Iterable<{ readonly owningNode: string }>): Promise<void> {
    const unknown = new Set<string>();
    for (const { owningNode } of objects) if (!this.paths.has(owningNode)) unknown.add(owningNode);
    if (unknown.size === 0) return;
    const nodes = await this.objects.get([...unknown]);
    await this.loadPaths(nodes.values());
    for (const [id, { revision, owningNode }] of nodes) this.paths.set(id, pathIn(this.pathOf(owningNode), revision));
  }

  at(path: string): Place {
    return (this.last = this.last?.path === path ? this.last : this.policy.at(this.branch, path));
  }

  private pathOf(node: string): string {
    const path = this.paths.get(node);
    if (path === undefined) throw new Error(`The node ${node}, which is a home, does not exist.`);
    return path;
  }
}
