import { createHash } from "node:crypto";
import { connect, ExternalReference, LargeObject, type PackageDescription, type Session } from "@orrery/client";
import { connect as connectNats } from "nats";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { parseUrls } from "../../libs/bus/src/urls.js";
import { startOrrery, type Orrery } from "../harness/index.js";
import { readReadable, type ReadableEvent } from "../harness/readable-events.js";
import { collect, idOf, ITEMS } from "./items.js";
import { codeOf, Company, PASSWORD, tree } from "./realms.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

const nameOf = ({ url }: { url: string }): string => new URL(url).pathname.slice(1);

/** Waits until the stream has an event for everything that the session has done, and returns its events. */
function published(session: Session, last: number, filter?: string): Promise<ReadableEvent[]> {
  return vi.waitFor(
    async () => {
      const events = await readReadable(orrery, nameOf(session), filter);
      expect(events.at(-1)?.data.position).toBeGreaterThanOrEqual(last);
      return events;
    },
    { timeout: 30_000 },
  );
}

async function expectNoStream(repository: { url: string }): Promise<void> {
  await expect.poll(() => readReadable(orrery, nameOf(repository)).catch(String)).toMatch(/stream not found/);
}

/** A repository with readable events on, in which `top` contains `a` and `b`. They were created before that. */
async function start() {
  const session = await connect(await orrery.createRepository(), { user: "ann" });
  onTestFinished(() => session.close());
  await session.registerPackages([ITEMS]);
  const tx = await session.openTransaction();
  const a = tx.create("Item", { name: "a" });
  const b = tx.create("Item", { name: "b" });
  const top = tx.create("Item", { name: "top", children: [a, b], tags: ["x", "y"] });
  const resource = await tx.createResource("/shop/items");
  resource.contents.push(top);
  await tx.commit();
  await session.readableEvents.setEnabled(true);
  return { session, tx, resource, top, a, b };
}

function changeOf({ data }: ReadableEvent, label: string): Record<string, unknown> {
  return data.changes.find((change: { label: string }) => change.label === label);
}

test("EVT-10 EVT-11 a commit has the names, labels, paths and values of its own time", async () => {
  const { session, tx, resource, top, a, b } = await start();
  const [topId, aId, bId] = [top, a, b].map(idOf);
  Object.assign(a, { size: 8, note: "new", link: b });
  top.tags.move(0, 1);
  const first = await tx.commit({ comment: "edit" });
  a.name = "renamed";
  (await tx.createResource("/other")).contents.push(a);
  top.children.remove(a);
  await tx.commit();
  await resource.moveTo("/store/items");
  await tx.commit();
  a.link = new ExternalReference("https://example.org/x#y");
  top.children.remove(b);
  const events = await published(session, (await tx.commit()).position);

  const [edit, move, rename, removal] = events;
  expect(events).toHaveLength(4);
  expect(edit).toMatchObject({ id: String(first.position), type: "orrery.commit", topic: "commit.MAIN" });
  expect(edit.data).toMatchObject({ user: "ann", branch: "MAIN", comment: "edit", changed: 2, truncated: false });
  expect(changeOf(edit, 'Item "a"')).toEqual({
    ...{
      kind: "update",
      id: aId,
      class: "Item",
      package: ITEMS.nsUri,
      label: 'Item "a"',
      path: "/shop/items",
      version: 2,
    },
    features: [
      { name: "size", old: 7, new: 8 },
      { name: "note", old: "none", new: "new", wasUnset: true, unset: false },
      { name: "link", old: null, new: { id: bId, label: 'Item "b"' } },
    ],
  });
  expect(changeOf(edit, 'Item "top"').features).toEqual([
    { name: "tags", edits: [{ kind: "move", index: 0, to: 1, values: ["x"] }] },
  ]);
  expect(changeOf(move, 'Item "renamed"')).toMatchObject({ path: "/other", oldPath: "/shop/items" });
  expect(changeOf(move, 'Item "renamed"').features).toContainEqual({
    name: "$container",
    old: { feature: "children", value: { id: topId, label: 'Item "top"' } },
    new: null,
  });
  expect(changeOf(rename, 'Resource "items"')).toMatchObject({ path: "/store/items", oldPath: "/shop/items" });
  expect(changeOf(removal, 'Item "b"')).toMatchObject({ kind: "delete", path: "/store/items" });
  expect(changeOf(removal, 'Item "renamed"').features).toEqual([
    { name: "link", old: { id: bId, label: 'Item "b"' }, new: { uri: "https://example.org/x#y" } },
  ]);
});

