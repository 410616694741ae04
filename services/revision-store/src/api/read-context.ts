import type { Metamodel } from "@orrery/model";
import type { internal, pb } from "@orrery/protocol";
import type { Sql } from "../storage/database.js";
import type { RepositoryMetadata } from "../storage/metadata.js";
import type { RepositoryRow } from "../storage/repositories.js";
import { Revisions } from "../storage/revisions.js";
import { resolvePoint } from "./calls.js";

/** One request's view of a repository, whose head is fixed when the request arrives. */
export class ReadContext {
  /** Of the head. */
  readonly position: number;

  constructor(
    readonly sql: Sql,
    readonly call: internal.Call,
    readonly repository: RepositoryRow,
    readonly metadata: RepositoryMetadata,
    /** Fires when the caller has gone. */
    readonly signal: AbortSignal,
  ) {
    this.position = Math.max(repository.position, metadata.position);
  }

  /**
   * Checks a point, and gives the head its position. A deleted branch has no head, but its past can be read, so that
   * work which was saved on it can be restored.
   */
  resolve(point: pb.Point | undefined): pb.Point {
    const isPast = point !== undefined && point.position > 0 && point.position <= this.position;
    if (isPast && this.metadata.branches.get(point.branch)?.deleted) return point;
    return resolvePoint(point, this);
  }

  at(point: pb.Point | undefined): Revisions {
    return this.atAny(this.resolve(point));
  }

  /** A point that the log names, on a deleted branch too. Without a metamodel, it is read in its own. */
  atAny(point: pb.Point, metamodel?: Metamodel): Revisions {
    return new Revisions(this.sql, this.repository.key, this.metadata, point, metamodel);
  }
}
