/** The log as PostgreSQL has it and as JetStream has it, read without the services. */
import { createHash } from "node:crypto";
import { EventAssembler } from "@orrery/model";
import { pb } from "@orrery/protocol";
import { openPostgres } from "@orrery/runtime";
import { connect } from "nats";
import { parseUrls } from "../../libs/bus/src/urls.js";
import { readEvents } from "../../services/revision-store/src/storage/log.js";
import { findRepository } from "../../services/revision-store/src/storage/repositories.js";
import type { Servers } from "../harness/index.js";
import type { History, LoggedEvent } from "./history.js";

export function digestOf(event: pb.Event): string {
  return createHash("sha256")
    .update(pb.Event.encode({ ...event, incarnation: "" }).finish())
    .digest("base64")
    .slice(0, 12);
}

export async function readLog({ postgresUrl }: Servers): Promise<LoggedEvent[]> {
  const sql = openPostgres(postgresUrl, { name: "evidence", connections: 1 });
  const log: LoggedEvent[] = [];
  let count = 0;
  try {
    const { key } = await findRepository(sql, "main");
    // This reads past the head, so that a row which should not be there is found too.
    for await (const event of readEvents(sql, key, { until: Number.MAX_SAFE_INTEGER })) {
      const { position, body } = event;
      if (body?.$case === "packagesRegistered") count = countFeatureOf(body.value);
      log.push({
        position,
        digest: digestOf(event),
        commit: body?.$case === "commit" ? commitOf(body.value, count) : undefined,
        locks: body?.$case === "locksChanged" ? locksOf(body.value) : undefined,
      });
    }
  } finally {
    await sql.end();
  }
  return log;
}

/** From its first message to its last. */
export async function readStream({ natsUrl, namespace }: Servers): Promise<History["subscribers"][string]> {
  const nats = await connect(parseUrls(natsUrl));
  const assembler = new EventAssembler();
  const seen: History["subscribers"][string] = [];
  try {
    const consumer = await nats.jetstream().consumers.get(`${namespace}-main`);
    for await (const { data, info } of await consumer.consume()) {
      const event = assembler.push(data);
      if (event) seen.push({ position: event.position, digest: digestOf(event) });
      if (info.pending === 0) break;
    }
  } finally {
    await nats.close();
  }
  return seen;
}

function countFeatureOf({ packages }: pb.PackagesRegistered): number {
  return packages[0].classes[0].features.find(({ name }) => name === "count")?.number ?? 0;
}

function commitOf({ comment, changes }: pb.Commit, count: number): LoggedEvent["commit"] {
  const decoded = changes.map((bytes) => pb.ObjectChange.decode(bytes));
  const counts = decoded.flatMap(({ id, deltas }) =>
    deltas.flatMap(({ feature, value }) => (feature === count ? [[id, Number(value?.kind?.value ?? 0)]] : [])),
  );
  return { comment, changed: decoded.map(({ id }) => id), counts: Object.fromEntries(counts) };
}

function locksOf({ changes }: pb.LocksChanged): LoggedEvent["locks"] {
  return changes.flatMap(({ holder, counts }) => {
    const owner = `${holder?.user} ${holder?.owner?.session} ${holder?.owner?.view}`;
    return counts.flatMap(({ ids, after }) => ids.map((object) => ({ owner, object, held: after > 0 })));
  });
}
