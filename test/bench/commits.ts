import assert from "node:assert/strict";
import { connect, type ConnectOptions, type ModelObject, type Session, type Transaction } from "orrery";
import type { BaselineName } from "./baselines.js";
import { loadItems, storedCounts, storeModel } from "./model.js";
import { secondsSince, type Run, type Workload } from "./workload.js";

export const commit = repeatedCommits(1, "insert1");
export const team = repeatedCommits(16, "insert16");

interface Member {
  readonly session: Session;
  readonly transaction: Transaction;
  readonly items: ModelObject[];
  /** The positions of the commits that it made or was told of in this round. */
  readonly seen: Set<number>;
}

async function join(url: string, options: ConnectOptions): Promise<Member> {
  const session = await connect(url, options);
  const transaction = await session.openTransaction();
  const seen = new Set<number>();
  transaction.on("update", ({ position }) => seen.add(position));
  return { session, transaction, items: await loadItems(transaction), seen };
}

function repeatedCommits(sessions: number, reference: BaselineName): Workload {
  return {
    unit: "commits/s",
    warmUps: 3,
    async prepare(product, { seconds }) {
      const url = await storeModel(product, 1, sessions);
      return { reference, ...(await teamOn(url, Array<ConnectOptions>(sessions).fill({}), seconds)) };
    },
  };
}

/** Each session commits an attribute of its own object again and again, and keeps everybody's object current. */
export async function teamOn(
  url: string,
  users: readonly ConnectOptions[],
  seconds: number,
): Promise<Required<Pick<Run, "round" | "finish">>> {
  const members = await Promise.all(users.map((user) => join(url, user)));
  const expected = await storedCounts(url, users[0]);

  async function round(): Promise<number> {
    let [commits, last] = [0, 0];
    const start = performance.now();
    await Promise.all(
      members.map(async ({ transaction, items, seen }, index) => {
        const item = items[index];
        assert(item);
        while (secondsSince(start) < seconds) {
          item.count = expected[index] = (expected[index] ?? 0) + 1;
          const { position } = await transaction.commit();
          seen.add(position);
          last = Math.max(last, position);
          commits++;
        }
      }),
    );
    await Promise.all(members.map(({ transaction }) => transaction.waitFor(last)));
    const rate = commits / secondsSince(start);
    for (const { items, seen } of members) {
      assert.equal(seen.size, commits, "Every session hears of every commit");
      assert.deepEqual(
        items.map((item) => item.count as number),
        expected,
      );
      seen.clear();
    }
    assert.deepEqual(await storedCounts(url, users[0]), expected);
    return rate;
  }

  async function finish(): Promise<void> {
    for (const { session } of members) await session.close();
  }

  return { round, finish };
}
