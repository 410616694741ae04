// Prints the values that commits to MAIN change. Turn the events on first: orrery readable-events on
//   NATS_URL=$(cat .orrery/nats-subscriber-url) node examples/nats/readable.mjs
import { connect } from "nats";

const { host, username, password } = new URL(process.env.NATS_URL);
const nats = await connect({ servers: host, user: username, pass: password });
const filterSubjects = "orrery.readable.main.commit.MAIN";
const consumer = await nats.jetstream().consumers.get("orrery~main~readable", { filterSubjects });
const show = (value) => value?.label ?? JSON.stringify(value);

for await (const message of await consumer.consume()) {
  const { user, changes = [] } = message.json().data;
  for (const { label, features } of changes.filter(({ kind }) => kind === "update")) {
    for (const { name, old, new: now } of features.filter(({ edits }) => !edits)) {
      console.log(`${user} changed ${label}: ${name} ${show(old)} → ${show(now)}`);
    }
  }
}
