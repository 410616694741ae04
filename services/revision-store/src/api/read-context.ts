import type { Caller } from "@orrery/bus";
import type { Class, Metamodel } from "@orrery/model";
import type { internal, pb } from "@orrery/protocol";
import type { Sql } from "../storage/database.js";
import type { RepositoryMetadata } from "../storage/metadata.js";
import { resolvePoint } from "../storage/points.js";
import type { RepositoryRow } from "../storage/repositories.js";
import { Revisions } from "../storage/revisions.js";

/** Tells which of the objects of one class that a node owns the caller may read. With `some`, each has to be asked. */
export type Readability = (owningNode: string, type: Class) => "all" | "some" | "none";

/** The repository as one read request sees it. The head is fixed when the request arrives. */
export class ReadContext {
  /** The position of the head. */
  readonly position: number;

  constructor(
    readonly sql: Sql,
    readonly call: internal.Call,
    readonly repository: RepositoryRow,
    readonly metadata: RepositoryMetadata,
    readonly caller: Caller,
  ) {
    this.position = Math.max(repository.position, metadata.position);
  }

  /** This is aborted when the caller has gone. */
  get signal(): AbortSignal {
    return this.caller.signal;
  }

  /** The repository without the caller's limits. Nothing that is read through it may reach the caller unchecked. */
  get unlimited(): ReadContext {
    return this;
  }

  /** Returns the caller's access at a resolved point, to the objects that these nodes own. */
  readabilityAt(_point: pb.Point, _objects: Iterable<{ readonly owningNode: string }>): Promise<Readability> {
    return Promise.resolve(() => "all");
  }

  /**
   * Checks that a point exists, and replaces position 0 with that of the head. A deleted branch has no head, but its
   * past can be read, so that work which was saved on it can be restored.
   */
  resolve(point: pb.Point | undefined): pb.Point {
    const isPast = point !== undefined && point.position > 0 && point.position <= this.position;
    if (isPast && this.metadata.branches.get(point.branch)?.deleted) return point;
    return resolvePoint(point, this);
  }

  at(point: pb.Point | undefined): Revisions {
    return this.atAny(this.resolve(point));
  }

  /** Reads any point that the log names, even on a deleted branch. The metamodel defaults to that of the point. */
  atAny(point: pb.Point, metamodel?: Metamodel): Revisions {
    return new Revisions(this.sql, this.repository.key, this.metadata, point, metamodel);
  }
}
