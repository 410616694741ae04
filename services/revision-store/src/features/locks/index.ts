/** The store's side of locks. Grants and releases are events in the log. The lock-manager only queues the requests. */
import { lockStoreMethods, type internal } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import type { ReadContext } from "../../api/read-context.js";
import { readLockParts, readLockSnapshot } from "../../storage/lock-snapshots.js";
import { serveAreaCommands } from "./areas.js";
import { serveLockCommands, serveLockRequests } from "./commands.js";
import { leadLocks } from "./manager-leases.js";

export const locks: StoreFeature = {
  reads: (reads) => reads.stream(lockStoreMethods.readLocks, readLocks),
  commands(commands, { lease }) {
    serveLockRequests(commands, lease.name);
    serveLockCommands(commands);
    serveAreaCommands(commands);
  },
  start({ replica, endpoints }) {
    endpoints.serveCatalog(lockStoreMethods.leadLocks, (request) => leadLocks(replica.sql, request));
    return undefined;
  },
};

async function* readLocks(
  { after }: internal.ReadLocksRequest,
  { sql, repository: { key }, position: head }: ReadContext,
): AsyncIterable<internal.ReadLocksResponse> {
  const start = after === 0 ? await readLockSnapshot(sql, key) : { position: after, holdings: [] };
  if (start.holdings.length > 0) yield { holdings: start.holdings, parts: [], position: 0 };
  for await (const parts of readLockParts(sql, key, start.position, head)) yield { holdings: [], parts, position: 0 };
  yield { holdings: [], parts: [], position: Math.max(head, start.position) };
}
