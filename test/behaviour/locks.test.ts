import { meta, type LockNotice, type LockState, type LockType, type LostLocks, type View } from "@orrery/client";
import { describe, expect, test, vi } from "vitest";
import { idOf, publish, useRepositories } from "./items.js";

const repository = useRepositories();
const NOW = { timeoutMs: 0 };
const PATIENTLY = { timeoutMs: Infinity };

async function twoUsers() {
  const repo = await repository();
  const [ann, bob] = await Promise.all([repo.edit("ann"), repo.edit("bob")]);
  return { repo, ann, bob };
}

/** The branch's locks as the server has them: `user type name`. */
async function locksOf(view: View): Promise<string[]> {
  const { locks } = await view.locks.list();
  const objects = await view.getObjects(locks.map(({ id }) => id));
  return locks.map(({ user, type, id }) => `${user} ${type} ${objects.get(id)?.name}`).sort();
}

async function untilWaiting(view: View, ...users: string[]): Promise<void> {
  const waiting = async (): Promise<string[]> => (await view.locks.list()).waiters.map(({ user }) => user);
  await vi.waitFor(async () => expect(await waiting()).toEqual(users), { timeout: 90_000, interval: 10 });
}

const outcomeOf = (call: Promise<unknown>): Promise<string> =>
  call.then(
    () => "ok",
    (error: { code: string }) => error.code,
  );

