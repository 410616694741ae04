import { listOf, singleOf, NAME, type Revision } from "@orrery/model";
import { describe, expect, it } from "vitest";
import { rebuildProjections } from "../../services/revision-store/src/features/backup/rebuild.js";
import {
  folder,
  inFolder,
  item,
  LABEL,
  LINK,
  partOf,
  prepend,
  remove,
  resource,
  rootOf,
  set,
  StoreFixture,
  TAGS,
  update,
} from "./fixture.js";

/** At 3: /f/r holds a > b > c, and /s holds x, which refers to c. */
async function startWithModel(): Promise<StoreFixture> {
  const { store } = await StoreFixture.start();
  const items = [item("a", rootOf("r")), item("b", partOf("a")), item("c", partOf("b"))];
  await store.commit([
    folder("f"),
    resource("r", "f"),
    resource("s"),
    ...items,
    item("x", rootOf("s"), set(LINK, "c")),
  ]);
  return store;
}

async function expectRebuildToChangeNothing(store: StoreFixture): Promise<void> {
  const digest = async (): Promise<unknown[]> => [
    ...(await store.sql`
      select (select md5(string_agg(r::text, '' order by id, position)) from orrery.revisions r) as revisions,
        (select md5(string_agg(r::text, '' order by r::text)) from orrery.refs r) as refs,
        (select string_agg(r::text, '') from orrery.repositories r) as repositories`),
  ];
  const before = await digest();
  await store.sql`delete from orrery.revisions where position > 2`;
  await rebuildProjections(store.sql, "main");
  expect(await digest()).toEqual(before);
}

