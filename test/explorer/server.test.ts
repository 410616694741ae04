import { request, type IncomingHttpHeaders } from "node:http";
import { buffer } from "node:stream/consumers";
import { connect, meta } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { fromBufferPromise } from "yauzl";
import { startOrrery, type Orrery } from "../harness/index.js";
import { EXAMPLE, MODEL, startExplorerFor } from "./stage.js";

let orrery: Orrery;
let explorer: Awaited<ReturnType<typeof startExplorerFor>>;
beforeAll(async () => {
  orrery = await startOrrery();
  const server = `127.0.0.1:${orrery.port}`;
  explorer = await startExplorerFor(orrery, { serverUrl: `orrery://ignored:too@${server},${server}` });
  await using session = await connect(orrery.url);
  await importFiles(session, { metamodels: [EXAMPLE[0]], files: EXAMPLE, to: "/demo" });
});
afterAll(async () => {
  await explorer.stop();
  await orrery.stop();
});

type Headers = Record<string, string>;

/** `fetch` would not send another Host, nor an odd path. */
function get(
  path: string,
  headers: Headers = {},
  port = explorer.port,
): Promise<{ status?: number; headers: IncomingHttpHeaders }> {
  return new Promise((resolve, reject) => {
    request({ host: "127.0.0.1", port, path, headers }, (response) =>
      resolve({ status: response.resume().statusCode, headers: response.headers }),
    )
      .on("error", reject)
      .end();
  });
}

function post(name: string, given: object, headers: Headers = {}): Promise<Response> {
  const origin = `http://127.0.0.1:${explorer.port}`;
  const body = given instanceof FormData ? given : JSON.stringify(given);
  return fetch(`${origin}/api/${name}`, { method: "POST", body, headers: { origin, ...headers } });
}

async function openAs(user: string): Promise<Headers> {
  const [cookie] = (await post("login", { user, password: "" })).headers.getSetCookie()[0].split(";");
  const { workspace } = (await (await post("open", {}, { cookie })).json()) as { workspace: string };
  return { cookie, "orrery-workspace": workspace };
}

/** Requests in a tab session on another repository, which must succeed. */
async function askerOf(url: string): Promise<(name: string, request: object) => Promise<unknown>> {
  const headers: Headers = { "orrery-repository": new URL(url).pathname.slice(1) };
  const ask = async (name: string, request: object): Promise<unknown> => {
    const response = await post(name, request, headers);
    if (!response.ok) throw new Error(`${name}: ${await response.text()}`);
    return response.json();
  };
  headers["orrery-workspace"] = ((await ask("open", {})) as { workspace: string }).workspace;
  return ask;
}

