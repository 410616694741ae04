import { connect, type Session } from "@orrery/client";
import { WorkingCopy, type SyncEvent, type SyncOptions } from "@orrery/working-copy";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { startOrrery, temporaryFolder } from "../harness/index.js";
import { metamodels } from "../interop/shops.js";
import { Member, PROJECT, useTeams } from "./team.js";

interface Syncing {
  /** The events so far. */
  readonly events: readonly SyncEvent[];
  /** Waits for an event of a kind that comes after the one that was last waited for. */
  next(kind: SyncEvent["kind"]): Promise<SyncEvent>;
  stop(): Promise<void>;
}

async function startSync({ copy, session }: Member, options: SyncOptions = {}): Promise<Syncing> {
  const events: SyncEvent[] = [];
  const stopping = new AbortController();
  const open = (): Promise<Session> => connect(session.url, { user: session.user });
  const onEvent = (event: SyncEvent): void => void events.push(event);
  const running = copy.sync(open, { quietMs: 20, ...options, signal: stopping.signal, onEvent });
  let taken = 0;
  const find = (kind: SyncEvent["kind"]): SyncEvent => {
    const index = events.findIndex((event, at) => at >= taken && event.kind === kind);
    if (index < 0) throw new Error(`No ${kind} after the first ${taken} of ${JSON.stringify(events)}`);
    taken = index + 1;
    return events[index] as SyncEvent;
  };
  const syncing: Syncing = {
    events,
    next: (kind) => vi.waitFor(() => find(kind), { timeout: 90_000 }),
    stop() {
      stopping.abort();
      return running;
    },
  };
  onTestFinished(() => syncing.stop());
  await syncing.next("ready");
  return syncing;
}

describe("sync", () => {
  const newTeam = useTeams();

  test("WORK-28 waits for a half-written file, and then commits and pulls", async () => {
    const { ann, bob, converge } = await newTeam();
    const sync = await startSync(bob);
    const edited = PROJECT["main.shop"].replace("round", "square");
    const half = edited.slice(0, edited.indexOf('  <items name="lid"'));
    bob.write("main.shop", half);
    expect(await sync.next("waiting")).toMatchObject({ error: { code: "INVALID_FILE" } });
    ann.edit("main.shop", ["light", "heavy"]);
    await ann.commit();
    expect(bob.read("main.shop")).toBe(half);
    bob.write("main.shop", edited);
    expect(await sync.next("committed")).toMatchObject({ files: [{ path: "main.shop" }] });
    expect(await sync.next("pulled")).toMatchObject({ written: ["main.shop"] });
    await sync.stop();
    expect((await converge())["main.shop"]).toBe(edited.replace("light", "heavy"));
    expect((await ann.session.history().next()).value).toMatchObject({ user: "bob", comment: "Saved main.shop" });
  });

  test("WORK-28 reports a conflict once, carries on with other files, and commits after a resolve", async () => {
    const { ann, bob, converge } = await newTeam();
    ann.edit("main.shop", ["round", "oval"]);
    await ann.commit();
    bob.edit("main.shop", ["round", "square"]);
    const sync = await startSync(bob);
    bob.edit("notes.txt", ["two", "2"]);
    expect(await sync.next("committed")).toMatchObject({ files: [{ path: "notes.txt" }] });
    ann.edit("more/north.shop", ["small", "large"]);
    await ann.commit();
    expect(await sync.next("pulled")).toMatchObject({ written: ["more/north.shop"] });
    await bob.copy.resolve("mine");
    expect(await sync.next("committed")).toMatchObject({ files: [{ path: "main.shop" }] });
    await sync.stop();
    expect(sync.events.filter(({ kind }) => kind === "conflict")).toMatchObject([
      { conflicts: [{ path: "main.shop", mine: '"square"', theirs: '"oval"' }] },
    ]);
    expect((await converge())["main.shop"]).toContain("square");
  });

  test("WORK-28 settles a conflict for the preferred side", async () => {
    const { ann, bob } = await newTeam();
    ann.edit("main.shop", ["round", "oval"]);
    await ann.commit();
    bob.edit("main.shop", ["round", "square"]);
    const sync = await startSync(bob, { prefer: "theirs" });
    expect(sync.events).toMatchObject([{ kind: "pulled", written: ["main.shop"] }, { kind: "ready" }]);
    expect(bob.files).toEqual(ann.files);
  });

  test("WORK-28 keeps a stale editor from undoing a colleague, however often it saves", async () => {
    const { ann, bob, converge } = await newTeam();
    const sync = await startSync(bob);
    ann.edit("main.shop", ["light", "heavy"]);
    await ann.commit();
    await sync.next("pulled");
    for (const note of ["square", "oval"]) {
      bob.write("main.shop", PROJECT["main.shop"].replace("round", note));
      expect(await sync.next("stale")).toMatchObject({ paths: ["main.shop"] });
      await sync.next("committed");
    }
    await sync.stop();
    expect((await converge())["main.shop"]).toBe(
      PROJECT["main.shop"].replace("round", "oval").replace("light", "heavy"),
    );
  });

  test("WORK-29 goes on pulling while a colleague's lock refuses its commit, and commits when the lock is free", async () => {
    const { ann, bob, converge } = await newTeam();
    const view = await ann.session.openView();
    await view.locks.lock(await view.getNode("/team/shop/main.shop"), { recursive: true });
    const sync = await startSync(bob);
    bob.edit("main.shop", ["round", "square"]);
    expect(await sync.next("waiting")).toMatchObject({ error: { code: "LOCKED" } });
    ann.edit("notes.txt", ["two", "2"]);
    await ann.commit();
    expect(await sync.next("pulled")).toMatchObject({ written: ["notes.txt"] });
    await view.locks.unlock();
    await sync.next("committed");
    await sync.stop();
    expect(sync.events.filter((event) => event.kind === "waiting" && event.error.code === "LOCKED")).toHaveLength(1);
    expect((await converge())["main.shop"]).toContain("square");
  });

  test("WORK-29 rides out a restart of the server, and commits what was saved meanwhile once", async () => {
    const orrery = await startOrrery();
    onTestFinished(() => orrery.stop());
    await using session = await connect(orrery.url);
    const ann = new Member(session, await WorkingCopy.init(session, temporaryFolder(), { to: "/shop", metamodels }));
    ann.write("main.shop", PROJECT["main.shop"]);
    const sync = await startSync(ann);
    await orrery.restart(async () => {
      await sync.next("offline");
      ann.edit("main.shop", ["</shop:Shop>", '  <items name="jar"/>\n</shop:Shop>']);
      expect(await ann.states()).toEqual(["changed main.shop"]);
    });
    await sync.next("committed");
    await sync.next("ready");
    await sync.stop();
    const clone = new Member(session, await WorkingCopy.clone(session, "/shop", temporaryFolder()));
    expect(clone.files).toEqual(ann.files);
    expect(clone.read("main.shop").match(/jar/g)).toHaveLength(1);
  });
});