describe("taking and freeing", () => {
  test("LOCK-1 locks belong to a view, a read-only one too, but not to one of the past", async () => {
    const { session, view, a } = await (await repository()).read();
    await view.locks.lock(a);
    const second = await session.openView();
    expect(await outcomeOf(second.locks.lock(idOf(a), NOW))).toBe("LOCKED");
    const past = await session.openView({ at: view.position });
    expect(await outcomeOf(past.locks.lock("root", NOW))).toBe("FAILED_PRECONDITION");
    expect(await outcomeOf(view.switchTo({ at: 1 }))).toBe("FAILED_PRECONDITION");
  });

  test("LOCK-2 LOCK-3 LOCK-4 which types admit which, and none blocks reading or editing", async () => {
    const { ann, bob } = await twoUsers();
    const types: LockType[] = ["read", "write", "option"];
    const admitted: string[] = [];
    for (const held of types) {
      await ann.view.locks.lock(ann.a, { type: held });
      for (const type of types) {
        if ((await outcomeOf(bob.view.locks.lock(bob.a, { type, ...NOW }))) === "ok") admitted.push(`${held} ${type}`);
        await bob.view.locks.unlock();
      }
      bob.a.name = `${bob.a.name}!`;
      await ann.view.locks.unlock();
    }
    expect(admitted).toEqual(["read read", "read option", "option read"]);
    expect(bob.a.name).toBe("a!!!");
  });

  test("LOCK-5 LOCK-6 a view's own locks never block it, and are counted by type", async () => {
    const { view, a, b } = await (await repository()).edit("ann");
    const counts = (): string[] => view.locks.held.map(({ type, count }) => `${type} ${count}`).sort();
    for (const type of ["read", "write", "write"] as const) await view.locks.lock(a, { type, ...NOW });
    await view.locks.unlock([b]);
    await view.locks.unlock([]);
    await view.locks.unlock(a, { type: "option" });
    expect(counts()).toEqual(["read 1", "write 2"]);
    await view.locks.unlock(a, { type: "write" });
    expect(counts()).toEqual(["read 1", "write 1"]);
    await view.locks.unlock(a, { type: "read" });
    expect(await locksOf(view)).toEqual(["ann write a"]);
    await view.locks.unlock(a);
    expect(await locksOf(view)).toEqual([]);
  });

  test("LOCK-8 a request is all or nothing", async () => {
    const { ann, bob } = await twoUsers();
    await ann.view.locks.lock(ann.c);
    await bob.view.locks.lock(bob.a);
    expect(await outcomeOf(bob.view.locks.lock([bob.a, bob.b, bob.c], NOW))).toBe("LOCKED");
    expect(await outcomeOf(bob.view.locks.lock([bob.b, "nothing"], NOW))).toBe("NOT_FOUND");
    expect(bob.view.locks.held).toMatchObject([{ id: idOf(bob.a), count: 1 }]);
    expect(await locksOf(bob.view)).toEqual(["ann write c", "bob write a"]);
  });

  test("LOCK-9 a recursive lock covers the committed descendants of that moment, loaded or not", async () => {
    const { ann } = await twoUsers();
    const other = await ann.session.openView();
    await other.locks.lock(await other.getFolder("/shop"), { recursive: true, type: "read" });
    expect(other.locks.held).toHaveLength(7);
    await other.close();

    ann.view.locks.autoRelease = false;
    ann.a.children.push(ann.view.create("Item", { name: "later" }));
    await ann.view.locks.lock(ann.top, { recursive: true });
    await ann.view.commit();
    expect(await locksOf(ann.view)).toEqual(["a", "b", "c", "leaf", "top"].map((name) => `ann write ${name}`));
    await ann.view.locks.unlock(ann.a, { recursive: true });
    expect(await locksOf(ann.view)).toEqual(["b", "c", "top"].map((name) => `ann write ${name}`));
  });

  test("LOCK-10 INV-5 a lock brings the object up to date, inside sync too, or fails as stale", async () => {
    const { ann, bob } = await twoUsers();
    await bob.view.sync(async () => {
      ann.a.count = 1;
      await ann.view.commit();
      await bob.view.locks.lock(bob.a);
      expect(bob.a.count).toBe(1);
    });
    await bob.view.setOptions({ passiveUpdates: false });
    ann.leaf.count = 2;
    await ann.view.commit();
    expect(await outcomeOf(bob.view.locks.lock(bob.top, { recursive: true }))).toBe("STALE");
    await bob.view.locks.lock(bob.b);
    expect([bob.leaf.count, await locksOf(ann.view)]).toEqual([0, ["bob write a", "bob write b"]]);
  });

  test("LOCK-11 an object that is deleted cannot be locked, one that is removed locally can", async () => {
    const { ann, bob } = await twoUsers();
    const id = idOf(ann.b);
    meta(ann.b).remove();
    await ann.view.locks.lock(ann.b);
    const waiting = outcomeOf(bob.view.locks.lock(bob.b, PATIENTLY));
    await untilWaiting(ann.view, "bob");
    await publish(ann, bob);
    expect(await waiting).toBe("NOT_FOUND");
    expect(await outcomeOf(bob.view.locks.lock(id))).toBe("DELETED");
    expect(await locksOf(bob.view)).toEqual([]);
  });

  test("LOCK-17 unlocking without arguments and closing free everything", async () => {
    const { ann, bob } = await twoUsers();
    const second = await ann.session.openView();
    for (const free of [() => ann.view.locks.unlock(), () => ann.view.close()]) {
      await ann.view.locks.lock([ann.a, ann.b]);
      await ann.view.locks.lock(ann.a);
      await free();
      expect(await locksOf(bob.view)).toEqual([]);
    }
    await second.locks.lock(idOf(bob.c));
    await ann.session.close();
    expect(await locksOf(bob.view)).toEqual([]);
  });

  test("LOCK-18 BR-6 locks are per branch, and end with it", async () => {
    const { ann, bob } = await twoUsers();
    await ann.session.branches.create("side");
    const side = await bob.session.openTransaction({ branch: "side" });
    await ann.view.locks.lock(ann.a);
    await side.locks.lock([idOf(ann.a), idOf(ann.b)], NOW);
    await side.locks.enableDurability();
    ann.b.count = 1;
    await ann.view.commit();
    expect(await locksOf(side)).toEqual(["bob write a", "bob write b"]);
    await ann.session.branches.delete("side");
    expect(await ann.session.locks.areas()).toEqual([]);
  });

  test("refuses what is no type, timeout or object of the view", async () => {
    const { ann, bob } = await twoUsers();
    const { locks } = ann.view;
    const calls = [
      locks.lock(ann.a, { type: "mine" as LockType }),
      locks.lock(ann.a, { timeoutMs: NaN }),
      locks.lock(bob.a),
      locks.lock(ann.view.create("Item")),
    ];
    expect(await Promise.all(calls.map(outcomeOf))).toEqual(Array(4).fill("INVALID_ARGUMENT"));
  });
});

