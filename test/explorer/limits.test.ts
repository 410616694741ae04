/** What one visitor can take of the explorer's server. */
import { once } from "node:events";
import { request, type ClientRequest, type IncomingMessage } from "node:http";
import { json } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import type { SessionOptions } from "@orrery/session";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { Company, tree } from "../behaviour/realms.js";
import { startOrrery, type Orrery } from "../harness/index.js";
import { startReplica } from "../harness/replica.js";
import { startExplorerFor } from "./stage.js";

type Headers = Record<string, string>;
interface Answer {
  code?: string;
  message?: string;
  workspace?: string;
  objects?: number;
}

let orrery: Orrery;
let company: Company;
let explorer: Awaited<ReturnType<typeof startExplorerFor>>;
beforeAll(async () => {
  orrery = await startOrrery();
  explorer = await startLimited({ megabytes: 300, objects: 1000 });
  company = await Company.found(orrery);
  await company.hire("nobody", []);
  await company.hire("writer", [tree("WRITE", "/shop")]);
});
afterAll(async () => {
  await company[Symbol.asyncDispose]();
  await explorer.stop();
  await orrery.stop();
});

/** An explorer in front of a session service that has these limits. */
async function startLimited(jobLimits: SessionOptions["jobLimits"]): Promise<typeof explorer> {
  const replica = await startReplica(orrery, { jobLimits });
  const started = await startExplorerFor(orrery, { serverUrl: `orrery://127.0.0.1:${replica.port}` });
  return { port: started.port, stop: () => started.stop().then(() => replica.stop()) };
}

const origin = () => `http://127.0.0.1:${explorer.port}`;

function as(user: string): Headers {
  const repository = new URL(company.url).pathname.slice(1);
  const token = user === "Administrator" ? company.adminToken : company.tokenOf(user);
  return { origin: origin(), "orrery-repository": repository, cookie: `orrery-${repository}=token=${token}` };
}

async function post(name: string, given: object | string, headers: Headers): Promise<Answer> {
  const body = given instanceof FormData || typeof given === "string" ? given : JSON.stringify(given);
  return (await (await fetch(`${origin()}/api/${name}`, { method: "POST", body, headers })).json()) as Answer;
}

async function pageOf(user: string): Promise<Headers> {
  const { workspace = "" } = await post("open", {}, as(user));
  return { ...as(user), "orrery-workspace": workspace };
}

/** A request whose body never comes. */
function announce(name: string, bytes: number, headers: Headers): ClientRequest {
  const type = "multipart/form-data; boundary=b";
  const all = { ...headers, "content-length": bytes, "content-type": type };
  const pending = request(`${origin()}/api/${name}`, { method: "POST", headers: all, agent: false });
  pending.on("error", () => undefined).flushHeaders();
  onTestFinished(() => void pending.destroy());
  return pending;
}

async function answerTo(pending: ClientRequest): Promise<Answer> {
  const [response] = (await once(pending, "response")) as [IncomingMessage];
  return (await json(response)) as Answer;
}

function upload(headers: Headers, ...files: [name: string, content: string | Buffer][]): Promise<Answer> {
  const form = new FormData();
  for (const field of Object.entries({ branch: "MAIN", to: "/shop", comment: "", replace: "false" }))
    form.set(...field);
  for (const [name, content] of files) form.append("file", new Blob([content]), encodeURIComponent(name));
  return post("import", form, headers);
}

const items = (body: string) =>
  `<i:Item xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI" xmlns:i="urn:test:items">${body}</i:Item>`;

test("SEC-35 rights and sizes are checked before a body is read", async () => {
  const nobody = await pageOf("nobody");
  const writer = await pageOf("writer");
  const stranger = { ...as("nobody"), cookie: "" };
  const cases: [name: string, megabytes: number, headers: Headers, code: string][] = [
    ["import", 1, nobody, "PERMISSION_DENIED"],
    ["open", 1, stranger, "UNAUTHENTICATED"],
    ["login", 1, stranger, "LIMIT_EXCEEDED"],
    ["edit", 2, nobody, "LIMIT_EXCEEDED"],
    ["edit", 33, writer, "LIMIT_EXCEEDED"],
    ["import", 257, writer, "LIMIT_EXCEEDED"],
  ];
  for (const [name, megabytes, headers, code] of cases) {
    expect((await answerTo(announce(name, megabytes << 20, headers))).code, `${name} ${megabytes}`).toBe(code);
  }
  expect((await post("tree", `[${"[],".repeat(100_000)}[]]`, nobody)).code).toBe("LIMIT_EXCEEDED");
  const text = '{[,"\\'.repeat(100_000);
  expect(await post("search", { branch: "MAIN", text: "", ignored: text }, writer)).toHaveProperty("found");
});

