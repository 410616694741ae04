/**
 * Assembles the revision-store. This is the only file that knows all the features and guards. It hands them to the
 * lower layers, which know them only by the interfaces that they declare.
 */
import { randomBytes } from "node:crypto";
import { connectBus, type Bus } from "@orrery/bus";
import { explain, requireOwnSessions, type Logger } from "@orrery/runtime";
import { Commands } from "./api/commands.js";
import { Endpoints } from "./api/endpoints.js";
import type { Running, StoreFeature } from "./api/feature.js";
import { Reads } from "./api/reads.js";
import { Committer } from "./commit/committer.js";
import { guardNames, type Guard } from "./commit/guard.js";
import { backup } from "./features/backup/index.js";
import { rebuildProjections } from "./features/backup/rebuild.js";
import { guardContent } from "./features/content/guard.js";
import { content } from "./features/content/index.js";
import { history } from "./features/history/index.js";
import { guardLocks } from "./features/locks/guard.js";
import { locks } from "./features/locks/index.js";
import { objects } from "./features/objects/index.js";
import { packages } from "./features/packages/index.js";
import { queries } from "./features/queries/index.js";
import { followForReadableEvents, readableEvents } from "./features/readable-events/index.js";
import { diagnose } from "./features/repositories/diagnosis.js";
import { repositories } from "./features/repositories/index.js";
import { admission } from "./features/rights/admission.js";
import { commitRights } from "./features/rights/commit-rights.js";
import { guardRights } from "./features/rights/guard.js";
import { rights } from "./features/rights/index.js";
import { guardUnits } from "./features/units/guard.js";
import { units } from "./features/units/index.js";
import { guardValidity } from "./features/validation/guard.js";
import { validation } from "./features/validation/index.js";
import { DurableHeads } from "./leader/durable-heads.js";
import type { CommandSink } from "./leader/leader.js";
import { Leadership } from "./leader/leadership.js";
import { REPLICA_PREFIX } from "./leader/leases.js";
import type { Replica } from "./leader/replica.js";
import { openPools } from "./storage/database.js";
import { purge } from "./storage/repositories.js";
import { upgrade } from "./storage/upgrade.js";

const FEATURES: readonly StoreFeature[] = [
  objects,
  packages,
  history,
  locks,
  queries,
  units,
  validation,
  readableEvents,
  content,
  rights,
  backup,
  repositories,
];

/**
 * The guards check every commit in this order. Rights come first, so that no other refusal can reveal a hidden object.
 * Content comes last, because it marks the content that the commit uses as permanent.
 */
const GUARDS: readonly Guard[] = [guardRights, guardNames, guardLocks, guardUnits, guardValidity, guardContent];

const committer = new Committer(commitRights, GUARDS);

export interface RevisionStoreOptions {
  readonly postgresUrl: string;
  readonly natsUrl: string;
  readonly namespace: string;
  readonly logger: Logger;
  readonly streamReplicas?: number;
  readonly streamMaxBytes?: number;
  readonly uploadGraceSeconds?: number;
  readonly searchIndexMib?: number;
}

export interface RevisionStore {
  /** Returns the reason why this replica is not ready, if there is one. */
  problem(): string | undefined;
  /** Returns whatever blocks commits or events on any replica. */
  diagnose(): Promise<string | undefined>;
  stop(): Promise<void>;
}

const CLOSE_TIMEOUT_SECONDS = 2;
/** How long reads in progress get to finish when the replica stops. */
const DRAIN_MS = 5000;

/** Resolves once the replica serves reads, and leads every repository that had no leader. */
export async function startRevisionStore(options: RevisionStoreOptions): Promise<RevisionStore> {
  const { postgresUrl, natsUrl, namespace, streamReplicas, streamMaxBytes, uploadGraceSeconds, searchIndexMib } =
    options;
  const id = REPLICA_PREFIX + randomBytes(6).toString("hex");
  const logger = options.logger.child({ replica: id });
  const { sql, leaseSql, barrierSql } = openPools(postgresUrl, id);
  const bus = await connectBus({ url: natsUrl, namespace, name: id });
  const uploadGraceMs = uploadGraceSeconds && uploadGraceSeconds * 1000;
  const heads = new DurableHeads(sql, barrierSql, bus);
  const replica: Replica = {
    id,
    sql,
    heads,
    bus,
    logger,
    streamReplicas,
    streamMaxBytes,
    uploadGraceMs,
    searchIndexMib,
  };
  const endpoints = new Endpoints(bus, logger);
  const running: (Running | undefined)[] = [];
  let leadership: Leadership | undefined;

  const stop = async (): Promise<void> => {
    endpoints.stop();
    await leadership?.stop();
    for (const task of running) await task?.stop();
    await bus.drain(DRAIN_MS);
    heads.stop();
    const closing = [sql, leaseSql, barrierSql].map((pool) => pool.end({ timeout: CLOSE_TIMEOUT_SECONDS }));
    await Promise.all([bus.close(), ...closing]);
  };

  try {
    await Promise.all([bus.requireJetStream(streamReplicas), requireOwnSessions(sql)]);
    await upgrade(sql, logger, rebuildProjections);
    leadership = new Leadership(replica, leaseSql, {
      serveCommands: (sink) => serveCommands(bus, sink),
      follow: followForReadableEvents,
    });
    await leadership.refresh();
    const reads = new Reads(sql, heads, endpoints, admission);
    for (const feature of FEATURES) {
      feature.reads?.(reads);
      running.push(feature.start?.({ replica, endpoints, leadership, reads, leaseSql }));
    }
    await bus.flush();
  } catch (thrown) {
    await stop();
    throw explain(thrown);
  }
  purge(replica);
  return { stop, problem: () => leadership.problem, diagnose: () => diagnose(replica) };
}

function serveCommands(bus: Bus, sink: CommandSink): Commands {
  const commands = new Commands(bus, sink, admission);
  for (const feature of FEATURES) feature.commands?.(commands, { lease: sink.lease, committer });
  return commands;
}