describe("waiting", () => {
  test("LOCK-7 a request fails at its timeout, naming the holder, or at its signal or close", async () => {
    const { ann, bob } = await twoUsers();
    await ann.view.locks.lock(ann.a);
    await expect(bob.view.locks.lock(bob.a, { timeoutMs: 30 })).rejects.toMatchObject({
      code: "LOCKED",
      message: expect.stringContaining("ann has had the write lock"),
      problems: [{ user: "ann", object: idOf(bob.a) }],
    });
    const controller = new AbortController();
    for (const [giveUp, code] of [
      [() => controller.abort(), "CANCELLED"],
      [() => bob.view.close(), "CLOSED"],
    ] as const) {
      const signal = controller.signal.aborted ? undefined : controller.signal;
      const waiting = outcomeOf(bob.view.locks.lock(bob.a, { ...PATIENTLY, signal }));
      await untilWaiting(ann.view, "bob");
      await giveUp();
      expect(await waiting).toBe(code);
      await untilWaiting(ann.view);
    }
    await ann.view.locks.unlock();
    expect(await locksOf(ann.view)).toEqual([]);
  });

  test("LOCK-7 a request that is aborted as it is granted holds nothing", async () => {
    const { view, a } = await (await repository()).edit("ann");
    const controller = new AbortController();
    const aborted = outcomeOf(view.locks.lock(a, { signal: controller.signal }));
    controller.abort();
    expect([await aborted, await locksOf(view)]).toEqual(["CANCELLED", []]);
  });

  test("LOCK-7 LOCK-5 waiters go in order and hold nothing, and a reader may still add WRITE", async () => {
    const { repo, ann, bob } = await twoUsers();
    const cat = await repo.edit("cat");
    await ann.view.locks.lock(ann.a, { type: "read" });
    const writer = bob.view.locks.lock([bob.a, bob.b], PATIENTLY);
    await untilWaiting(ann.view, "bob");
    await expect(cat.view.locks.lock(cat.a, { type: "read", ...NOW })).rejects.toThrow("bob asked earlier");
    const reader = cat.view.locks.lock(cat.top, { type: "read", recursive: true, ...PATIENTLY });
    await untilWaiting(ann.view, "bob", "cat");
    await ann.view.locks.lock(ann.a, NOW);
    expect(await locksOf(ann.view)).toEqual(["ann read a", "ann write a"]);
    await ann.view.locks.unlock();
    await writer;
    await untilWaiting(ann.view, "cat");
    await bob.view.locks.unlock();
    await reader;
  });

  test("LOCK-7 whoever completes a cycle of waits is refused without waiting", async () => {
    const { ann, bob } = await twoUsers();
    await Promise.all([ann.view.locks.lock(ann.a), bob.view.locks.lock(bob.b)]);
    const first = ann.view.locks.lock(ann.b, PATIENTLY);
    await untilWaiting(bob.view, "ann");
    expect(await outcomeOf(bob.view.locks.lock(bob.a, PATIENTLY))).toBe("DEADLOCK");
    await bob.view.locks.unlock();
    await first;
  });

  test("LOCK-7 many waiters do not hold up their session's other calls", async () => {
    const { session, view, a } = await (await repository()).edit("ann");
    const second = await session.openView();
    await view.locks.lock(a);
    const waiting = Array.from({ length: 70 }, () => second.locks.lock(idOf(a), { type: "read", ...PATIENTLY }));
    await untilWaiting(view, ...Array<string>(70).fill("ann"));
    await view.commit();
    await Promise.all(waiting);
    expect(second.locks.held).toMatchObject([{ count: 70 }]);
  });
});