test("the page comes with a strict policy, and nothing else comes from the disk", async () => {
  const { status, headers } = await get("/?repository=main");
  expect(status).toBe(200);
  expect(headers["content-security-policy"]).toMatch(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
  expect(headers["content-security-policy"]).not.toContain("unsafe");
  expect((await get("/../cli.js")).status).toBe(404);
});

test("another Host or Origin is refused", async () => {
  expect((await get("/", { host: `localhost:${explorer.port}` })).status).toBe(200);
  expect((await get("/", { host: `elsewhere.example:${explorer.port}` })).status).toBe(403);
  for (const origin of ["http://elsewhere.example", "http://127.0.0.1:1", "null", ""]) {
    expect((await post("open", {}, { origin })).status).toBe(403);
  }
  const proxied = await startExplorerFor(orrery, { explorerOrigin: "https://orrery.example" });
  onTestFinished(() => proxied.stop());
  expect((await get("/", { host: "orrery.example", origin: "https://orrery.example" }, proxied.port)).status).toBe(200);
  expect((await get("/", { host: "orrery.example", origin: "http://orrery.example" }, proxied.port)).status).toBe(403);
});

test("it does not start in plain text for other machines, nor on a port that is taken", async () => {
  await expect(startExplorerFor(orrery, { host: "0.0.0.0" })).rejects.toThrow("ORRERY_EXPLORER_ORIGIN");
  await expect(startExplorerFor(orrery, { explorerPort: explorer.port })).rejects.toThrow("ORRERY_EXPLORER_PORT");
});

test("a tab session serves only the visitor who opened it, and only valid requests", async () => {
  const ada = await openAs("ada");
  const bob = await openAs("bob");
  expect((await post("branches", {}, ada)).status).toBe(200);
  expect((await post("branches", {}, { ...ada, cookie: bob.cookie })).status).toBe(410);
  expect((await post("tree", { branch: 1 }, ada)).status).toBe(400);
  expect((await post("constructor", {}, ada)).status).toBe(404);
  await post("logout", {}, ada);
  expect((await post("branches", {}, ada)).status).toBe(410);
});

test("an edit that is sent twice is made once", async () => {
  const ada = await openAs("ada");
  const edit = { branch: "MAIN", serial: "1", edit: { kind: "createNode", node: "folder", path: "/once" } };
  const first = await post("edit", edit, ada);
  const second = await post("edit", edit, ada);
  const { created } = (await first.json()) as { created: string };
  expect(await second.json()).toMatchObject({ created, edits: { count: 1 } });
});

test("a commit that is sent again is found, whatever its edits", async () => {
  const url = await orrery.createRepository();
  await using session = await connect(url);
  await importFiles(session, { metamodels: [EXAMPLE[0]], files: [EXAMPLE[1]] });
  const view = await session.openView();
  const [library, book, writer, resource] = await Promise.all([
    ...["Library", "Book", "Writer"].map(async (type) => meta((await view.query.instances(type))[0]).id),
    view.getResource("/city.library").then(({ id }) => id),
  ]);
  const ask = await askerOf(url);
  for (const edit of [
    { kind: "put", object: book, feature: "pages", value: { text: "0" } },
    { kind: "remove", object: book, feature: "title" },
    { kind: "put", object: library, feature: "books", value: { create: "Book" } },
    { kind: "delete", object: writer },
    { kind: "createNode", node: "folder", path: "/town/hall" },
    { kind: "moveNode", object: resource, path: "/town/moved.library" },
    { kind: "delete", object: resource },
  ]) {
    await ask("edit", { branch: "MAIN", serial: JSON.stringify(edit), edit });
    const attempt = await ask("prepareCommit", { comment: "" });
    const { position } = (await ask("commit", { attempt, again: false })) as { position: number };
    expect(await ask("commit", { attempt, again: true })).toMatchObject({ position });
  }

  // As when a restored draft is sent while the first attempt is still on its way.
  const edit = { kind: "createNode", node: "folder", path: "/once" };
  await ask("edit", { branch: "MAIN", serial: "first", edit });
  const attempt = await ask("prepareCommit", { comment: "" });
  const { position } = (await ask("commit", { attempt, again: false })) as { position: number };
  await ask("edit", { branch: "MAIN", serial: "second", edit: { ...edit, path: "/twice" } });
  expect(await ask("commit", { attempt, again: false })).toMatchObject({ position, edits: null });
});

test("a commit's changes name what it deleted, and show where long texts differ", async () => {
  const url = await orrery.createRepository();
  await using session = await connect(url);
  await importFiles(session, { metamodels: [EXAMPLE[0]], files: [EXAMPLE[1]] });
  const tx = await session.openTransaction();
  const [book] = await tx.query.where("Book", "self.pages == 280");
  const [author] = await tx.query.where("Writer", "self.name == 'Mary Shelley'");
  book.title = `${"long ".repeat(100)}old`;
  await tx.commit();
  book.title = `${"long ".repeat(100)}new`;
  await tx.deleteWithReferences(author);
  const { position } = await tx.commit();

  const ask = await askerOf(url);
  const shown = JSON.stringify(await ask("commitChanges", { branch: "MAIN", position, offset: 0 }));
  expect(shown).toContain('long "},{"kind":"removed","text":"old"},{"kind":"added","text":"new"}');
  expect(shown).toMatch(/"kind":"delete","item":{[^}]*"type":"Writer","name":"Mary Shelley"/);
});

test("an upload cannot name a place outside the import, and its errors name no folder of the server", async () => {
  const ada = await openAs("ada");
  const refusalOf = async (name: string, text: string): Promise<string> => {
    const form = new FormData();
    for (const field of Object.entries({ branch: "MAIN", to: "/", comment: "", replace: "false" })) form.set(...field);
    form.set("file", new Blob([text]), encodeURIComponent(name));
    return ((await (await post("import", form, ada)).json()) as { message: string }).message;
  };
  expect(await refusalOf("../notes.txt", "")).toContain('cannot be called ".."');
  expect(await refusalOf("broken.ecore", "<a")).toMatch(/^broken\.ecore:1:/);
});

test("a folder is exported as a ZIP archive of its files", async () => {
  const ada = await openAs("ada");
  const download = async (path: string): Promise<Buffer> =>
    Buffer.from(await (await post("export", { branch: "MAIN", path }, ada)).arrayBuffer());
  const archive = await fromBufferPromise(await download("/demo"));
  const files = new Map<string, Buffer>();
  for await (const entry of archive.eachEntry()) {
    files.set(entry.fileName, await buffer(await archive.openReadStreamPromise(entry)));
  }
  expect([...files.keys()]).toEqual(["city.library", "library.ecore"]);
  expect(files.get("city.library")).toEqual(await download(MODEL));
});

test("SEC-30 an archive has only names that every system can unpack", async () => {
  const url = await orrery.createRepository();
  await using session = await connect(url);
  const tx = await session.openTransaction();
  for (const path of ["/1/aux.txt", "/2/a", "/2/A", "/3/..\\x", "/4/.git/config"]) await tx.createResource(path);
  await tx.commit();
  const ask = await askerOf(url);
  for (const [path, reason] of Object.entries({
    1: "device",
    2: "letter case",
    3: "backslash",
    4: "version control",
  })) {
    await expect(ask("export", { branch: "MAIN", path })).rejects.toThrow(reason);
  }
});

test("EDIT-6 several edits are made completely or not at all", async () => {
  const url = await orrery.createRepository();
  await using session = await connect(url);
  await importFiles(session, { metamodels: [EXAMPLE[0]], files: [EXAMPLE[1]] });
  const [first, second] = (await (await session.openView()).query.instances("Book")).map((book) => meta(book).id);
  const ask = await askerOf(url);
  const put = (object: unknown, text: string): object => ({ kind: "put", object, feature: "pages", value: { text } });
  await ask("edit", { branch: "MAIN", serial: "1", edit: put(first, "1") });
  const edits = [put(first, "2"), { kind: "delete", object: second }, put(first, "many")];
  await expect(ask("edit", { branch: "MAIN", serial: "2", edit: { kind: "several", edits } })).rejects.toThrow("EInt");
  await expect(ask("returnTo", { branch: "MAIN", draft: "{}", settled: [] })).rejects.toThrow("INVALID_FILE");
  expect(await ask("editedObjects", { offset: 0 })).toMatchObject({
    objects: [{ item: { id: first }, features: [{ name: "pages", changes: [{ after: "1" }] }] }],
  });
});
