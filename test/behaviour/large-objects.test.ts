import { createHash, randomBytes } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import type * as grpc from "@grpc/grpc-js";
import { connect, LargeObject, meta, type ModelObject, type Session, type Transaction } from "@orrery/client";
import { contentMethods, pb } from "@orrery/protocol";
import postgres from "postgres";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { failureOf, idOf } from "./items.js";
import { RawClient, refusal, set, update } from "./raw-client.js";

const SEVERAL_PIECES = 1_300_000;
const features = [
  { name: "body", type: "LargeText" },
  { name: "scan", type: "LargeBinary" },
  { name: "photos", type: "LargeBinary", upperBound: -1 },
];
const PAPERS = { nsUri: "urn:test:papers", name: "papers", classes: [{ name: "Paper", features }] };

let orrery: Orrery;
let sql: postgres.Sql;
beforeAll(async () => {
  orrery = await startOrrery();
  sql = postgres(orrery.postgresUrl, { max: 1 });
});
afterAll(() => Promise.all([sql.end(), orrery.stop()]));

interface Desk {
  url: string;
  session: Session;
  tx: Transaction;
  paper: ModelObject;
  raw: RawClient;
  /** The paper in a new view. */
  read(this: void, at?: number): Promise<ModelObject>;
  /** The size of each large object or unfinished upload in the database. */
  stored(this: void): Promise<number[]>;
}

async function desk(server = orrery): Promise<Desk> {
  const url = await server.createRepository();
  const session = await connect(url);
  const raw = new RawClient(url);
  onTestFinished(() => session.close().finally(() => raw.client.close()));
  await session.registerPackages([PAPERS]);
  const tx = await session.openTransaction();
  const paper = tx.create("Paper");
  (await tx.createResource("/papers")).contents.push(paper);
  await tx.commit();
  const stored = async (): Promise<number[]> => {
    const rows = await sql<{ size: number }[]>`
      select sum(octet_length(data))::integer as size from orrery.content_pieces join orrery.contents on content = key
      where repo = (select key from orrery.repositories where name = ${new URL(url).pathname.slice(1)}::text)
      group by content order by size`;
    return rows.map(({ size }) => size);
  };
  const read = async (at?: number): Promise<ModelObject> => (await session.openView({ at })).getObject(idOf(paper));
  return { url, session, tx, paper, raw, read, stored };
}

const digestOf = (kind: string, bytes: Uint8Array | string): string =>
  createHash("sha256").update(`${kind}\0`).update(bytes).digest("hex");
const readDigest = async (object: LargeObject): Promise<string> => digestOf(object.kind, await object.bytes());

function startUpload(raw: RawClient): {
  call: grpc.ClientWritableStream<pb.UploadRequest>;
  answer: Promise<pb.LargeObject>;
} {
  const { path, requestSerialize, responseDeserialize } = contentMethods.upload;
  let done: grpc.requestCallback<pb.UploadResponse> = () => undefined;
  const answer = new Promise<pb.LargeObject>((resolve, reject) => {
    done = (error, response) =>
      response?.content ? resolve(response.content) : reject(error ?? new Error("No content"));
  });
  return {
    call: raw.client.makeClientStreamRequest(path, requestSerialize, responseDeserialize, raw.metadata(), done),
    answer,
  };
}

function upload(raw: RawClient, data: Uint8Array, announced: Partial<pb.LargeObject> = {}): Promise<pb.LargeObject> {
  const { call, answer } = startUpload(raw);
  call.end({ content: { id: "", size: data.length, text: false, ...announced }, data });
  return answer;
}

async function download(raw: RawClient, id: string, offset = 0): Promise<Buffer> {
  const pieces: Uint8Array[] = [];
  for await (const { data } of raw.stream(contentMethods.download, { id, offset, holder: undefined }))
    pieces.push(data);
  return Buffer.concat(pieces);
}

const scanning = (paper: ModelObject, value: pb.LargeObject): Uint8Array[] => [
  update(idOf(paper), set("scan", { kind: { $case: "largeObject", value } })),
];

