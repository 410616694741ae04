import { expect, test } from "vitest";
import { FairQueue, SharedPool } from "./shares.js";

test("SEC-34 a pool refuses a user past their share, and everybody when it is full", () => {
  const pool = new SharedPool({ size: 5, share: 3 }, (exhausted) => new Error(exhausted));
  const first = pool.take("ann", 3);
  expect(() => pool.take("ann")).toThrow("share");
  pool.take("bob", 2);
  expect(() => pool.take("cy")).toThrow("pool");
  first[Symbol.dispose]();
  first[Symbol.dispose]();
  pool.take("ann", 3);
  expect(() => pool.take("cy")).toThrow("pool");
});

test("SEC-34 users take turns in a queue, and a failure frees its slot", async () => {
  const queue = new FairQueue({ slots: 1, share: 1 });
  let order = "";
  const run = (user: string) =>
    queue.run(user, () => {
      order += user;
      return Promise.reject(new Error(order));
    });
  await Promise.allSettled([..."aaaabbc"].map(run));
  expect(order).toBe("abcabaa");
});

test("SEC-34 a user's work waits past their share, though slots are free", async () => {
  const queue = new FairQueue({ slots: 3, share: 2 });
  const started: string[] = [];
  let finish = () => {};
  const finished = new Promise<void>((resolve) => {
    finish = resolve;
  });
  const runs = [..."aaab"].map((user) =>
    queue.run(user, () => {
      started.push(user);
      return finished;
    }),
  );
  expect(started.join("")).toBe("aab");
  finish();
  await Promise.all(runs);
  expect(started.join("")).toBe("aaba");
});
