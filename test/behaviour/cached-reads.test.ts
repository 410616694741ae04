/** The session service answers some reads from memory. They must equal the store's answers, at every point. */
import { connect, connectOperator, meta, type ModelObject, type Transaction } from "@orrery/client";
import { pb, repositoryMethods } from "@orrery/protocol";
import postgres from "postgres";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { seeded, type Random } from "../harness/random.js";
import { collect, idOf, ITEMS } from "./items.js";
import { RawClient } from "./raw-client.js";
import { codeOf, Company, listOf, tree, where } from "./realms.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

const sorted = (revisions: Uint8Array[]) => [...new Set(revisions.map((x) => Buffer.from(x).toString("hex")))].sort();

/** Reads through plain gRPC calls, with or without a token. */
function readerOf(url: string, token?: string) {
  const raw = new RawClient(url);
  const metadata = raw.metadata(token ? { authorization: `Bearer ${token}` } : {});
  const { attach, load } = repositoryMethods;
  const stream = raw.client.makeBidiStreamRequest(
    attach.path,
    attach.requestSerialize,
    attach.responseDeserialize,
    metadata,
  );
  let answered: (answer: pb.Answer) => void = () => undefined;
  stream.on("data", ({ answers }: pb.AttachResponse) => answers.forEach((x) => answered(x))).on("error", () => null);
  stream.write({ call: 0, request: { $case: "subscribe", value: pb.SubscribeRequest.fromPartial({}) } });
  onTestFinished(() => {
    stream.cancel();
    raw.client.close();
  });
  return {
    async load(given: Partial<pb.LoadRequest>) {
      const request = pb.LoadRequest.fromPartial(given);
      const { path, requestSerialize, responseDeserialize } = load;
      const call = raw.client.makeServerStreamRequest(path, requestSerialize, responseDeserialize, request, metadata);
      return sorted((await collect<pb.LoadResponse>(call)).flatMap(({ revisions }) => revisions));
    },
    async get(given: Partial<pb.GetObjectsRequest>) {
      const answer = new Promise<pb.Answer>((resolve) => (answered = resolve));
      stream.write({ call: 1, request: { $case: "getObjects", value: pb.GetObjectsRequest.fromPartial(given) } });
      const { response } = await answer;
      if (response?.$case !== "getObjects") throw new Error(JSON.stringify(response));
      return response.value;
    },
  };
}

async function fill(tx: Transaction, ids: string[]): Promise<void> {
  for (const path of ["/open/one", "/open/two", "/vault/three"]) {
    const children = Array.from({ length: 6 }, (_, count) => tx.create("Item", { count }));
    const top = tx.create("Item", { children });
    (await tx.createResource(path)).contents.push(top);
    ids.push(...[top, ...children].map(idOf));
  }
}

async function editAtRandom(tx: Transaction, random: Random, ids: string[]): Promise<void> {
  const items = [...(await tx.getObjects(ids)).values()];
  const [item, other] = [random.pick(items), random.pick(items)];
  const isInside = (x: ModelObject | null): boolean => !!x && (x === item || isInside(x.parent as ModelObject | null));
  const kind = random.below(10);
  if (kind < 5) item.count = (item.count as number) + 1;
  else if (kind === 5) {
    const child = tx.create("Item");
    listOf(item, "children").push(child);
    ids.push(idOf(child));
  } else if (kind === 6 && item.parent && item.parent !== other && !isInside(other))
    listOf(other, "children").push(item);
  else if (kind === 7 && item.parent && items.length > 12) item.parent = null;
  else if (kind === 8) {
    const [one, two] = [await tx.getNode("/open/one"), await tx.getNode("/open/two")];
    await one.moveTo("/open/swapping");
    await two.moveTo("/open/one");
    await one.moveTo("/open/two");
  } else item.name = `name ${random.below(1000)}`;
}