test("LOB-1 a value is the digest of kind and content, with a size, and cannot be changed", async () => {
  const { tx, paper, raw, read } = await desk();
  const bytes = Buffer.from("\ufeffGrüße");
  paper.body = "\ufeffGrüße";
  paper.scan = bytes;
  const scan = { id: digestOf("binary", bytes), size: 10, text: false };
  bytes.fill(0);
  for await (const piece of (paper.scan as LargeObject).stream()) piece.fill(0);
  await tx.commit();
  expect(await raw.read(idOf(paper))).toMatchObject({
    scan: [scan],
    body: [{ id: digestOf("text", "\ufeffGrüße"), size: 10, text: true }],
  });
  const loaded = await read();
  expect([await loaded.body.text(), await readDigest(loaded.scan as LargeObject)]).toEqual(["\ufeffGrüße", scan.id]);
  paper.body = "\ufeffGrüße";
  expect(meta(paper).state).toBe("CLEAN");
  for (const edit of [
    () => (paper.scan = loaded.body as unknown),
    () => (paper.scan = "text"),
    () => (paper.body = "\ud800"),
  ]) {
    expect(failureOf(edit).code).toBe("INVALID_ARGUMENT");
  }
});

test("LOB-2 equal content is stored once, and is not even read for a second commit", async () => {
  const { tx, paper, raw, read, stored } = await desk();
  const bytes = randomBytes(SEVERAL_PIECES);
  await Promise.all([upload(raw, bytes), upload(raw, bytes), upload(raw, bytes)]);
  const path = join(temporaryFolder(), "scan");
  writeFileSync(path, bytes);
  paper.scan = await LargeObject.fromFile(path);
  rmSync(path);
  await tx.commit();
  paper.photos.push(paper.scan);
  await tx.commit();
  expect(await stored()).toEqual([SEVERAL_PIECES]);
  for (const object of [paper.scan, (await read()).photos[0]] as LargeObject[])
    expect(await readDigest(object)).toBe(digestOf("binary", bytes));
});

test("LOB-3 content goes from a stream to a file, and on to another repository", async () => {
  const [here, there] = [await desk(), await desk()];
  // Three bytes each, so that pieces end inside characters.
  const text = "€".repeat(SEVERAL_PIECES / 2);
  here.paper.body = await LargeObject.fromStream(Readable.from([Buffer.from(text)]), { kind: "detect" });
  here.paper.photos = [0, 512 * 1024].map((size) => new Uint8Array(size));
  await here.tx.commit();
  there.paper.body = (await here.read()).body as unknown;
  await there.tx.commit();
  const folder = temporaryFolder();
  await (await there.read()).body.saveTo(join(folder, "body"));
  expect([readdirSync(folder), readFileSync(join(folder, "body"), "utf8") === text]).toEqual([["body"], true]);
  for (const photo of (await here.read()).photos as LargeObject[]) expect(await readDigest(photo)).toBe(photo.id);
});

test("LOB-3 content is fetched when it is read, and damage is found", async () => {
  const { tx, paper, read } = await desk();
  const { id } = (paper.scan = LargeObject.fromBytes(randomBytes(100)));
  await tx.commit();
  const scan = (await read()).scan as LargeObject;
  await sql`
    update orrery.content_pieces set data = ${randomBytes(100)}::bytea
    where content = (select key from orrery.contents where id = ${id}::text)`;
  const folder = temporaryFolder();
  await expect(scan.saveTo(join(folder, "scan"))).rejects.toThrow(/damaged/);
  expect(readdirSync(folder)).toEqual([]);
});

test("LOB-3 a download goes on from an offset, and by itself after a restart", async () => {
  const { tx, paper, raw, read } = await desk();
  const bytes = randomBytes(24_000_000);
  const { id, size } = (paper.scan = LargeObject.fromBytes(bytes));
  await tx.commit();
  expect((await download(raw, id, size - 700_000)).equals(bytes.subarray(-700_000))).toBe(true);
  expect(await refusal(download(raw, id, size + 1))).toMatchObject({ code: pb.ErrorCode.INVALID_ARGUMENT });
  const pieces: Uint8Array[] = [];
  for await (const piece of ((await read()).scan as LargeObject).stream())
    if (pieces.push(piece) === 1) await orrery.restart();
  expect(Buffer.concat(pieces).equals(bytes)).toBe(true);
});

