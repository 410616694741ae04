/** Locks through the plain calls, as a client in another language takes them. */
import { connectBus } from "@orrery/bus";
import { lockSubjects } from "@orrery/locks";
import { lockMethods, pb, repositoryMethods } from "@orrery/protocol";
import postgres from "postgres";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { add, create, RawClient, ref, refusal, set, text, update } from "./raw-client.js";

const { WRITE } = pb.LockType;
const ANN = { session: "ann", view: "", area: "" };
const BOB = { session: "bob", view: "", area: "" };

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

async function open() {
  const raw = new RawClient(await orrery.createRepository());
  onTestFinished(() => raw.client.close());
  await raw.seed();
  const list = async (): Promise<pb.ListLocksResponse[]> => {
    const responses: pb.ListLocksResponse[] = [];
    for await (const page of raw.stream(lockMethods.listLocks, { branch: 0, ids: [], area: "" })) responses.push(page);
    return responses;
  };
  return {
    raw,
    list,
    held: async () => (await list()).flatMap(({ holdings }) => holdings.flatMap(({ locks }) => locks)),
    lock: (request: Partial<pb.LockRequest>) =>
      raw.call(lockMethods.lock, pb.LockRequest.fromPartial({ owner: ANN, type: WRITE, ids: ["a"], ...request })),
    unlock: (request: Partial<pb.UnlockRequest>) =>
      raw.call(lockMethods.unlock, pb.UnlockRequest.fromPartial({ owner: ANN, ...request })),
    rename: (name: string, locks?: Partial<pb.LockTerms>) =>
      raw.call(
        repositoryMethods.commit,
        pb.CommitRequest.fromPartial({ changes: [update("a", set("name", text(name)))], locks }),
      ),
  };
}

const codeOf = async (call: Promise<unknown>): Promise<pb.ErrorCode> => (await refusal(call)).code;

test("TX-19 a lock or an unlock that is sent again counts once, and a refusal is not remembered", async () => {
  const { lock, unlock, held, list } = await open();
  const first = await lock({ requestId: "one" });
  expect(await lock({ requestId: "one", timeoutMs: 5 })).toEqual(first);
  expect(await codeOf(lock({ requestId: "one", ids: ["b"] }))).toBe(pb.ErrorCode.REQUEST_REUSED);
  await lock({ requestId: "two" });
  const freed = await unlock({ requestId: "three", ids: ["a"] });
  expect(await unlock({ requestId: "three", ids: ["a"] })).toEqual(freed);
  expect(await held()).toMatchObject([{ ids: ["a"], count: 1 }]);

  expect(await codeOf(lock({ requestId: "four", owner: BOB }))).toBe(pb.ErrorCode.LOCKED);
  const waiting = [1, 2].map(() => lock({ requestId: "four", owner: BOB, timeoutMs: -1 }));
  await expect.poll(async () => (await list())[0].waiters).toHaveLength(1);
  expect(await lock({ requestId: "one" })).toEqual(first);
  await unlock({});
  const [granted, repeated] = await Promise.all(waiting);
  expect(repeated).toEqual(granted);
  expect(await lock({ requestId: "one" })).toEqual(first);
  expect(await held()).toMatchObject([{ count: 1 }]);
});

test("LOCK-7 a lock passes through the lock-manager only while somebody may be waiting, and overtakes nobody", async () => {
  const { raw, lock, unlock, list } = await open();
  const nats = await connectBus({ url: orrery.natsUrl, namespace: orrery.namespace, name: "test" });
  onTestFinished(() => nats.close());
  let queued = 0;
  nats.subscribe(lockSubjects.lead(new URL(raw.url).pathname.slice(1), lockMethods.lock), () => queued++);
  const isQueued = async (request: Partial<pb.LockRequest>): Promise<boolean> => {
    await nats.flush();
    const before = queued;
    await lock(request);
    await nats.flush();
    return queued > before;
  };
  const { READ } = pb.LockType;
  await lock({ ids: ["b"] });
  await expect.poll(() => isQueued({ type: READ })).toBe(false);

  const writer = lock({ owner: BOB, timeoutMs: -1 });
  await expect.poll(async () => (await list())[0].waiters).toHaveLength(1);
  const lateReader = { owner: { ...ANN, session: "cy" }, type: READ };
  expect(await codeOf(lock(lateReader))).toBe(pb.ErrorCode.LOCKED);
  expect(await isQueued({ ids: ["b"] })).toBe(true);
  await unlock({});
  await writer;
  await expect.poll(() => isQueued({ ids: ["b"] })).toBe(false);
});

test("TX-7 the store refuses a commit that relies on a lock that was broken, even if it was taken again", async () => {
  const { raw, lock, rename } = await open();
  const { position: heldAt } = await lock({ ids: ["a", "b"] });
  expect(await codeOf(rename("nobody"))).toBe(pb.ErrorCode.LOCKED);
  await rename("first", { owner: ANN, heldAt });
  for (const ids of [["a"], ["a", "b"]]) {
    await raw.call(lockMethods.breakLocks, { requestId: "", branch: 0, ids, recursive: false });
    await lock({});
    expect(await codeOf(rename("second", { owner: ANN, heldAt }))).toBe(pb.ErrorCode.LOCK_LOST);
  }
  expect((await raw.read("a"))?.name).toEqual(["first"]);
});