test.each([
  { secured: false, seed: 1 },
  { secured: true, seed: 2 },
])("VIEW-14 cached reads equal the store's, on branches and in the past (secured: $secured)", async (options) => {
  const random = seeded(options.seed);
  await using company = new Company(await orrery.createRepository());
  let author = await company.connect({});
  await author.registerPackages([ITEMS]);
  const ids: string[] = [];
  const first = await author.openTransaction();
  await fill(first, ids);
  const positions = [(await first.commit()).position];
  const tokens: (string | undefined)[] = [undefined];
  if (options.secured) {
    author = (await company.secure(orrery)).admin;
    await company.hire("by-path", [tree("READ", "/open/one")]);
    await company.hire("by-value", [where("READ", "!has(self.count) || self.count % 2 == 0")]);
    tokens.splice(0, 1, company.adminToken, company.tokenOf("by-path"), company.tokenOf("by-value"));
  }
  const readers = tokens.map((token) => readerOf(company.url, token));
  const branches = [{ id: 0, tx: await author.openTransaction() }];

  for (let step = 0; step < 50; step++) {
    if (step === 15) {
      const { id, path } = await author.branches.create("side");
      branches.push({ id, tx: await author.openTransaction({ branch: path }) });
    }
    const { tx } = random.pick(branches);
    await editAtRandom(tx, random, ids);
    positions.push((await tx.commit()).position);
    const reader = random.pick(readers);
    const branch = random.pick(branches).id;
    const path = random.pick(["/open/one", "/open/two"]);
    for (const position of [author.position, random.pick(positions.slice(-6)), author.position]) {
      const point = { branch, position };
      // A load of two paths, and one without contents, always go to the store.
      const stored = await reader.load({ point, paths: [path, path], depth: -1 });
      expect(await reader.load({ point, paths: [path], depth: -1 }), `step ${step}`).toEqual(stored);
      const some = [random.pick(ids), random.pick(ids), random.pick(ids)];
      const { revisions } = await reader.get({ point, ids: some });
      expect(sorted(revisions), `step ${step}`).toEqual(await reader.load({ point, ids: some }));
    }
  }
});

async function stocked(count: number) {
  const url = await orrery.createRepository();
  const session = await connect(url);
  onTestFinished(() => session.close());
  await session.registerPackages([ITEMS]);
  const tx = await session.openTransaction();
  const children = Array.from({ length: count }, (_, i) => tx.create("Item", { count: i }));
  const top = tx.create("Item", { children });
  (await tx.createResource("/stock")).contents.push(top);
  await tx.commit();
  return { url, session, tx, top, children };
}

test("VIEW-14 what one session has loaded, the next gets without the table of revisions, after other commits too", async () => {
  const { url, session, tx, children } = await stocked(20);
  await (await session.openView()).getResource("/stock");
  await tx.createResource("/elsewhere");
  await tx.commit();
  await using next = await connect(url);

  const sql = postgres(orrery.postgresUrl, { max: 1 });
  onTestFinished(() => sql.end());
  await sql.begin(async (blocking) => {
    await blocking`lock table orrery.revisions`;
    const [top] = (await (await next.openView()).getResource("/stock")).contents;
    expect(listOf(top, "children").map(({ count }) => count as number)).toEqual(children.map((_, i) => i));
    expect((await (await next.openView()).getObject(idOf(children[7]))).count).toBe(7);
  });
});

test("VIEW-14 a load is repeated as it came while nothing is committed, and not once one of its objects has changed", async () => {
  const { url, tx, children } = await stocked(3);
  const reader = readerOf(url);
  const first = await reader.load({ paths: ["/stock"], depth: -1 });
  const sql = postgres(orrery.postgresUrl, { max: 1 });
  onTestFinished(() => sql.end());
  await sql.begin(async (blocking) => {
    await blocking`lock table orrery.revisions`;
    expect(await reader.load({ paths: ["/stock"], depth: -1 })).toEqual(first);
  });
  children[1].name = "changed";
  await tx.commit();
  const changed = await reader.load({ paths: ["/stock"], depth: -1 });
  expect(changed).not.toEqual(first);
  expect(changed).toEqual(await reader.load({ paths: ["/stock", "/stock"], depth: -1 }));
});

