import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connect as connectNats, DeliverPolicy } from "nats";
import { connect } from "orrery";
import { teamOn } from "./commits.js";
import { storeModel } from "./model.js";
import type { Product } from "./product.js";
import type { Workload } from "./workload.js";

/** The time of one session's commits while readable events are on, over that while they are off. */
export const readableEvents: Workload = {
  unit: "ms",
  warmUps: 3,
  async prepare(product, { seconds }) {
    const plainUrl = await storeModel(product, 1, 1);
    const url = await storeModel(product, 1, 1);
    {
      await using session = await connect(url);
      await session.readableEvents.setEnabled(true);
    }
    const plain = await teamOn(plainUrl, [{}], seconds);
    const publishing = await teamOn(url, [{}], seconds);
    return {
      reference: async () => 1000 / (await plain.round()),
      async round() {
        const ms = 1000 / (await publishing.round());
        await untilPublished(product, url);
        return ms;
      },
      finish: () => plain.finish().finally(publishing.finish),
    };
  },
};

/** Waits until the stream has the repository's last commit, and fails if that does not come. */
async function untilPublished(product: Product, url: string): Promise<void> {
  await using session = await connect(url);
  const { host, username, password } = new URL(readFileSync(join(product.folder, "up", "nats-subscriber-url"), "utf8"));
  const nats = await connectNats({ servers: host, user: username, pass: password });
  try {
    const stream = `orrery~${new URL(url).pathname.slice(1)}~readable`;
    const consumer = await nats.jetstream().consumers.get(stream, { deliver_policy: DeliverPolicy.Last });
    for await (const message of await consumer.fetch({ max_messages: 1_000_000, expires: 60_000 })) {
      if (message.json<{ id: string }>().id === String(session.position)) return;
    }
    throw new Error("The last commit has no readable event.");
  } finally {
    await nats.close();
  }
}
