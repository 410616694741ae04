/** Reads a repository's readable events from JetStream, and checks each against the published schema. */
import { readFileSync } from "node:fs";
import { AckPolicy, connect } from "nats";
import { z } from "zod";
import { parseUrls } from "../../libs/bus/src/urls.js";
import type { Servers } from "./servers.js";

const schema = z.fromJSONSchema(JSON.parse(readFileSync("proto/readable-event.schema.json", "utf8")));

export interface ReadableEvent {
  /** The subject without the namespace and the repository. */
  readonly topic: string;
  readonly bytes: number;
  readonly id: string;
  readonly type: string;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the schema has checked it
  readonly data: Record<string, any>;
}

/** Returns what the stream holds now. It fails if there is no stream. */
export async function readReadable(
  { natsUrl, namespace }: Pick<Servers, "natsUrl" | "namespace">,
  repository = "main",
  filter = ">",
): Promise<ReadableEvent[]> {
  const nats = await connect(parseUrls(natsUrl));
  const prefix = `${namespace}.readable.${repository}.`;
  const events: ReadableEvent[] = [];
  try {
    const stream = `${namespace}~${repository}~readable`;
    const { name, num_pending: count } = await (
      await nats.jetstreamManager()
    ).consumers.add(stream, { filter_subject: prefix + filter, ack_policy: AckPolicy.None });
    if (count === 0) return events;
    const consumer = await nats.jetstream().consumers.get(stream, name);
    for await (const message of await consumer.fetch({ max_messages: count, expires: 10_000 })) {
      const event = message.json<ReadableEvent>();
      schema.parse(event);
      if (message.headers?.get("Content-Type") !== "application/cloudevents+json") throw new Error("No content type.");
      events.push({ ...event, topic: message.subject.slice(prefix.length), bytes: message.data.length });
    }
    return events;
  } finally {
    await nats.close();
  }
}