describe("commits", () => {
  test("TX-7 LOCK-22 another view's lock of any type fails a change or a deletion, naming the holder", async () => {
    const { ann, bob } = await twoUsers();
    await ann.view.locks.lock(ann.leaf, { type: "read" });
    for (const edit of [() => (bob.leaf.count = 1), () => meta(bob.a).remove()]) {
      edit();
      const problems = [{ user: "ann", object: idOf(ann.leaf) }];
      await expect(bob.view.commit()).rejects.toMatchObject({ code: "LOCKED", problems });
      bob.view.rollback();
    }
    bob.a.count = 1;
    expect((await bob.view.commit()).stored).toBe(true);
  });

  test("TX-7 a commit waits for as long as its lock timeout", async () => {
    const { ann, bob } = await twoUsers();
    await ann.view.locks.lock(ann.a);
    bob.a.count = 1;
    expect(await outcomeOf(bob.view.commit({ lockTimeoutMs: 30 }))).toBe("LOCKED");
    const commit = bob.view.commit({ lockTimeoutMs: Infinity });
    // A later call on the same stream, so the commit has been refused by the time it is answered.
    await (await bob.session.openView()).locks.lock(idOf(bob.c));
    await ann.view.locks.unlock();
    expect((await commit).stored).toBe(true);
  });

  test("LOCK-24 TX-7 a broken lock is told to its holder, and fails the next commit", async () => {
    const { ann, bob } = await twoUsers();
    const lost = new Promise<LostLocks>((resolve) => ann.view.locks.on("lost", resolve));
    await ann.view.locks.lock([ann.a, ann.b]);
    expect(await bob.view.locks.break(bob.a, { recursive: true })).toBe(1);
    expect(await lost).toEqual({ reason: "broken", ids: [idOf(ann.a)], user: "bob" });
    ann.a.count = 1;
    const message = expect.stringContaining("was broken by bob") as string;
    await expect(ann.view.commit()).rejects.toMatchObject({ code: "LOCK_LOST", message });
    expect(await locksOf(bob.view)).toEqual(["ann write b"]);
    expect((await ann.view.commit()).stored).toBe(true);
  });

  test("LOCK-12 LOCK-9 a NEW object is locked locally, and for others from its commit on", async () => {
    const { ann, bob } = await twoUsers();
    const item = ann.view.create("Item", { name: "new", children: [ann.view.create("Item", { name: "inner" })] });
    ann.top.children.push(item);
    const before = ann.session.position;
    await ann.view.locks.lock(item, { recursive: true });
    await ann.view.locks.lock(item);
    expect([ann.session.position, ann.view.locks.held.length]).toEqual([before, 2]);
    ann.view.locks.autoRelease = false;
    await publish(ann, bob);
    expect(await locksOf(bob.view)).toEqual(["ann write inner", "ann write new"]);
    expect(ann.view.locks.held.map(({ count }) => count).sort()).toEqual([1, 2]);
  });

  test("LOCK-13 a commit frees all locks, even an empty one", async () => {
    const { view, top, a, b } = await (await repository()).edit("ann");
    const item = view.create("Item");
    top.children.push(item);
    await view.locks.lock([a, b, item]);
    await view.commit();
    expect([view.locks.held, await locksOf(view)]).toEqual([[], []]);
    await view.locks.lock(a);
    expect((await view.commit()).stored).toBe(false);
    expect([view.locks.held, await locksOf(view)]).toEqual([[], []]);
  });

  test("LOCK-14 an exemption inverts auto-release for an object or a subtree", async () => {
    const { view, top, a, b, c } = await (await repository()).edit("ann");
    const item = view.create("Item", { name: "new" });
    a.children.push(item);
    await view.locks.lock([top, item], { recursive: true });
    const end = view.locks.exempt(a, { recursive: true });
    view.locks.exempt(b);
    await view.commit();
    expect(await locksOf(view)).toEqual(["a", "b", "leaf", "new"].map((name) => `ann write ${name}`));
    end();
    view.locks.autoRelease = false;
    c.count = 1;
    await view.commit();
    expect(await locksOf(view)).toEqual(["a", "leaf", "new"].map((name) => `ann write ${name}`));
  });

  test("LOCK-15 only a full rollback with auto-release frees locks", async () => {
    const { ann, bob } = await twoUsers();
    await Promise.all([ann.view.locks.lock(ann.a), bob.view.locks.lock(bob.b)]);
    const savepoint = ann.view.savepoint();
    ann.b.count = 1;
    expect(await outcomeOf(ann.view.commit())).toBe("LOCKED");
    savepoint.rollback();
    ann.view.locks.autoRelease = false;
    ann.view.rollback();
    expect(await locksOf(ann.view)).toEqual(["ann write a", "bob write b"]);
    ann.view.locks.autoRelease = true;
    ann.view.rollback();
    await ann.view.locks.lock(ann.c);
    expect(await locksOf(ann.view)).toEqual(["ann write c", "bob write b"]);
  });

  test("LOCK-16 a deletion frees its lock without auto-release", async () => {
    const { view, a, b, leaf } = await (await repository()).edit("ann");
    view.locks.autoRelease = false;
    await view.locks.lock([a, b, leaf]);
    meta(a).remove();
    await view.commit();
    expect(view.locks.held).toMatchObject([{ id: idOf(b) }]);
    expect(await locksOf(view)).toEqual(["ann write b"]);
  });
});