test("EVT-11 every kind of value is readable, also across a new version of its package", async () => {
  const { session, tx, resource } = await start();
  const types = { title: "EString", big: "ELong", real: "EDouble", day: "EDate", raw: "EByteArray", letter: "EChar" };
  const version = (more: Record<string, string>, literals: string[]): PackageDescription => ({
    nsUri: "urn:things",
    name: "things",
    classes: [
      { name: "Thing", features: Object.entries({ ...types, ...more }).map(([name, type]) => ({ name, type })) },
    ],
    dataTypes: [{ name: "Size", literals: literals.map((name, value) => ({ name, value })) }],
  });
  const text = "urn:orrery:resource#LargeText";
  await session.registerPackages([version({ year: "EString", size: "Size", gone: "EInt", text }, ["S", "L"])]);
  const values = {
    title: "Dune",
    big: 2n ** 60n,
    real: NaN,
    day: new Date(0),
    raw: Uint8Array.of(1, 255),
    letter: "ß",
  };
  const more = { year: "1965", size: "L", gone: 3, text: LargeObject.fromText("sand") };
  resource.contents.push(tx.create("Thing", { ...values, ...more }));
  await tx.commit();
  const next = version({ year: "EInt", size: "Size", text }, ["S", "M", "L"]);
  const { position } = await session.evolvePackages([next], { drop: ["Thing.gone"], convert: ["Thing.year"] });

  const [creation, evolution] = await published(session, position);
  const features = changeOf(creation, 'Thing "Dune"').features as { name: string; new: unknown }[];
  expect(Object.fromEntries(features.map((feature) => [feature.name, feature.new]))).toMatchObject({
    ...{ big: "1152921504606846976", real: "NaN", day: "1970-01-01T00:00:00.000Z", raw: "01FF", letter: "ß" },
    ...{ size: "L", text: { size: 4, kind: "text" } },
  });
  expect(evolution.data.packages).toEqual(["urn:things"]);
  expect(new Set(changeOf(evolution, 'Thing "Dune"').features as unknown[])).toEqual(
    new Set([
      { name: "year", old: "1965", new: 1965 },
      { name: "gone", old: 3, new: null },
    ]),
  );
});

test("EVT-11 beyond the size limit, a commit has its counts and its position, and the next one is whole", async () => {
  const { session, tx, top, a } = await start();
  a.count = 1;
  await tx.commit();
  a.name = "hidden rename";
  for (let index = 0; index < 600; index++) top.children.push(tx.create("Item"));
  const many = await tx.commit();
  top.note = "\u0001".repeat(20_000);
  await tx.commit({ comment: "c".repeat(3000) });
  top.tags = Array.from({ length: 3000 }, (_, index) => String(index).padEnd(600));
  await tx.commit();
  top.note = "x".repeat(1_200_000);
  await tx.commit();
  a.count = 2;
  const events = await published(session, (await tx.commit()).position);

  expect(events.map(({ data }) => data.truncated)).toEqual([false, true, true, true, true, false]);
  expect(events[1].data).toMatchObject({ position: many.position, created: 600, changed: 2, deleted: 0 });
  expect(events[1].data).not.toHaveProperty("changes");
  expect(events[2].data.comment).toBe(`${"c".repeat(2000)}…`);
  expect(Math.max(...events.map(({ bytes }) => bytes))).toBeLessThan(64 * 1024);
  expect(events[5].data.changes[0].label).toBe('Item "hidden rename"');
});

test("EVT-10 EVT-12 branches, tags and locks are published on subjects in which any name is text", async () => {
  const { session, a } = await start();
  const { path } = await session.branches.create("v1.0 *>%é");
  const long = "é".repeat(40);
  await session.branches.create(long, { parent: path });
  const tx = await session.openTransaction({ branch: path });
  const item = await tx.getObject(idOf(a));
  await tx.locks.lock(item);
  item.count = 1;
  const commit = await tx.commit();
  await tx.close();
  await session.tags.create("first", { branch: path });
  await session.tags.rename("first", "second");
  await session.tags.delete("second");
  await session.branches.rename(path, "plain");
  await session.branches.delete("MAIN/plain");
  const main = await session.openTransaction();
  await main.createResource("/last");
  const events = await published(session, (await main.commit()).position);

  const token = "MAIN/v1%2E0%20%2A%3E%25%C3%A9";
  const hashed = (parent: string): string =>
    `~${createHash("sha256").update(`${parent}/${long}`).digest("hex").slice(0, 32)}`;
  expect(events.map(({ topic, data }) => `${topic} ${data.change ?? ""}`.trim())).toEqual([
    ...[`branch.${token} created`, `branch.${hashed(path)} created`],
    ...[`lock.${token}`, `commit.${token}`, `lock.${token}`],
    ...[`tag.${token} created`, `tag.${token} changed`, `tag.${token} deleted`],
    ...[`branch.${token} renamed`, `branch.${hashed(path)} renamed`],
    ...["branch.MAIN/plain deleted", `branch.${hashed("MAIN/plain")} deleted`, "commit.MAIN"],
  ]);
  expect(events[2].data).toMatchObject({ branch: path, holder: "ann", loss: null, count: 1 });
  expect(events[2].data.locks).toEqual([
    { id: idOf(a), label: 'Item "a"', path: "/shop/items", type: "write", before: 0, after: 1 },
  ]);
  expect(events[6].data).toMatchObject({ old: { name: "first", branch: path }, new: { name: "second" } });
  expect(events[9]).toMatchObject({ id: `${events[8].id}.1`, data: { newPath: `MAIN/plain/${long}` } });
  expect(await published(session, commit.position, `commit.${token}`)).toEqual([events[3]]);
  expect(await readReadable(orrery, nameOf(session), `*.${token}`)).toHaveLength(8);
});

