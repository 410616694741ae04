import type { Bus } from "@orrery/bus";
import type { Logger } from "@orrery/runtime";
import type { Sql } from "../storage/database.js";
import type { DurableHeads } from "./durable-heads.js";

/** The connections and settings of one running revision-store. */
export interface Replica {
  readonly id: string;
  readonly sql: Sql;
  readonly heads: DurableHeads;
  readonly bus: Bus;
  readonly logger: Logger;
  /** How many NATS nodes keep each event stream. */
  readonly streamReplicas?: number;
  /** The maximum size of each event stream. */
  readonly streamMaxBytes?: number;
  /** How long content is kept that was uploaded but not committed. */
  readonly uploadGraceMs?: number;
  /** The memory that the search indexes of all repositories may take together. */
  readonly searchIndexMib?: number;
}
