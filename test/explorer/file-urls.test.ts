import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { connect as connectSocket } from "node:net";
import { join } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { connect, type Session } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { fromBufferPromise } from "yauzl";
import { Company, PASSWORD, tree } from "../behaviour/realms.js";
import { modelsFolder, run, startOrrery, unless, type Orrery } from "../harness/index.js";
import { startReplica } from "../harness/replica.js";
import { FileCalls, piece } from "../interop/file-calls.js";
import { MAIN, metamodels, MODEL, NORTH, originals, saved } from "../interop/shops.js";
import { startExplorerFor } from "./stage.js";

const PAGE = "<script>alert(1)</script>";
const EMF = ["common", "ecore", "ecore-xmi"].map((name) => `/usr/share/java/eclipse-emf-${name}.jar`);
const hasEmf = EMF.every(existsSync) && spawnSync("javac", ["-version"]).status === 0;

let orrery: Orrery;
let session: Session;
let imported: number;
beforeAll(async () => {
  orrery = await startOrrery();
  session = await connect(orrery.url);
  await importFiles(session, { files: [MODEL], metamodels, to: "/shops" });
  const page = { files: [piece("shops/Café's (1).html", PAGE)] };
  ({ position: imported } = await new FileCalls(orrery.url).import(page));
});
afterAll(async () => {
  await session.close();
  await orrery.stop();
});

const urlOf = (path: string, port = orrery.explorerPort): string => `http://127.0.0.1:${port}/files/${path}`;
const repositoryOf = ({ url }: Company): string => new URL(url).pathname.slice(1);

async function get(path: string, headers: Record<string, string> = {}, method = "GET") {
  const response = await fetch(urlOf(path), { headers, method });
  const bytes = Buffer.from(await response.arrayBuffer());
  return { status: response.status, headers: Object.fromEntries(response.headers), bytes, body: bytes.toString() };
}

async function rename(name: string, branch?: string): Promise<void> {
  await using tx = await session.openTransaction({ branch });
  (await tx.getResource(`/shops/${MAIN}`)).contents[0].name = name;
  await tx.commit();
}