test("VIEW-14 an uncached object of a repository that was stopped is refused, and read once it runs again", async () => {
  const { url, session, children } = await stocked(3);
  const point = { branch: 0, position: session.position };
  await readerOf(url).get({ point, ids: [idOf(children[0])] });
  const view = await session.openView();
  const operator = connectOperator(url, orrery.operatorToken);
  onTestFinished(() => operator.close());
  const name = new URL(url).pathname.slice(1);
  await operator.stopRepository(name);
  expect(["FAILED_PRECONDITION", "CLOSED"]).toContain(await codeOf(view.getObject(idOf(children[1]))));
  await operator.startRepository(name);
  expect((await readerOf(url).get({ point, ids: [idOf(children[1])] })).revisions).toHaveLength(4);
});

test("VIEW-14 a path that did not exist is found once it is created", async () => {
  const { url, tx } = await stocked(1);
  const reader = readerOf(url);
  await tx.createResource("/a/b/c/other");
  await tx.commit();
  expect(await reader.load({ paths: ["/a/b/c/new"], depth: -1 })).toHaveLength(4);
  await tx.createResource("/a/b/c/new");
  await tx.commit();
  expect(await reader.load({ paths: ["/a/b/c/new"], depth: -1 })).toHaveLength(5);
});

test("VIEW-15 a stream sends each holder a container once, and leaves out one that is too large", async () => {
  const { url, session, top, children } = await stocked(3);
  const point = { branch: 0, position: session.position };
  const reader = readerOf(url);
  const get = (index: number, holder: number) => reader.get({ point, ids: [idOf(children[index])], holder });
  expect((await get(0, 1)).revisions).toHaveLength(4);
  expect(await get(1, 1)).toMatchObject({ revisions: [expect.anything()], omitted: [idOf(top)] });
  for (const holder of [2, 0, 0]) expect((await get(2, holder)).revisions).toHaveLength(4);
  await expect(reader.get({ ids: [idOf(top)] })).rejects.toThrow("needs a position");

  const large = await stocked(14_000);
  const id = idOf(large.children[5]);
  const answer = await readerOf(large.url).get({ point: { branch: 0, position: large.session.position }, ids: [id] });
  expect(answer.omitted).toEqual([idOf(large.top)]);
  const item = await (await large.session.openView()).getObject(id);
  expect(listOf(item.parent as ModelObject, "children")).toHaveLength(14_000);
});

test("VIEW-15 a view that has unloaded a container gets it again", async () => {
  const { session, top, children } = await stocked(3);
  const view = await session.openView();
  await view.getObject(idOf(children[0]));
  view.unload(await view.getResource("/stock", { depth: 0 }));
  expect(view.isRegistered(idOf(top))).toBe(false);
  const item = await view.getObject(idOf(children[1]));
  expect(meta(item.parent as ModelObject).state).toBe("CLEAN");
  expect(meta(item).resource?.path).toBe("/stock");
});

test("VIEW-14 the cache gives nothing to a user who has lost the right, or from a repository that was secured", async () => {
  await using company = await Company.found(orrery);
  await company.hire("ann", [tree("READ", "/vault")]);
  const reader = readerOf(company.url, company.tokenOf("ann"));
  const point = { branch: 0, position: company.admin.position };
  const names = async () => {
    const { revisions } = await reader.get({ point, ids: [company.id("step")] });
    const loaded = await reader.load({ point, paths: ["/vault/plans"], depth: -1 });
    return [...sorted(revisions), ...loaded].filter((hex) => hex.includes(Buffer.from("step").toString("hex")));
  };
  for (let round = 0; round < 2; round++) expect(await names()).toHaveLength(2);
  await company.permit("ann", []);
  expect(await names()).toEqual([]);

  const { url, session, children } = await stocked(3);
  await (await session.openView()).getResource("/stock");
  const view = await session.openView();
  await using secured = await new Company(url).secure(orrery);
  expect(["UNAUTHENTICATED", "CLOSED"]).toContain(await codeOf(view.getObject(idOf(children[0]))));
  await expect(readerOf(secured.url).load({ point, paths: ["/stock"], depth: -1 })).rejects.toThrow("is secured");
});
