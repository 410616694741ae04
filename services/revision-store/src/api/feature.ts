/** The store's endpoints, by subject. */
import { backup } from "../features/backup/index.js";
import { content } from "../features/content/index.js";
import { history } from "../features/history/index.js";
import { locks } from "../features/locks/index.js";
import { core } from "../features/objects/index.js";
import { packages } from "../features/packages/index.js";
import { queries } from "../features/queries/index.js";
import { rights } from "../features/rights/index.js";
import { units } from "../features/units/index.js";
import { validation } from "../features/validation/index.js";
import type { Replica } from "../leader/leadership.js";
import type { Lease } from "../leader/leases.js";
import type { Commands } from "./commands.js";
import type { Endpoints } from "./endpoints.js";
import type { Reads } from "./reads.js";

export interface StoreFeature {
  /** What every replica answers about a repository. */
  reads?(reads: Reads): void;
  /** What a repository's leader answers. */
  commands?(commands: Commands, lease: Lease): void;
  /** Whatever else it runs on every replica. The endpoints stop with the replica. */
  start?(replica: Replica, endpoints: Endpoints): { stop(): void | Promise<void> } | undefined;
}

export const FEATURES: readonly StoreFeature[] = [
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