describe("seeing locks", () => {
  test("LOCK-19 LOCK-20 LOCK-24 a state names readers, writer and option, with user and time", async () => {
    const { ann, bob } = await twoUsers();
    const [a, b] = [idOf(ann.a), idOf(ann.b)];
    await ann.view.locks.lock(ann.a, { type: "option" });
    await bob.view.locks.lock(bob.a, { type: "read" });
    await ann.view.locks.lock(ann.b);
    expect((await bob.view.locks.states([b], { cached: true })).size).toBe(0);
    expect([...(await bob.view.locks.states([bob.a, b])).values()]).toMatchObject([
      { id: a, readers: [{ user: "bob", mine: true }], writer: null, option: { user: "ann", mine: false } },
      { id: b, readers: [], writer: { user: "ann", since: ann.view.locks.held[1]?.since }, option: null },
    ]);

    await ann.view.locks.unlock(ann.b);
    await bob.view.waitFor(ann.session.position);
    expect((await bob.view.locks.states(b, { cached: true })).get(b)?.writer).toBe(null);
    const all = await bob.view.locks.states();
    expect([...all.keys()]).toEqual(expect.arrayContaining([idOf(bob.leaf), idOf(bob.resource)]));
    const received: LockState[] = [];
    await bob.view.locks.refresh((state) => received.push(state));
    expect(received).toEqual([...all.values()]);
  });

  test("LOCK-21 a listener hears others' first acquisition and last release, and the log has all", async () => {
    const { ann, bob } = await twoUsers();
    const from = ann.session.position + 1;
    const notices: LockNotice[] = [];
    bob.view.locks.on("change", (notice) => notices.push(notice));
    await bob.view.locks.lock(bob.b);
    for (const call of ["lock", "lock", "unlock", "unlock"] as const) await ann.view.locks[call](ann.a);
    await bob.view.waitFor(ann.session.position);
    expect(notices).toMatchObject([
      { kind: "locked", user: "ann", type: "write", ids: [idOf(ann.a)], position: from + 1 },
      { kind: "unlocked", user: "ann", type: "write", ids: [idOf(ann.a)], position: from + 4 },
    ]);
    const counts: number[] = [];
    for await (const event of ann.session.events({ from, until: from + 4 })) {
      if (event.kind === "locks") counts.push(...event.changes.flatMap((x) => x.counts.map(({ after }) => after)));
    }
    expect(counts).toEqual([1, 1, 2, 1, 0]);
  });
});