test("EVT-13 the stream goes on after a restart, even within one position, and is refilled when it is lost", async () => {
  const { session, tx, a } = await start();
  a.count = 1;
  await tx.commit();
  await session.branches.create("child", { parent: (await session.branches.create("parent")).path });
  await session.branches.delete("parent");
  await expect.poll(() => readReadable(orrery, nameOf(session))).toHaveLength(5);
  const events = await readReadable(orrery, nameOf(session));

  const nats = await connectNats(parseUrls(orrery.natsUrl));
  onTestFinished(() => nats.close());
  const { streams } = await nats.jetstreamManager();
  const name = `${orrery.namespace}~${nameOf(session)}~readable`;
  await orrery.restart(async () => {
    // This leaves the stream as a leader would that failed between the two events of the deletion.
    const { config } = await streams.info(name);
    const kept = await Promise.all([1, 2, 3, 4].map((seq) => streams.getMessage(name, { seq })));
    await streams.delete(name);
    await streams.add(config);
    for (const { subject, data, header } of kept) await nats.jetstream().publish(subject, data, { headers: header });
  });
  await expect.poll(() => readReadable(orrery, nameOf(session))).toEqual(events);
  await streams.delete(name);
  await expect.poll(() => readReadable(orrery, nameOf(session)).catch(String)).toEqual(events);
});

test("EVT-10 the stream exists only while readable events are on, and the log's subjects carry none of them", async () => {
  const { session, tx, a } = await start();
  const nats = await connectNats(parseUrls(orrery.natsUrl));
  onTestFinished(() => nats.close());
  const overheard: string[] = [];
  for (const subject of ["events.>", `*.${nameOf(session)}`]) {
    nats.subscribe(`${orrery.namespace}.${subject}`, { callback: (_, message) => overheard.push(message.string()) });
  }
  await nats.flush();
  const cli = async (...args: string[]): Promise<string> =>
    (await orrery.cli(["readable-events", ...args], session)).stdout;
  a.count = 1;
  await published(session, (await tx.commit()).position);
  expect(await cli("off")).toBe("Readable events are off.\n");
  await expectNoStream(session);
  await expectNoStream(orrery);
  a.count = 2;
  await tx.commit();
  await session.readableEvents.setEnabled(true);
  await session.readableEvents.setEnabled(true);
  expect(JSON.parse(await cli("--json"))).toEqual({ enabled: true });
  a.count = 3;
  const { position } = await tx.commit();
  expect((await published(session, position)).map(({ data }) => data.position)).toEqual([position]);
  const settings = await collect(session.events({ from: 1, until: position, kinds: ["publishing"] }));
  expect(settings).toMatchObject([{ readable: true }, { readable: false }, { readable: true }]);
  expect(overheard).not.toEqual([]);
  expect(overheard.join()).not.toContain("specversion");

  await orrery.operate((operator) => operator.deleteRepository(nameOf(session)));
  await expectNoStream(session);
});

test("EVT-10 only an administrator turns them on, and they contain no credentials", async () => {
  await using company = await Company.found(orrery);
  const { admin } = company;
  const bob = await company.hire("bob", [tree("WRITE", "/shop")]);
  expect(await codeOf(bob.readableEvents.setEnabled(true))).toBe("PERMISSION_DENIED");
  await admin.readableEvents.setEnabled(true);
  expect(await codeOf(bob.readableEvents.setEnabled(false))).toBe("PERMISSION_DENIED");
  expect(await bob.readableEvents.isEnabled()).toBe(true);

  await company.hire("eve", []);
  await admin.security.resetPassword("eve", `${PASSWORD} 2`);
  const tx = await bob.openTransaction();
  const area = await tx.locks.enableDurability();
  const item = await tx.getObject(company.id("a"));
  await tx.locks.lock(item);
  item.count = 1;
  const text = JSON.stringify(await published(admin, (await tx.commit()).position));
  expect(text).toContain('"holder":"bob"');
  for (const secret of [PASSWORD, company.tokenOf("eve"), company.tokenOf("bob"), company.adminToken, area]) {
    expect(text).not.toContain(secret);
  }
});
