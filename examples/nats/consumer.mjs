// Follows a repository's events on JetStream, and carries on after a restart. It uses nothing of Orrery's but proto/.
//   NATS_URL=$(cat .orrery/nats-subscriber-url) node examples/nats/consumer.mjs cursor.json
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { AckPolicy, connect } from "nats";
import protobuf from "protobufjs";

const protos = new protobuf.Root();
protos.resolvePath = (_, file) => fileURLToPath(new URL(`../../proto/${file}`, import.meta.url));
const Event = protos.loadSync("orrery/v1/event.proto").lookupType("orrery.v1.Event");

const { host, username, password } = new URL(process.env.NATS_URL);
const nats = await connect({ servers: host, user: username, pass: password, maxReconnectAttempts: -1 });
const file = process.argv[2];
let cursor = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : {};

function handle({ incarnation, position, part, body }) {
  // A message may come again, and a lost stream is refilled from position 1. Another incarnation is another history.
  const isPast = position < cursor.position || (position === cursor.position && part <= cursor.part);
  if (incarnation === cursor.incarnation && isPast) return;
  console.log(position, part, body);
  cursor = { incarnation, position, part };
  writeFileSync(`${file}.new`, JSON.stringify(cursor));
  renameSync(`${file}.new`, file);
}

for (;;) {
  try {
    // A consumer is lost with its stream, so it is made at every round. One message at a time keeps the order.
    const config = { durable_name: "audit", ack_policy: AckPolicy.Explicit, max_ack_pending: 1, ack_wait: 2e9 };
    await (await nats.jetstreamManager()).consumers.add("orrery-main", config);
    const consumer = await nats.jetstream().consumers.get("orrery-main", "audit");
    for await (const message of await consumer.consume({ abort_on_missing_resource: true })) {
      handle(Event.toObject(Event.decode(message.data), { longs: Number, defaults: true, oneofs: true }));
      message.ack();
    }
  } catch (error) {
    console.error(`${error.message}; trying again`);
    await setTimeout(1000);
  }
}
