/** npm run bench:soak -- [MINUTES [COMMITS [SESSIONS]]]: the server's memory under a stalled subscriber and many sessions. */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, type ModelObject, type Session } from "orrery";
import { commitIncrements } from "./history.js";
import { loadItems, storeModel } from "./model.js";
import { megabytesOf } from "./processes.js";
import { Product } from "./product.js";
import { secondsSince } from "./workload.js";

const SIZE = 1000;
const SAMPLES = 10;
const COMMIT_EVERY_MS = 1000;

const [minutes = 10, commits = 100_000, sessions = 1000] = process.argv.slice(2).map(Number);
assert(minutes > 0 && commits > 0 && sessions > 0, "Give minutes, commits and sessions as positive numbers.");

await using product = await Product.start();
const megabytes = (): number => megabytesOf(product.pid, "VmRSS");
await stalledSubscriber(await storeModel(product, 1, SIZE));
await product.restart();
await manySessions(await storeModel(product, 1, 1));

async function stalledSubscriber(url: string): Promise<void> {
  const commitSome = async (what: string): Promise<number> => {
    const start = performance.now();
    const position = await commitIncrements(url, Math.ceil(commits / SAMPLES));
    console.log(`${what}: ${Math.round(commits / SAMPLES / secondsSince(start))} commits/s, ${megabytes()} MB`);
    return position;
  };
  await commitSome("warming up");
  const before = await commitSome("without a subscriber");

  await using session = await connect(url);
  const events = session.events({ from: before, idsOnly: true });
  await events.next();
  let head = before;
  for (let sample = 0; sample < SAMPLES; sample++) head = await commitSome("with one that has stopped reading");
  let expected = before + 1;
  for await (const { position } of events) {
    assert.equal(position, expected++);
    if (position === head) break;
  }
  console.log(`It then got all ${head - before} commits, in order. The server has ${megabytes()} MB.`);
}

async function manySessions(url: string): Promise<void> {
  const join = async (): Promise<{
    session: Session;
    item: ModelObject;
    reach(position: number): Promise<boolean>;
  }> => {
    const session = await connect(url);
    const view = await session.openView();
    return { session, item: (await loadItems(view))[0] as ModelObject, reach: (position) => view.waitFor(position) };
  };
  const members = [];
  while (members.length < sessions) members.push(await join());
  await using writer = await connect(url);
  const transaction = await writer.openTransaction();
  const [item] = (await loadItems(transaction)) as [ModelObject];
  const start = performance.now();
  for (let sample = 1; sample <= SAMPLES; sample++) {
    while (secondsSince(start) < (60 * minutes * sample) / SAMPLES) {
      item.count++;
      const { position } = await transaction.commit();
      await Promise.all(members.map((member) => member.reach(position)));
      for (const member of members) assert.equal(member.item.count, item.count);
      // Sessions come and go too.
      await members.shift()?.session.close();
      members.push(await join());
      await sleep(COMMIT_EVERY_MS);
    }
    console.log(`${sessions} sessions, after ${Math.round(secondsSince(start))} s: ${megabytes()} MB`);
  }
  await Promise.all(members.map(({ session }) => session.close()));
}