test("SEC-35 an upload with too many objects, or that needs too much memory, is refused, and the next is served", async () => {
  const writer = await pageOf("writer");
  const { position } = await company.admin.openView();
  const halves = ["a", "b"].map((name): [string, string] => [name, items("<children/>".repeat(600))]);
  expect(await upload(writer, ...halves)).toEqual({
    code: "LIMIT_EXCEEDED",
    message: expect.stringContaining("more than 1000 objects"),
  });
  // Gzip files can be joined, which saves packing all 400 MB here.
  const [start, end] = items("|").split("|");
  const spaces = Array<Buffer>(400).fill(gzipSync(Buffer.alloc(1 << 20, " ")));
  expect(await upload(writer, ["big.gz", Buffer.concat([gzipSync(start), ...spaces, gzipSync(end)])])).toEqual({
    code: "LIMIT_EXCEEDED",
    message: expect.stringContaining("more than 300 MB of memory"),
  });
  expect((await upload(writer, ["twice", "1"], ["twice", "2"])).message).toContain("another of the files has its path");
  expect((await company.admin.openView()).position).toBe(position);
  const small = Array.from({ length: 200 }, (_, index): [string, string] => [`texts/${index}`, "text"]);
  expect(await upload(writer, halves[0], ...small)).toMatchObject({ objects: 601 });
});

test("SEC-35 an import or an export that runs out of time is ended and refused, and gives its place back", async () => {
  const usual = explorer;
  // No process starts in a millisecond.
  explorer = await startLimited({ seconds: 0.001 });
  onTestFinished(async () => {
    await explorer.stop();
    explorer = usual;
  });
  const writer = await pageOf("writer");
  const { position } = await company.admin.openView();
  const refusal = (kind: string): Answer => ({
    code: "LIMIT_EXCEEDED",
    message: `This ${kind} takes more than 0.001 seconds, which is the server's limit. Use: orrery ${kind}`,
  });
  // These are more than the user's three places.
  for (let round = 0; round < 2; round++) {
    expect(await upload(writer, ["late", items("")])).toEqual(refusal("import"));
    expect(await post("export", { branch: "MAIN", path: "/shop" }, writer)).toEqual(refusal("export"));
  }
  expect((await company.admin.openView()).position).toBe(position);
});

test("SEC-35 a form that is cut off or refused half way is answered, and gives its place back", async () => {
  const writer = await pageOf("writer");
  const part = (name: string) =>
    `--b\r\nContent-Disposition: form-data; name="file"; filename="${name}"\r\n\r\ntext\r\n`;
  const form = part("a") + part("b");
  for (let length = 0; length <= form.length; length += 3) {
    const answer = await post("import", form.slice(0, length), {
      ...writer,
      "content-type": "multipart/form-data; boundary=b",
    });
    expect(answer.code, `${length} bytes`).toBe("INVALID_ARGUMENT");
  }
  // Like a browser, this sends everything before it looks at the answer.
  const body = part("..") + part("large") + "x".repeat(40 << 20);
  const pending = announce("import", body.length, { ...writer, connection: "keep-alive" });
  const answer = answerTo(pending);
  await once(pending.end(body), "finish");
  expect((await answer).message).toContain('cannot be called ".."');
});

test("SEC-34 a user's stalled uploads and requests take only their own share, and give it back", async () => {
  const writer = await pageOf("writer");
  const admin = await pageOf("Administrator");
  const uploads = [1, 2, 3, 4].map(() => announce("import", 1000, writer));
  for (const pending of uploads)
    pending.write('--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\nhalf');
  expect((await Promise.any(uploads.map(answerTo))).message).toContain("3 imports or exports");
  expect(await upload(admin, ["other", "text"])).toMatchObject({ objects: 0 });
  const edits = [1, 2, 3].map(() => announce("edit", 32 << 20, writer));
  expect((await Promise.any(edits.map(answerTo))).message).toContain("too many requests");
  expect(await post("branches", {}, admin)).toHaveProperty("branches");

  for (const pending of [...uploads, ...edits]) pending.destroy();
  await expect.poll(() => post("branches", {}, writer)).toHaveProperty("branches");
  await expect.poll(() => upload(writer)).toMatchObject({ code: "INVALID_ARGUMENT" });
});

test("SEC-34 a user has a share of the pages, however many logins and requests they make at once", async () => {
  await company.hire("greedy", []);
  const { token } = await company.admin.security.createToken("second", { user: "greedy" });
  const logins = [as("greedy"), { ...as("greedy"), cookie: as("greedy").cookie.replace(/token=.*/, `token=${token}`) }];
  const answers: Answer[] = [];
  for (const headers of logins) {
    answers.push(...(await Promise.all(Array.from({ length: 30 }, () => post("open", {}, headers)))));
  }
  expect(answers.filter(({ workspace }) => workspace)).toHaveLength(50);
  expect(answers.find(({ code }) => code)?.message).toContain("You have 50 pages open");
  expect(await post("open", {}, as("Administrator"))).toHaveProperty("workspace");
  await post("logout", {}, logins[0]);
  expect(await post("open", {}, logins[1])).toHaveProperty("workspace");
});
