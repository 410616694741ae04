/** What a feature of the store implements. service.ts lists the features. */
import type { Committer } from "../commit/committer.js";
import type { Leadership } from "../leader/leadership.js";
import type { Lease } from "../leader/leases.js";
import type { Replica } from "../leader/replica.js";
import type { Sql } from "../storage/database.js";
import type { Commands } from "./commands.js";
import type { Endpoints } from "./endpoints.js";
import type { Reads } from "./reads.js";

export interface StoreFeature {
  /** Registers the reads, which every replica answers. */
  reads?(reads: Reads): void;
  /** Registers the commands. It is called each time that this replica begins to lead a repository. */
  commands?(commands: Commands, context: { readonly lease: Lease; readonly committer: Committer }): void;
  /** Starts anything else that the feature runs on every replica. What it returns is stopped with the replica. */
  start?(context: StartContext): Running | undefined;
}

export interface StartContext {
  readonly replica: Replica;
  /** These endpoints stop with the replica. */
  readonly endpoints: Endpoints;
  readonly leadership: Leadership;
  readonly reads: Reads;
  /** The connection for leases, which is free even when waiting commits occupy all the others. */
  readonly leaseSql: Sql;
}

export interface Running {
  stop(): void | Promise<void>;
}
