import type { Bus } from "@orrery/bus";
import type { Calls } from "../grpc/calls.js";
import type { Feeds } from "../events/feed.js";
import type { Forward } from "./forward.js";
import type { Presence } from "../events/presence.js";
import type { RevisionCache } from "../reads/revision-cache.js";
import type { Admit } from "../auth/scope.js";
import type { Security } from "../upstream/security.js";
import type { Store } from "../upstream/store.js";

/** The objects that the gRPC services of one replica share. */
export interface Context {
  readonly bus: Bus;
  readonly store: Store;
  readonly security: Security;
  readonly feeds: Feeds;
  readonly cache: RevisionCache;
  readonly calls: Calls;
  readonly forward: Forward;
  readonly presence: Presence;
  /** The open Attach streams. */
  readonly attached: Set<object>;
  readonly admit: Admit;
}