test("LOB-3 an upload that is cut short, or is not what it announced, stores nothing", async () => {
  const { raw, stored } = await desk();
  const data = randomBytes(SEVERAL_PIECES);
  const { call, answer } = startUpload(raw);
  call.write({ content: { id: "", size: data.length + 1, text: false }, data });
  await expect.poll(stored).toHaveLength(1);
  call.cancel();
  await expect(answer).rejects.toThrow(/cancel/i);
  for (const wrong of [{ size: data.length + 1 }, { size: data.length - 1 }, { id: "0".repeat(64) }, { text: true }]) {
    expect(await refusal(upload(raw, data, wrong))).toMatchObject({ code: pb.ErrorCode.INVALID_ARGUMENT });
  }
  await expect.poll(stored).toEqual([]);
  expect(await refusal(download(raw, digestOf("binary", data)))).toMatchObject({ code: pb.ErrorCode.NOT_FOUND });
});

test("LOB-3 a file that has changed fails the commit, which can be repaired", async () => {
  const { tx, paper, read } = await desk();
  const path = join(temporaryFolder(), "body");
  writeFileSync(path, "one");
  paper.body = await LargeObject.fromFile(path, { kind: "text" });
  writeFileSync(path, "two");
  await expect(tx.commit()).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
  paper.body = await LargeObject.fromFile(path, { kind: "text" });
  await tx.commit();
  expect(await (await read()).body.text()).toBe("two");
});

test("LOB-5 content that no commit used goes after the grace period, and that of history stays", async () => {
  const { tx, paper, raw, read, stored } = await desk();
  paper.scan = new Uint8Array(1);
  const { position } = await tx.commit();
  const [old, renewed, used] = [
    await upload(raw, new Uint8Array(2)),
    await upload(raw, new Uint8Array(3)),
    await upload(raw, new Uint8Array(4)),
  ];
  expect(await refusal(raw.commit(scanning(paper, { ...old, size: 3 })))).toMatchObject({
    code: pb.ErrorCode.NOT_FOUND,
  });
  await raw.commit(scanning(paper, used));

  await sql`update orrery.contents set used = used - interval '25 hours'`;
  await raw.call(contentMethods.claimContent, { claims: [{ content: renewed, holder: undefined }] });
  await orrery.restart();
  await expect.poll(stored).toEqual([1, 3, 4]);
  expect(await (await read(position)).scan.bytes()).toEqual(new Uint8Array(1));
  expect(await refusal(raw.commit(scanning(paper, old)))).toMatchObject({
    code: pb.ErrorCode.NOT_FOUND,
    problems: [{ object: idOf(paper), feature: "scan" }],
  });
});

test("LOB-5 a commit that meets the sweeper is refused or keeps its content", async () => {
  const hasty = await startOrrery({ uploadGraceSeconds: 0.05 });
  onTestFinished(() => hasty.stop());
  const { paper, raw } = await desk(hasty);
  const codeOf = (call: Promise<unknown>): Promise<pb.ErrorCode | undefined> =>
    call.then(
      () => undefined,
      async () => (await refusal(call)).code,
    );
  const outcomeOf = (content: pb.LargeObject): Promise<pb.ErrorCode | undefined> => codeOf(download(raw, content.id));
  const sizes = Array.from({ length: 30 }, (_, index) => index + 1);
  const uploads = await Promise.allSettled(sizes.map((size) => upload(raw, new Uint8Array(size))));
  const expected = new Map<pb.LargeObject, pb.ErrorCode | undefined>();
  for (const content of uploads.flatMap((x) => (x.status === "fulfilled" ? [x.value] : [])).reverse()) {
    expected.set(content, await codeOf(raw.commit(scanning(paper, content))));
  }
  const unused = { id: digestOf("binary", ""), size: 0, text: false };
  await upload(raw, new Uint8Array()).catch(() => undefined);
  await expect.poll(() => outcomeOf(unused)).toBe(pb.ErrorCode.NOT_FOUND);
  for (const [content, outcome] of expected) await expect.poll(() => outcomeOf(content)).toBe(outcome);
});