test("URL-1 a file has a URL at every branch, tag and position, and its relative links resolve", async () => {
  await session.branches.create("work");
  const { path } = await session.branches.create("a, b@1 ü%", { parent: "work" });
  await session.tags.create("v1");
  await rename("Odd", path);
  const odd = "MAIN,work,a%2C%20b%401%20%C3%BC%25";
  const [original, north] = originals(MAIN, NORTH);
  const points = ["MAIN", "v1", `${imported}`, `${odd}@${imported}`, "MAIN%2Fwork"];
  // These are more at once than the session service takes from one user.
  const answers = await Promise.all(points.map((point) => get(`main/${point}/shops/${MAIN}`)));
  expect(answers.map(({ body }) => body)).toEqual(points.map(() => original));
  const changed = await get(`main/${odd}/shops/${MAIN}`);
  expect(changed.body).toContain('name="Odd"');
  const base = changed.headers["orrery-base"];
  expect(decodeURIComponent(base)).toBe(`${path}@${session.position}`);
  expect((await get(`main/${base.replaceAll("/", ",")}/shops/${MAIN}`)).body).toBe(changed.body);
  const link = new URL(/href="([^#]*)/.exec(changed.body)?.[1] ?? "", urlOf(`main/${odd}/shops/${MAIN}`));
  expect(await (await fetch(link)).text()).toBe(north);
  expect(JSON.parse((await get(`main/v1/shops/${MAIN}?format=json`)).body)).toHaveProperty("$orrery");

  const archive = await fromBufferPromise((await get("main/v1/shops/")).bytes);
  const files = new Map<string, string>();
  for await (const entry of archive.eachEntry()) {
    files.set(entry.fileName, (await buffer(await archive.openReadStreamPromise(entry))).toString());
  }
  expect(Object.fromEntries(files)).toEqual({ "Café's (1).html": PAGE, [MAIN]: original, [NORTH]: north });

  const refused = { "main/MAIN/none": 404, [`main/v1/shops/${MAIN}/`]: 404, "main/v2/": 404, "other/MAIN/": 404 };
  const malformed = ["main", "Main/MAIN/", "main/MAIN/%ff", "main/MAIN/a%2Fb", "main/MAIN//", "main/MAIN/?format=x"];
  for (const [address, status] of [...Object.entries(refused), ...malformed.map((x) => [x, 400] as const)]) {
    expect((await get(address)).status, address).toBe(status);
  }
});

test("URL-2 stored content is only ever a download, and nothing can be written", async () => {
  const address = "main/MAIN/shops/Caf%C3%A9's%20(1).html";
  const headers = {
    "content-type": "application/octet-stream",
    "content-disposition": "attachment; filename*=UTF-8''Caf%C3%A9%27s%20%281%29.html",
    "content-length": String(PAGE.length),
    "content-security-policy": "default-src 'none'; sandbox",
    "x-content-type-options": "nosniff",
  };
  expect(await get(address, { accept: "text/html" })).toMatchObject({ status: 200, headers, body: PAGE });
  expect(await get(address, {}, "HEAD")).toMatchObject({ status: 200, headers, body: "" });
  expect((await get(address, { origin: "https://elsewhere.example" })).status).toBe(403);
  for (const method of ["PUT", "POST", "DELETE"]) {
    const refusal = {
      status: 405,
      headers: { allow: "GET, HEAD, OPTIONS" },
      body: expect.stringContaining("overwrite"),
    };
    expect(await get(address, {}, method)).toMatchObject(refusal);
  }
});

test("URL-1 a URL that is not encoded, as Java sends it, is redirected", async () => {
  const answerTo = async (url: string): Promise<string> => {
    const socket = connectSocket(orrery.explorerPort, "127.0.0.1");
    await once(socket, "connect");
    socket.write(`GET ${url} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n`);
    return text(socket);
  };
  const redirect = "307 Temporary Redirect\r\nLocation: /files/main/MAIN/Caf%c3%a9%201%25\r\n";
  expect(await answerTo("/files/main/MAIN/Café 1%25")).toContain(redirect);
  expect(await answerTo("/Café")).toContain("400 Bad Request");
});

test("URL-3 an ETag changes exactly when the bytes do, and is checked without an export while the branch rests", async () => {
  const address = `main/MAIN/shops/${MAIN}`;
  // The worker of this replica can be taken away, which shows whether it is needed.
  const worker = saved("worker.mjs", `import ${JSON.stringify(join(process.cwd(), "dist", "file-worker.js"))};`);
  const replica = await startReplica(orrery, { fileWorker: worker });
  const explorer = await startExplorerFor(orrery, { serverUrl: `orrery://127.0.0.1:${replica.port}` });
  onTestFinished(() => explorer.stop().then(() => replica.stop()));
  const { path: branch } = await session.branches.create("aside");
  const etag = (await fetch(urlOf(address, explorer.port), { method: "HEAD" })).headers.get("etag") ?? "";
  const headers = { "if-none-match": `"other", ${etag}` };
  // Two other users take the place of the worker that is still waiting.
  for (const user of ["ann", "bob"])
    await new FileCalls(`orrery://127.0.0.1:${replica.port}/main`, { user }).export({});
  saved("worker.mjs", "process.exit(1);", join(worker, ".."));
  await rename("Aside", branch);
  expect((await fetch(urlOf(address, explorer.port), { headers })).status).toBe(304);

  expect(await get(address, headers)).toMatchObject({ status: 304, headers: { etag }, body: "" });
  await new FileCalls(orrery.url).import({ files: [piece("unrelated.txt", "")] });
  expect((await get(address, headers)).status).toBe(304);
  await rename("Changed");
  expect(await get(address, headers)).toMatchObject({ status: 200, body: expect.stringContaining("Changed") });
});

test("URL-4 a token is taken as a bearer or as a password, and an ETag gives no access", async () => {
  await using company = await Company.found(orrery);
  await company.hire("reader", [tree("READ", "/shop")]);
  const address = `${repositoryOf(company)}/MAIN/shop/items`;
  const basic = (pair: string) => ({ authorization: `Basic ${Buffer.from(pair).toString("base64")}` });
  const bearer = { authorization: `Bearer ${company.tokenOf("reader")}` };
  const { status, headers } = await get(address, bearer);
  expect([status, headers["cache-control"]]).toEqual([200, "private, no-cache"]);
  const known = { "if-none-match": headers.etag };
  expect((await get(address, { ...basic(`any:${company.tokenOf("reader")}`), ...known })).status).toBe(304);
  for (const credentials of [{}, basic(`Administrator:${PASSWORD}`), basic("a:ü"), { authorization: "Bearer x" }]) {
    const challenge = { "www-authenticate": expect.stringMatching(/^Basic /) };
    expect(await get(address, { ...credentials, ...known })).toMatchObject({ status: 401, headers: challenge });
  }
  await company.permit("reader", [tree("READ", "/vault")]);
  expect((await get(address, { ...bearer, ...known })).status).toBeOneOf([403, 404]);
});

test("URL-4 an explorer that other machines can reach serves no files of an unsecured repository", async () => {
  // The explorer does not know this spelling as loopback, so no port is really exposed.
  const explorer = await startExplorerFor(orrery, { host: "127.1", allowPlainText: true });
  onTestFinished(() => explorer.stop());
  expect(await (await fetch(urlOf("main/MAIN/shops/", explorer.port))).text()).toContain("secured repositories only");
});

test.skipIf(unless(hasEmf && modelsFolder, "needs a JDK, Debian's EMF and ORRERY_TEST_MODELS"))(
  "URL-1 URL-2 plain EMF loads a project by its URL, follows the links between its files, and fails to save",
  async () => {
    const folder = join(modelsFolder as string, "capella-fragments");
    const { objects } = JSON.parse(readFileSync(join(folder, "expected.json"), "utf8")) as { objects: number };
    await using company = await new Company(await orrery.createRepository()).secure(orrery);
    const metamodel = join(folder, "metamodel");
    await importFiles(company.admin, { files: [join(folder, "model")], metamodels: [metamodel], to: "/case" });
    await company.admin.branches.create("a review");
    const url = urlOf(`${repositoryOf(company)}/MAIN,a%20review/case/sysmodel.capella`);
    // EMF fetches a package that it lacks from its namespace URI. The proxy keeps such a request on this machine.
    const java = [
      "-XX:TieredStopAtLevel=1",
      "-cp",
      EMF.join(":"),
      "-Dhttp.proxyHost=127.0.0.1",
      `-Dhttp.proxyPort=${orrery.explorerPort}`,
    ];
    const { stdout, stderr } = await run("java", [
      ...java,
      "test/interop/LoadByUrl.java",
      metamodel,
      url,
      company.adminToken,
    ]);
    expect(stdout, stderr).toBe(
      `5 files, ${objects} objects\nread-only: true\nPUT failed with HTTP response code 405\n`,
    );
  },
);