describe("durable areas", () => {
  test("DUR-1 DUR-2 DUR-3 an area keeps present and future locks, and reopens in any session", async () => {
    const { repo, ann, bob } = await twoUsers();
    await ann.view.locks.lock(ann.a);
    const area = await ann.view.locks.enableDurability();
    expect([await ann.view.locks.enableDurability(), ann.view.locks.area]).toEqual([area, area]);
    await ann.view.locks.lock([ann.a, ann.b]);
    ann.a.count = 5;
    await ann.session.close();
    expect(await outcomeOf(bob.view.locks.lock(bob.b, NOW))).toBe("LOCKED");

    const again = await (await repo.connect("ann")).locks.openTransaction(area, { autoRelease: false });
    const a = await again.getObject(idOf(bob.a));
    expect([a.count, again.locks.held.map(({ count }) => count).sort()]).toEqual([0, [1, 2]]);
    a.count = 1;
    await again.commit();
    expect(await locksOf(bob.view)).toEqual(["ann write a", "ann write b"]);
  });

  test("DUR-3 DUR-4 DUR-5 an area opens once, as its own kind and at its own point", async () => {
    const { ann, bob } = await twoUsers();
    await ann.session.branches.create("side");
    const at = ann.session.position;
    const view = await ann.session.openView({ branch: "side", at });
    const [viewArea, txArea] = await Promise.all([view.locks.enableDurability(), ann.view.locks.enableDurability()]);
    await expect(ann.session.locks.openView(viewArea)).rejects.toThrow("open in another view");
    await ann.session.close();
    const { locks } = bob.session;
    await expect(locks.openTransaction(viewArea)).rejects.toThrow("that of a read-only view");
    await expect(locks.openView(txArea)).rejects.toThrow("that of a transaction");
    expect(await locks.openView(viewArea)).toMatchObject({ branch: "MAIN/side", position: at });
    await expect(locks.openView("nowhere")).rejects.toMatchObject({
      code: "NOT_FOUND",
      problems: [{ object: "nowhere" }],
    });
  });

  test("DUR-6 DUR-4 areas are listed by user, and an administrator can delete an open one", async () => {
    const { ann, bob } = await twoUsers();
    await ann.view.locks.lock(ann.a);
    const [id] = await Promise.all([ann.view.locks.enableDurability(), bob.view.locks.enableDurability()]);
    expect(await bob.session.locks.areas()).toHaveLength(2);
    expect(await bob.session.locks.areas({ user: "ann" })).toEqual([
      { id, user: "ann", branch: "MAIN", position: null, readOnly: false, open: true, locks: 1 },
    ]);
    const lost = new Promise<LostLocks>((resolve) => ann.view.locks.on("lost", resolve));
    await bob.session.locks.deleteArea(id);
    expect([(await lost).reason, ann.view.locks.area, await locksOf(bob.view)]).toEqual(["broken", null, []]);
    expect(await outcomeOf(ann.session.locks.openTransaction(id))).toBe("NOT_FOUND");
  });

  test("DUR-7 disabling deletes the area, and frees its locks or makes them ordinary", async () => {
    const { ann, bob } = await twoUsers();
    for (const [{ view, a }, unlock] of [[bob, true] as const, [ann, false] as const]) {
      await view.locks.enableDurability();
      await view.locks.lock(a, NOW);
      await view.locks.disableDurability({ unlock });
    }
    expect([await bob.session.locks.areas(), await locksOf(bob.view)]).toEqual([[], ["ann write a"]]);
    await ann.view.close();
    expect(await locksOf(bob.view)).toEqual([]);
  });
});