describe("the projections", () => {
  it("loads by id, path, depth and referrer, with everything above", async () => {
    const store = await startWithModel();
    expect(await store.loadIds({ ids: ["b", "none", "\0"] })).toBe("a b f r root");
    expect(await store.loadIds({ ids: ["b"], heldContainers: ["a", "r"] })).toBe("b");
    expect(await store.loadIds({ ids: ["a", "b"], heldContainers: ["a"] })).toBe("a b f r root");
    expect(await store.loadIds({ ids: ["none"] })).toBe("");
    expect(await store.loadIds({ paths: ["/f/r"], depth: 2 })).toBe("a b f r root");
    expect(await store.loadIds({ paths: ["/f/r"], depth: -1 })).toBe("a b c f r root");
    expect(await store.loadIds({ paths: ["/f/none/more"], depth: -1, folderDepth: -1 })).toBe("f root");
    expect(await store.loadIds({ paths: ["/"], depth: 1, folderDepth: 1 })).toBe("f root s x");
    expect(await store.loadIds({ referrersOf: ["c"] })).toBe("root s x");
    await expect(store.load({}, 4)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  });

  it("EVT-1 follows moves, renames and deletions, at every position", async () => {
    const store = await startWithModel();
    await store.commit([update("b", partOf("x"))]);
    await Promise.all(["t", "u"].map((name) => store.commit([update("s", set(NAME, name), inFolder("f"))])));
    await store.commit([update("c", set(LABEL, "moved, but not changed"))], { base: { branch: 0, position: 3 } });
    await store.commit([remove("r")]);
    await store.commit([resource("r")]);

    expect(await store.loadIds({ paths: ["/s"], depth: -1 }, 3)).toBe("root s x");
    expect(await store.loadIds({ paths: ["/s"], depth: -1 }, 4)).toBe("b c root s x");
    expect(await store.loadIds({ paths: ["/f/r"], depth: -1 }, 4)).toBe("a f r root");
    expect(await store.loadIds({ paths: ["/f/t"] }, 5)).toBe("f root s");
    expect(await store.loadIds({ paths: ["/s", "/f/t", "/f/r"], ids: ["a"] })).toBe("f root");
    expect(await store.loadIds({ paths: ["/f/u", "/r"], depth: -1 })).toBe("b c f r root s x");

    expect(await store.history({})).toEqual([9, 8, 7, 6, 5, 4, 3]);
    expect(await store.history({ limit: 2, point: { branch: 0, position: 7 } })).toEqual([7, 6]);
    expect(await store.history({ object: "c" })).toEqual([7, 3]);
    expect(await store.history({ object: "s" })).toEqual([7, 6, 5, 4, 3]);
    expect(await store.history({ object: "f" })).toEqual([8, 7, 6, 5, 4, 3]);
    expect(await store.history({ object: "root", limit: 7 })).toEqual([9, 8, 7, 6, 5, 4, 3]);
    await expectRebuildToChangeNothing(store);
  });

  it("follows containment into other resources, and up out of them", async () => {
    const store = await startWithModel();
    await store.commit([resource("t"), item("y", partOf("b"), rootOf("t")), item("z", partOf("y"))]);
    expect(await store.loadIds({ ids: ["r"], depth: -1 })).toBe("a b c f r root t y z");
    expect(await store.loadIds({ ids: ["t"], depth: -1 })).toBe("a b f r root t y z");
    await store.commit([update("y", partOf("x"), rootOf("t"))]);
    expect(await store.loadIds({ ids: ["r"], depth: -1 })).toBe("a b c f r root");
    await expectRebuildToChangeNothing(store);
  });

  it("EVT-1 reads every state of an object that has few snapshots, with the containers that it had then", async () => {
    const store = await startWithModel();
    const expected = new Map<number, string[]>();
    for (let count = 1; count <= 40; count++) {
      const [container, above] = count % 3 === 0 ? ["x", "c root s x"] : ["a", "a c f r root"];
      const { position } = await store.commit([update("c", set(LABEL, `${count}`), partOf(container))]);
      expected.set(position, [`${count}`, above]);
    }
    for (const [position, state] of expected) {
      const loaded = await store.load({ ids: ["c"] }, position);
      expect([singleOf(loaded.get("c") as Revision, LABEL), [...loaded.keys()].sort().join(" ")]).toEqual(state);
    }
    const snapshots = await store.sql`select from orrery.revisions where id = 'c' and snapshot is not null`;
    expect(snapshots.length).toBeGreaterThan(1);
    expect(snapshots.length).toBeLessThan(15);
    await expectRebuildToChangeNothing(store);
  });

  it("EVT-1 takes a large commit, and does not rewrite a long list for an insert", async () => {
    const { store, replica } = await StoreFixture.start();
    const ids = Array.from({ length: 5000 }, (_, index) => `item${index}`);
    const parts = ids.map((id) => item(id, partOf("a"), set(LABEL, id.repeat(15)), set(LINK, "a")));
    const bulk = [resource("r"), item("a", rootOf("r")), ...parts];
    const stored = await store.commit(bulk, { requestId: "bulk" });
    expect(await store.commit(bulk, { requestId: "bulk" })).toEqual(stored);
    await store.commit([update("a", prepend(TAGS, ["1"]))]);
    await replica.stop();
    await store.startReplica();
    await store.commit([update("a", prepend(TAGS, ["2"]))]);

    expect(await store.sql`select from orrery.revisions where id = 'a' and snapshot is not null`).toHaveLength(1);
    const loaded = await store.load({ paths: ["/r"], depth: -1 });
    expect(loaded.size).toBe(ids.length + 3);
    expect([...listOf(loaded.get("a") as Revision, TAGS)]).toEqual(["2", "1"]);
    expect([...listOf((await store.load({ ids: ["a"] }, 4)).get("a") as Revision, TAGS)]).toEqual(["1"]);
    expect(await store.events(3, 3)).toMatchObject([{ body: { value: { changes: { length: bulk.length } } } }]);
    await store.commit([remove("a")]);
    expect(await store.loadIds({ paths: ["/r"], depth: -1 })).toBe("r root");
    await expectRebuildToChangeNothing(store);
  });
});
