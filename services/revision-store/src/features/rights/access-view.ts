/** One state of a branch as the policy judges it: where each object is, and so what the user may do with it. */
import {
  NAME,
  NODE_CLASS,
  peekClass,
  ROOT_ID,
  singleOf,
  type Branches,
  type Class,
  type Revision,
} from "@orrery/model";
import type { Place, Policy } from "@orrery/policy";
import { pb } from "@orrery/protocol";
import { revisionOf, type Revisions, type StoredObject } from "../../storage/revisions.js";

export interface Located {
  readonly revision: Revision;
  /** An object's resource, or a node's folder. */
  readonly home: string;
}

/** Unfiltered. */
export interface Objects {
  get(ids: readonly string[]): Promise<ReadonlyMap<string, Located>>;
  /** At least the nodes in the folder. */
  nodesIn(folder: string, name?: string): Promise<string[]>;
}

export interface Seen extends Located {
  readonly path: string;
  readonly access: pb.Access;
}

export function objectsOf(stored: Revisions): Objects {
  return {
    async get(ids) {
      const found = new Map<string, Located>();
      for await (const page of stored.byId(ids)) {
        for (const row of page) found.set(row.id, { revision: revisionOf(row, stored.metamodel), home: row.home });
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
export function pathIn(home: string, revision: Revision): string {
  if (revision.id === ROOT_ID) return "/";
  if (!revision.class.isA(NODE_CLASS)) return home;
  return `${home === "/" ? "" : home}/${singleOf(revision, NAME) as string}`;
}

export function isReadable(seen: Seen | undefined): boolean {
  return seen !== undefined && seen.access >= pb.Access.READ;
}

export class Sight {
  /** Of nodes, by id. */
  private readonly paths = new Map([
    ["", "/"],
    [ROOT_ID, "/"],
  ]);
  private last: Place | undefined;

  constructor(
    readonly objects: Objects,
    readonly policy: Policy,
    private readonly branch: string,
    readonly position: number,
  ) {}

  /** Another state, under the same policy and on the same branch. */
  over(objects: Objects, position: number): Sight {
    return new Sight(objects, this.policy, this.branch, position);
  }

  /** The living ones among these. */
  async see(ids: readonly string[]): Promise<Map<string, Seen>> {
    const found = await this.objects.get(ids);
    await this.findHomes(found.values());
    const seen = new Map<string, Seen>();
    for (const [id, object] of found) seen.set(id, this.judge(object, this.pathOf(object.home)));
    return seen;
  }

  /** As if its home had this path. */
  judge({ revision, home }: Located, homePath: string): Seen {
    const path = pathIn(homePath, revision);
    return { revision, home, path, access: this.at(path).accessTo(revision, this.position) };
  }

  /** Decodes a model object only where an expression has to see it. Its home must have been found. */
  accessToStored(object: StoredObject, { metamodel }: Revisions): pb.Access {
    const homePath = this.pathOf(object.home);
    const type = metamodel.class(peekClass(object.snapshot)) as Class;
    const plain = type.isA(NODE_CLASS) ? undefined : this.at(homePath).accessToClass(type);
    return plain ?? this.judge({ revision: revisionOf(object, metamodel), home: object.home }, homePath).access;
  }

  async findHomes(objects: Iterable<{ readonly home: string }>): Promise<void> {
    const unknown = new Set<string>();
    for (const { home } of objects) if (!this.paths.has(home)) unknown.add(home);
    if (unknown.size === 0) return;
    const nodes = await this.objects.get([...unknown]);
    await this.findHomes(nodes.values());
    for (const [id, { revision, home }] of nodes) this.paths.set(id, pathIn(this.pathOf(home), revision));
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
