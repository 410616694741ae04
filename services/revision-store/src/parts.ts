/** The store's endpoints, by subject. */
import { backup } from "./backup/index.js";
import type { Commands } from "./commands.js";
import { content } from "./content/index.js";
import { core } from "./core.js";
import type { Endpoints } from "./endpoints.js";
import { history } from "./history/index.js";
import type { Replica } from "./leadership.js";
import type { Lease } from "./leases.js";
import { locks } from "./locks/index.js";
import { queries } from "./queries/index.js";
import { packages } from "./packages/index.js";
import type { Reads } from "./reads.js";
import { rights } from "./rights/index.js";
import { units } from "./units/index.js";
import { validation } from "./validation/index.js";

export interface Part {
  /** What every replica answers about a repository. */
  reads?(reads: Reads): void;
  /** What a repository's leader answers. */
  commands?(commands: Commands, lease: Lease): void;
  /** Whatever else it runs on every replica. The endpoints stop with the replica. */
  start?(replica: Replica, endpoints: Endpoints): { stop(): void | Promise<void> } | undefined;
}

export const PARTS: readonly Part[] = [
  core,
  packages,
  history,
  locks,
  queries,
  units,
  validation,
  content,
  rights,
  backup,
];