test("RES-3 RES-4 RES-5 LOB-4 text and binary files are nodes with one value", async () => {
  const { session, tx } = await desk();
  const notes = await tx.createTextFile("/docs/2024/notes.txt");
  expect([await tx.hasResource("docs/2024/notes.txt"), await notes.content.text()]).toEqual([true, ""]);
  notes.content = "Notes";
  (await tx.getOrCreateBinaryFile("/docs/logo.png")).content = Uint8Array.of(1, 2);
  await tx.commit();
  expect(await tx.getOrCreateTextFile("/docs/2024/notes.txt")).toBe(notes);
  await expect(tx.createTextFile("/docs/logo.png/x")).rejects.toThrow(/not a folder/);
  await expect(tx.createBinaryFile("/docs/logo.png")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  await notes.moveTo("/docs/notes.txt");
  await tx.commit();

  const view = await session.openView();
  expect((await (await view.getFolder("/docs")).list()).map(({ kind }) => kind)).toEqual([
    "folder",
    "binaryFile",
    "textFile",
  ]);
  const file = await view.getTextFile("/docs/notes.txt");
  expect(await file.content.text()).toBe("Notes");
  expect(await (await view.getBinaryFile("/docs/logo.png")).content.bytes()).toEqual(Uint8Array.of(1, 2));
  expect(failureOf(() => (file.content = "Mine")).code).toBe("READ_ONLY");
  await expect(view.getTextFile("/docs/logo.png")).rejects.toThrow("is a binary file, not a text file");
  await expect(view.getResource("/docs/notes.txt")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await expect(view.getBinaryFile("/docs/none")).rejects.toMatchObject({ code: "NOT_FOUND" });
});

test("LOB-4 different replacements on two branches conflict, and equal ones do not", async () => {
  const { session, tx } = await desk();
  (await tx.createTextFile("/notes")).content = "base";
  await tx.commit();
  for (const name of ["same", "other"]) {
    await session.branches.create(name);
    const side = await session.openTransaction({ branch: name });
    (await side.getTextFile("/notes")).content = name;
    await side.commit();
  }
  (await tx.getTextFile("/notes")).content = "same";
  await tx.commit();
  await expect(tx.merge("other")).rejects.toMatchObject({ code: "CONFLICT" });
  await tx.merge("same");
  await tx.commit();
  expect(await (await tx.getTextFile("/notes")).content.text()).toBe("same");
});

test("LOB-4 set takes a file, and ls and show give sizes and ids", async () => {
  const { url, tx, paper } = await desk();
  (await tx.createTextFile("/notes")).content = "Notes";
  await tx.commit();
  const json = async (...args: string[]): Promise<unknown> =>
    JSON.parse((await orrery.cli([...args, "--json"], { url })).stdout);
  const path = join(temporaryFolder(), "body");
  writeFileSync(path, "Notes");
  await json("set", idOf(paper), `body=${path}`);
  const content = { id: digestOf("text", "Notes"), size: 5, kind: "text" };
  expect(await json("show", idOf(paper))).toMatchObject({ features: { body: content, scan: null } });
  expect(await json("show", "/notes")).toMatchObject({ class: "TextFile", features: { content } });
  expect(await json("ls")).toMatchObject([{ kind: "textFile", size: 5 }, { kind: "resource" }]);
});

test("META-3 text that only generated code could parse is kept beside the values of its kind", async () => {
  const { url, session, tx } = await desk();
  const end = { name: "End", features: [{ name: "upper", type: "Bound", upperBound: -1 }] };
  await session.registerPackages([
    { nsUri: "urn:test:ends", name: "ends", classes: [end], dataTypes: [{ name: "Bound", kind: pb.ValueKind.INT }] },
  ]);
  const object = tx.create("End", { upper: [1, "*"] });
  (await tx.getResource("/papers")).contents.push(object);
  await tx.commit();
  expect([...(await (await session.openView()).getObject(idOf(object))).upper]).toEqual([1, "*"]);
  await orrery.cli(["set", idOf(object), "upper=?", "upper=2"], { url });
  expect(JSON.parse((await orrery.cli(["show", idOf(object), "--json"], { url })).stdout)).toMatchObject({
    features: { upper: ["?", 2] },
  });
});

test("LOB-3 a new object's content is read from the repository once it is committed, not from its file", async () => {
  const { tx } = await desk();
  const file = join(temporaryFolder(), "scan");
  writeFileSync(file, "scanned");
  const paper = tx.create("Paper", { scan: await LargeObject.fromFile(file) });
  (await tx.getResource("/papers")).contents.push(paper);
  await tx.commit();
  rmSync(file);
  expect(await paper.scan.text()).toBe("scanned");
});
