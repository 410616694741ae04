import { listOf, NAME, singleOf, type Revision } from "@orrery/model";
import { historyMethods, pb, repositoryMethods, storeSubjects } from "@orrery/protocol";
import { describe, expect, it } from "vitest";
import {
  item,
  LABEL,
  LINK,
  prepend,
  remove,
  resource,
  rootOf,
  set,
  StoreFixture,
  TAGS,
  TREE,
  update,
} from "./fixture.js";

const at = (position: number): { base: pb.Point } => ({ base: { branch: 0, position } });

describe("the sequencer", () => {
  it("TX-3 gives concurrent commits gapless positions, each judged on the one before", async () => {
    const { store } = await StoreFixture.start();
    await store.commit([resource("r"), item("a", rootOf("r"))]);
    const tags = Array.from({ length: 40 }, (_, index) => `tag${index}`);
    const answers = await Promise.all(tags.map((tag) => store.commit([update("a", prepend(TAGS, [tag]))], at(3))));
    expect(answers.map(({ commit }) => [commit?.previous, commit?.position])).toEqual(
      tags.map((_, i) => [i + 3, i + 4]),
    );
    const loaded = (await store.load({ ids: ["a"] })).get("a") as Revision;
    expect(new Set(listOf(loaded, TAGS))).toEqual(new Set(tags));
  });

  it("TX-6 TX-9 TX-11 sees what is earlier in the same group", async () => {
    const { store } = await StoreFixture.start();
    await store.commit([resource("r"), item("a", rootOf("r")), item("b", rootOf("r"))]);
    const commits = [
      [update("a", set(LABEL, "x"), set(LINK, "b")), resource("s")],
      [update("a", set(LABEL, "y"))],
      [remove("b")],
      [update("r", set(NAME, "s"))],
    ].map((changes) => store.commit(changes, { ...at(3), user: "a\0n" }).catch((error: unknown) => error));
    expect(await Promise.all(commits)).toMatchObject([
      { position: 4 },
      { code: "CONFLICT", problems: [{ user: "a\0n", position: 4 }] },
      { code: expect.stringMatching(/CONFLICT|INTEGRITY/) as string },
      { code: "ALREADY_EXISTS" },
    ]);
    const late = store.commit([update("a", set(LABEL, "z"))], at(3));
    await expect(late).rejects.toMatchObject({ code: "CONFLICT", problems: [{ user: "a\0n", position: 4 }] });
  });

  it("decides a request that reads what an earlier one is still storing, instead of refusing it", async () => {
    const { store } = await StoreFixture.start();
    await store.commit([resource("r"), item("a", rootOf("r"))]);
    const { createBranch } = historyMethods;
    const branch = createBranch.requestSerialize(pb.CreateBranchRequest.fromPartial({ name: "side" }));
    const tag = (name: string, options = {}): Promise<pb.CommitResponse> =>
      store.commit([update("a", prepend(TAGS, [name]))], options);

    // These are sent together, so each would share a group with the commit before it.
    const answers = await Promise.all([
      tag("before the fork"),
      store.lead(storeSubjects.lead("main", createBranch), branch),
      tag("on the branch", { base: { branch: 1, position: 0 } }),
      tag("imported", { editsOf: { branch: 0, position: 0 } }),
      tag("imported again", { editsOf: { branch: 0, position: 7 } }),
      tag("merged", { mergeSource: { branch: 1, position: 6 } }),
    ]);
    expect(answers.at(-1)).toMatchObject({ position: 9 });
    const tagsOn = async (branch: number): Promise<unknown[]> => {
      const loaded = await store.load({ ids: ["a"], point: { branch, position: 0 } });
      return listOf(loaded.get("a") as Revision, TAGS).toArray();
    };
    expect(await tagsOn(0)).toEqual(["merged", "imported again", "imported", "before the fork"]);
    expect(await tagsOn(1)).toEqual(["on the branch", "before the fork"]);
  });

  it("TX-19 stores a repeated request once, whether it would now succeed, fail or do nothing", async () => {
    const { store, replica } = await StoreFixture.start();
    const requests = [
      [resource("r"), item("a", rootOf("r"))],
      [update("a", set(LABEL, "first"))],
      [update("a", set(LABEL, "last"))],
    ].map((changes, index) => () => store.commit(changes, { requestId: `id\0${index}`, comment: "no\0te" }));
    const sendAllTwice = (): Promise<unknown[]> => Promise.all([...requests, ...requests].map((send) => send()));
    const first = await sendAllTwice();
    expect(first.slice(3)).toEqual(first.slice(0, 3));
    await replica.stop();
    await store.startReplica();
    const [again, other] = await Promise.all([sendAllTwice(), store.commit([resource("s")])]);
    expect(again).toEqual(first);
    expect(other.commit).toMatchObject({ position: 6, previous: 5 });
    expect(singleOf((await store.load({ ids: ["a"] })).get("a") as Revision, LABEL)).toBe("last");
  });

  it("TX-19 scopes an id to its user and content, and forgets a rejection", async () => {
    const { store } = await StoreFixture.start();
    await expect(store.commit([update("none")], { requestId: "x" })).rejects.toMatchObject({
      code: "INVALID_ARGUMENT",
    });
    await store.commit([resource("r")], { requestId: "x" });
    await expect(store.commit([resource("s")], { requestId: "x" })).rejects.toMatchObject({ code: "REQUEST_REUSED" });
    expect(await store.commit([resource("s")], { requestId: "x", user: "bob" })).toMatchObject({ position: 4 });
    const more = [{ ...TREE, nsUri: "urn:more" }];
    expect(await store.register(more, "p")).toEqual({ position: 5, registered: ["urn:more"] });
    expect(await store.register(more, "p")).toEqual({ position: 5, registered: ["urn:more"] });
    expect(await store.register(more)).toEqual({ position: 5, registered: [] });
  });

  it("TX-4 stores nothing for an empty commit, and a bad request fails alone", async () => {
    const { store } = await StoreFixture.start();
    const junk = Uint8Array.of(0x0a, 0x7f);
    const answers = [
      store.lead(storeSubjects.lead("main", repositoryMethods.commit), junk),
      store.lead(
        storeSubjects.lead("main", repositoryMethods.commit),
        pb.CommitRequest.encode(pb.CommitRequest.fromPartial({ changes: [junk] })).finish(),
      ),
      store.commit([resource("a\0")]),
      store.commit([], at(99)),
      store.commit([], { requestId: "x".repeat(129) }),
      store.commit([], { base: { branch: 1, position: 0 } }),
      store.commit([], { incarnation: "other" }),
      store.commit([]),
      store.commit([resource("r")]),
    ].map((answer) => answer.catch((error: unknown) => error));
    expect(await Promise.all(answers)).toMatchObject([
      ...Array<object>(5).fill({ code: "INVALID_ARGUMENT" }),
      { code: "NOT_FOUND" },
      { code: "WRONG_INCARNATION" },
      { position: 2, commit: undefined },
      { position: 3 },
    ]);
  });

  it("writes nothing once its epoch is over, and leads again under a new one", async () => {
    const { store } = await StoreFixture.start();
    await store.sql`update orrery.repositories set epoch = epoch + 1`;
    await expect(store.commit([resource("r")])).rejects.toMatchObject({ code: "UNAVAILABLE" });
    expect(await store.head()).toMatchObject({ position: 2 });
    await expect.poll(() => store.commit([resource("r")], { requestId: "r" })).toMatchObject({ position: 3 });
  });

  it("writes nothing when the head is not where it believes, even within its epoch", async () => {
    const { store } = await StoreFixture.start();
    await store.commit([resource("lost")]);
    // As after a failover to a standby that lagged. No index would refuse the leader's next event, at 4.
    await store.sql.begin(async (sql) => {
      for (const table of ["events", "revisions"]) await sql`delete from orrery.${sql(table)} where position = 3`;
      await sql`update orrery.repositories set position = 2`;
    });
    await expect(store.commit([resource("r")])).rejects.toMatchObject({ code: "UNAVAILABLE" });
    await expect.poll(() => store.commit([resource("r")], { requestId: "r" })).toMatchObject({ position: 3 });
    expect((await store.events(1)).map(({ position }) => position)).toEqual([1, 2, 3]);
  });
});
