import { connect, meta, type Notification } from "@orrery/client";
import { expect, it, onTestFinished } from "vitest";
import { idOf, publish, statesOf, useRepositories, type Items } from "./items.js";
import { countingProxy } from "./proxy.js";

const newRepository = useRepositories();
const PAUSED = { passiveUpdates: false };

/** The session has the event then, whatever its views do with it. */
async function heard({ session }: Pick<Items, "session">, position: number): Promise<void> {
  await expect.poll(() => session.position).toBeGreaterThanOrEqual(position);
}

it("VIEW-9 no update is applied in a block, across awaits, nested calls and loads", async () => {
  const repository = await newRepository();
  const [ann, reader] = [await repository.edit("ann"), await repository.read()];
  const { view, a, b } = reader;
  view.unload(b);
  const position = await view.sync(async () => {
    [ann.a.count, ann.b.count] = [1, 1];
    const committed = await publish(ann);
    await heard(reader, committed);
    expect(await view.sync(async () => (await view.load(b)).count)).toBe(0);
    expect([a.count, await view.waitFor(committed, { timeoutMs: 1 })]).toEqual([0, false]);
    await expect(view.waitFor(committed)).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
    return committed;
  });
  await view.waitFor(position);
  expect([a.count, b.count]).toEqual([1, 1]);
  await expect(view.sync(() => Promise.reject(new Error("mine")))).rejects.toThrow("mine");
  ann.a.count = 2;
  await publish(ann, reader);
});

it("VIEW-9 blocks take turns, and a commit from outside waits for the one that runs", async () => {
  const { session, view, a, b } = await (await newRepository()).edit("ann");
  const increment = (): Promise<unknown> =>
    view.sync(async () => {
      const { count } = a;
      await session.tags.list();
      a.count = count + 1;
      await view.commit();
    });
  await Promise.all([increment(), increment(), increment()]);
  expect(a.count).toBe(3);
  const block = view.sync(async () => {
    a.count = 4;
    await session.tags.list();
    b.count = 4;
  });
  const [, { changed }] = await Promise.all([block, view.commit()]);
  expect(changed).toHaveLength(2);
});

it("INV-5 a commit inside a block moves the view to its position, and no further", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  await bob.view.sync(async () => {
    ann.a.count = 1;
    await publish(ann);
    bob.b.count = 1;
    const position = await publish(bob);
    ann.a.count = 2;
    await heard(bob, await publish(ann));
    expect([bob.view.position, bob.a.count]).toEqual([position, 1]);
  });
  expect(bob.a.count).toBe(2);
});

it("INV-6 only refreshing or committing moves a view that takes no passive updates, and it loads at its position", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob", PAUSED)];
  const start = bob.view.position;
  bob.view.unload(bob.b);
  [ann.a.count, ann.b.count] = [1, 1];
  await heard(bob, await publish(ann));
  expect([bob.view.position, bob.a.count, (await bob.view.load(bob.b)).count]).toEqual([start, 0, 0]);
  bob.c.count = 1;
  const position = await publish(bob);
  ann.a.count = 2;
  await heard(bob, await publish(ann));
  expect([bob.view.position, bob.a.count, bob.b.count]).toEqual([position, 1, 1]);
});

it("INV-7 INV-4 a refresh applies what was missed, with conflicts and notifications, and so does turning updates on", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  await bob.view.setOptions(PAUSED);
  [ann.a.count, ann.b.count, bob.a.count] = [1, 1, 2];
  const notifications: Notification[] = [];
  bob.view.on("change", (notification) => notifications.push(notification));
  await publish(ann);
  await bob.view.refresh();
  expect([bob.b.count, ...statesOf(bob.a)]).toEqual([1, "CONFLICT"]);
  expect(notifications).toMatchObject([{ feature: "count", newValue: 1, remote: true }]);
  meta(ann.c).remove();
  await publish(ann);
  await bob.view.setOptions({ passiveUpdates: true });
  expect(statesOf(bob.c)).toEqual(["INVALID"]);
  await bob.view.sync(async () => {
    ann.b.count = 2;
    await publish(ann);
    await bob.view.refresh();
    expect(bob.b.count).toBe(1);
  });
});

it("INV-7 a view that misses much keeps none of it, and reads it from the log", async () => {
  const repository = await newRepository();
  const [ann, proxy] = [await repository.edit("ann"), await countingProxy(repository.url)];
  const session = await connect(proxy.url);
  onTestFinished(() => session.close());
  const view = await session.openView(PAUSED);
  const a = await view.getObject(idOf(ann.a));
  const counts: unknown[] = [];
  view.on("update", () => counts.push(a.count));
  const miss = async (note: string): Promise<void> => {
    [ann.a.count, ann.b.note] = [ann.a.count + 1, note];
    await heard({ session }, await publish(ann));
  };
  await miss("small");
  expect(await proxy.callsOf(() => view.refresh())).toEqual(["Attach"]);
  for (const note of ["x".repeat(600_000), "y".repeat(600_000), "small"]) await miss(note);
  expect(await proxy.callsOf(() => view.refresh())).toEqual(["Attach", "Subscribe"]);
  expect(counts).toEqual([1, 2, 3, 4]);
});

it("MERGE-4 the store reports any object that both sides changed, if the commit asks for it", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob", { ...PAUSED, conflicts: "object" })];
  [ann.a.count, bob.a.size] = [1, 1];
  await publish(ann);
  await expect(bob.view.commit()).rejects.toMatchObject({ code: "CONFLICT", problems: [{ user: "ann" }] });
  expect(bob.view.hasConflict).toBe(false);
});
