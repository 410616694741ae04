import { eventSubject, progressSubject } from "@orrery/bus";
import { pb, repositoryMethods, operatorMethods, storeSubjects } from "@orrery/protocol";
import { describe, expect, it } from "vitest";
import { resource, StoreFixture } from "./fixture.js";

describe("the revision-store", () => {
  it("creates, stops, starts and deletes repositories", async () => {
    const { store } = await StoreFixture.start();
    const setStopped = (stopped: boolean): Promise<Uint8Array> =>
      store.lead(
        storeSubjects.lead("main", operatorMethods.updateRepository),
        pb.UpdateRepositoryRequest.encode({ name: "main", stopped }).finish(),
      );
    await expect(store.create("main")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
    await expect(store.create("A.b")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    await expect(store.head({ repository: "no\0ne" })).rejects.toMatchObject({ code: "NOT_FOUND" });

    await setStopped(true);
    await expect(store.head()).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
    await expect(store.commit([resource("r")])).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
    const listed = await store.bus.request(storeSubjects.catalog(operatorMethods.listRepositories), new Uint8Array());
    expect(pb.ListRepositoriesResponse.decode(listed).repositories).toMatchObject([{ position: 3, stopped: true }]);
    await setStopped(false);

    const { incarnation } = await store.head();
    await store.bus.request(
      storeSubjects.catalog(operatorMethods.deleteRepository),
      pb.DeleteRepositoryRequest.encode({ name: "main" }).finish(),
    );
    await expect(store.head()).rejects.toMatchObject({ code: "NOT_FOUND" });
    await expect.poll(async () => (await store.sql`select from orrery.events`).length).toBe(0);
    await store.create("main");
    await expect(store.head({ incarnation })).rejects.toMatchObject({ code: "WRONG_INCARNATION" });
    expect(await store.commit([resource("r")])).toMatchObject({ position: 2 });
  });

  it("META-1 lists the packages of a position, with annotations on request", async () => {
    const { store } = await StoreFixture.start();
    const list = (request: Partial<pb.ListPackagesRequest>): Promise<pb.ListPackagesResponse[]> => {
      const bytes = pb.ListPackagesRequest.encode(pb.ListPackagesRequest.fromPartial(request)).finish();
      return store.read(storeSubjects.read(repositoryMethods.listPackages), bytes, pb.ListPackagesResponse);
    };
    expect(await list({})).toMatchObject([{ position: 2, packages: [{ nsUri: "urn:tree", annotations: [] }] }]);
    expect(await list({ annotations: true })).toMatchObject([{ packages: [{ annotations: [{ source: "doc" }] }] }]);
    expect(await list({ position: 1 })).toMatchObject([{ position: 1, packages: [] }]);
  });

  it("EVT-3 EVT-6 hands over to another replica, which carries the stream on and refills it", async () => {
    const { store, replica } = await StoreFixture.start();
    const published: number[] = [];
    let progress = 0;
    store.bus.subscribe(eventSubject("main"), (bytes) => published.push(pb.Event.decode(bytes).position));
    store.bus.subscribe(progressSubject("main"), (bytes) => {
      progress = pb.Progress.decode(bytes).position;
    });
    await store.startReplica();
    await store.commit([resource("r")]);
    await expect.poll(() => published.at(-1)).toBe(3);

    published.length = 0;
    await replica.stop();
    await expect.poll(() => store.commit([resource("s")], { requestId: "s" })).toMatchObject({ position: 4 });
    await expect.poll(() => progress).toBe(4);
    await expect.poll(() => published).toEqual([4]);
    await store.bus.deleteEventStream("main");
    await expect.poll(() => published).toEqual([4, 1, 2, 3, 4]);
  });

  it("takes at once a lease whose holder has no connection", async () => {
    const { store, replica } = await StoreFixture.start();
    await replica.stop();
    await store.sql`update orrery.store_leaders set holder = 'killed', expires = 'infinity'`;
    await store.startReplica();
    expect(await store.commit([resource("r")])).toMatchObject({ position: 3 });
  });

  it("is UNAVAILABLE when the database drops it, and recovers", async () => {
    const { store } = await StoreFixture.start();
    await store.commit([resource("first")]);
    const waiters = store.sql`from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
    await store.sql.begin(async (sql) => {
      await sql`lock table orrery.events`;
      const answer = store.commit([resource("r")]).catch((error: unknown) => error);
      const dropWaiters = async (): Promise<number> => {
        await sql`select pg_stat_clear_snapshot()`;
        return (await sql`select pg_terminate_backend(pid) ${waiters} and query like '%with fence%'`).length;
      };
      await expect.poll(dropWaiters).toBe(1);
      expect(await answer).toMatchObject({ code: "UNAVAILABLE" });
    });
    await expect.poll(() => store.commit([resource("r")], { requestId: "r" })).toMatchObject({ position: 4 });
  });

  it("refuses a database of a newer format", async () => {
    const { store } = await StoreFixture.start();
    await store.sql`insert into orrery.migrations values (1000)`;
    await expect(store.startReplica()).rejects.toThrow("Run a newer Orrery");
  });
});