test("TX-7 a lost lock is reported as such, and not as the conflict that its loss has allowed", async () => {
  const { raw, lock, rename } = await open();
  const { position: heldAt } = await lock({});
  await raw.call(lockMethods.breakLocks, { requestId: "", branch: 0, ids: ["a"], recursive: false });
  await rename("theirs");
  const changes = [update("a", set("name", text("mine")))];
  const commit = (locks?: Partial<pb.LockTerms>): Promise<unknown> =>
    raw.call(repositoryMethods.commit, pb.CommitRequest.fromPartial({ changes, base: { position: heldAt }, locks }));
  expect(await codeOf(commit())).toBe(pb.ErrorCode.CONFLICT);
  expect(await codeOf(commit({ owner: ANN, heldAt }))).toBe(pb.ErrorCode.LOCK_LOST);
});

test("an area that is not open needs no session", async () => {
  const { raw, lock, rename, held } = await open();
  const { area } = await raw.call(lockMethods.createArea, pb.CreateAreaRequest.fromPartial({}));
  const owner = { session: "", view: "", area };
  const { position: heldAt } = await lock({ owner });
  await rename("mine", { owner, heldAt });
  expect(await held()).toHaveLength(1);
  await raw.call(lockMethods.deleteArea, { requestId: "", owner, keepLocks: false });
  expect([await held(), await codeOf(lock({ owner }))]).toEqual([[], pb.ErrorCode.NOT_FOUND]);
});

test("refuses malformed requests, and stores nothing for them", async () => {
  const { raw, lock, unlock, rename } = await open();
  const before = await raw.head();
  const codes = await Promise.all(
    [
      lock({ owner: undefined }),
      lock({ owner: { ...ANN, session: "a/b" } }),
      lock({ type: pb.LockType.UNSPECIFIED }),
      lock({ ids: [] }),
      unlock({ type: 9 as pb.LockType }),
      rename("x", {}),
      rename("x", { owner: ANN, created: [{ type: WRITE, ids: ["b"], count: 1, since: 0 }] }),
      raw.call(lockMethods.renewSession, { session: "" }),
    ].map(codeOf),
  );
  expect(new Set(codes)).toEqual(new Set([pb.ErrorCode.INVALID_ARGUMENT]));
  expect(await codeOf(lock({ branch: 7 }))).toBe(pb.ErrorCode.NOT_FOUND);
  expect(await codeOf(lock({ ids: ["\0"] }))).toBe(pb.ErrorCode.NOT_FOUND);
  expect(await raw.head()).toBe(before);
  const request = pb.LockRequest.fromPartial({ owner: ANN });
  expect(await codeOf(raw.call(lockMethods.lock, request, { "orrery-repository": "none" }))).toBe(
    pb.ErrorCode.NOT_FOUND,
  );
});

test("DUR-2 LOCK-23 a restart takes the locks from a snapshot and the log's tail, or from the log alone", async () => {
  const { raw, lock, unlock, rename, held } = await open();
  // Ids this long make an event of several parts.
  const ids = Array.from({ length: 10_000 }, (_, index) => String(index).padStart(64, "p"));
  await raw.commit([...ids.map((id) => create(id, "Item")), update("a", add("parts", ids.map(ref)))]);
  const { position } = await lock({ recursive: true });
  const sql = postgres(orrery.postgresUrl);
  onTestFinished(() => sql.end());
  await expect.poll(() => sql`select from orrery.lock_snapshots where position = ${position}`).toHaveLength(1);
  await unlock({ ids: ids.slice(2) });
  await lock({ ids: ids.slice(2) });
  await unlock({ ids: [ids[0]] });
  await lock({});
  const before = await held();
  expect(before.flatMap((locks) => locks.ids)).toHaveLength(ids.length);

  const repo = sql`(select key from orrery.repositories where name = ${new URL(raw.url).pathname.slice(1)})`;
  const grant = sql`repo = ${repo} and position = ${position}`;
  const hideFirstGrant = () => sql`update orrery.events set kind = 'hidden' where ${grant}`;
  const dropSnapshot = async () => {
    await sql`update orrery.events set kind = 'locksChanged' where ${grant}`;
    await sql`delete from orrery.lock_snapshots`;
  };
  for (const prepare of [hideFirstGrant, dropSnapshot]) {
    await prepare();
    await orrery.restart();
    await expect.poll(held).toEqual(before);
    expect(await codeOf(lock({ owner: BOB, ids: [ids[1]] }))).toBe(pb.ErrorCode.LOCKED);
    expect(await codeOf(rename("nobody"))).toBe(pb.ErrorCode.LOCKED);
  }
});
