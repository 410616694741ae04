import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { request } from "node:https";
import { join } from "node:path";
import { connect, type ConnectOptions, type Session } from "@orrery/client";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ITEMS } from "../behaviour/items.js";
import { cliPath, freePort, run, startOrrery, temporaryFolder, unless, type Orrery } from "../harness/index.js";
import { FileCalls, piece } from "../interop/file-calls.js";
import { nginxPath, startNginx } from "./nginx.js";

const MB = 1024 * 1024;
const EXPLORER = "https://orrery.example.com";

async function open(url: string, options?: ConnectOptions): Promise<Session> {
  const session = await connect(url, options);
  onTestFinished(() => session.close());
  return session;
}

/** A transaction with a hundred committed items. */
async function edit(url: string, options?: ConnectOptions) {
  const session = await open(url, options);
  await session.registerPackages([ITEMS]);
  const tx = await session.openTransaction();
  const items = Array.from({ length: 100 }, (_, index) => tx.create("Item", { name: `Ĉapitro ${index} 🚢` }));
  (await tx.createResource("/items")).contents.push(...items);
  await tx.commit();
  return { tx, items };
}

describe.skipIf(unless(nginxPath, "needs nginx"))("behind nginx", () => {
  let orrery: Orrery;
  beforeAll(async () => {
    orrery = await startOrrery({ explorerOrigin: EXPLORER });
  });
  afterAll(() => orrery.stop());

  /** Gives the URL of a new repository, by way of an nginx that has only these settings. */
  async function proxied(settings = "", upstream = orrery.port): Promise<{ url: string; direct: string }> {
    const port = await freePort();
    const location = `location / { grpc_pass grpc://127.0.0.1:${upstream}; }`;
    await startNginx(temporaryFolder(), port, `server { listen 127.0.0.1:${port} http2; ${settings} ${location} }`);
    const direct = await orrery.createRepository();
    return { url: direct.replace(`:${orrery.port}`, `:${port}`), direct };
  }

  describe("with its defaults", () => {
    test("a commit or an upload of 2 MB is refused with the cause and the cure, and the session goes on", async () => {
      const { tx, items } = await edit((await proxied()).url);
      const refusal = { code: "LIMIT_EXCEEDED", message: expect.stringMatching(/proxy.*413.*client_max_body_size/) };
      for (const item of items) item.note = "n".repeat(20_000);
      await expect(tx.commit()).rejects.toMatchObject(refusal);
      expect(items[99].note).toHaveLength(20_000);
      tx.rollback();

      (await tx.createBinaryFile("/large")).content = randomBytes(2 * MB);
      await expect(tx.commit()).rejects.toMatchObject(refusal);
      tx.rollback();
      items[0].count = 1;
      await expect(tx.commit()).resolves.toMatchObject({ position: 4 });
    });

    test("small commits are each stored once, although together they pass the limit for one request", async () => {
      const { tx, items } = await edit((await proxied()).url);
      const start = tx.position;
      for (let round = 1; round <= 12; round++) {
        items[0].note = String(round).padEnd(300_000, "n");
        expect((await tx.commit()).position).toBe(start + round);
      }
    });

    test("a long refusal arrives with its code, its first problems and their number", async () => {
      const { url, direct } = await proxied();
      const { tx, items } = await edit(url, { reconnectTimeoutMs: 0 });
      const holder = await (await open(direct, { user: "Žofia Ĉapitro".repeat(8) })).openTransaction();
      await holder.locks.lock([...(await holder.getResource("/items")).contents]);
      const refusal = { code: "LOCKED", message: expect.stringContaining("90 more") };
      await expect(tx.locks.lock(items, { timeoutMs: 0 })).rejects.toMatchObject(refusal);

      // A commit of this size is a call of its own, whose refusal is in the trailers too.
      for (const item of items) item.note = "n".repeat(7000);
      const error = await tx.commit().catch((thrown) => thrown);
      expect(error).toMatchObject(refusal);
      expect(error.problems.length).toBeGreaterThan(0);
    });

    test("files are imported and exported, and a refusal arrives with its code", async () => {
      const calls = new FileCalls((await proxied()).url);
      await calls.import({ files: [piece("a.txt", "text")] });
      expect((await calls.export({})).files).toEqual([piece("a.txt", "text")]);
      await expect(calls.import({ files: [piece("/a", "")] })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    });

    test("a server that is away is told apart from a proxy that is", async () => {
      const { url } = await proxied("", await freePort());
      const message = expect.stringMatching(/^The proxy at .* got no answer from Orrery \(HTTP 502\)/);
      await expect(connect(url)).rejects.toMatchObject({ code: "UNAVAILABLE", message });
    });
  });

  test("a refusal by the proxy's own rules is named as such", async () => {
    const { url } = await proxied("deny all;");
    await expect(connect(url)).rejects.toThrow(/^The proxy at .* did not pass the call on \(HTTP 403\)/);
  });

  test("deploy/nginx.conf carries large commits, large objects, backups and the explorer, over TLS", async () => {
    const folder = temporaryFolder();
    const port = await freePort();
    const certificate = join(folder, "tls.crt");
    const selfSigned = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=localhost";
    const names = ["-addext", "subjectAltName=DNS:localhost,DNS:orrery.example.com"];
    await run("openssl", [...selfSigned.split(" "), ...names, "-out", certificate, "-keyout", join(folder, "tls.key")]);
    const configuration = readFileSync("deploy/nginx.conf", "utf8")
      .replaceAll("/etc/orrery", folder)
      .replaceAll("listen 443", `listen 127.0.0.1:${port}`)
      .replace("models.example.com", "localhost")
      .replace(":7436", `:${orrery.port}`)
      .replace(":7437", `:${orrery.explorerPort}`);
    // These stand for nginx's defaults of 60 seconds. The session below is idle for longer while the commands run.
    const timeouts = "client_body_timeout 200ms; grpc_read_timeout 200ms;";
    const log = await startNginx(folder, port, timeouts + configuration);
    const ca = readFileSync(certificate, "utf8");

    const url = `orrerys://localhost:${port}/main`;
    const { tx, items } = await edit(url, { ca, reconnectTimeoutMs: 0 });
    const content = randomBytes(3 * MB);
    for (const item of items) item.note = "n".repeat(30_000);
    (await tx.createBinaryFile("/large")).content = content;
    await tx.commit();

    const env = { ORRERY_CA_FILE: certificate, ORRERY_OPERATOR_TOKEN: orrery.operatorToken };
    const command = (...args: string[]) => run(process.execPath, [cliPath, ...args], { env });
    expect(await command("backup", join(folder, "backup"), "--url", url)).toMatchObject({ status: 0 });
    expect(await command("restore", join(folder, "backup"), "--url", `${url}-copy`)).toMatchObject({ status: 0 });
    items[0].count = 1;
    await tx.commit();
    const copy = await (await open(`${url}-copy`, { ca })).openView();
    expect((await copy.getResource("/items")).contents[99].note).toHaveLength(30_000);
    expect(content.equals(await (await copy.getBinaryFile("/large")).content.bytes())).toBe(true);

    // The explorer serves only its own origin, so this fails unless the Host header is passed on.
    const { host } = new URL(EXPLORER);
    const headers = { host, origin: EXPLORER };
    const page = request({ host: "127.0.0.1", port, servername: host, ca, headers, agent: false }).end();
    const [response] = (await once(page, "response")) as [IncomingMessage];
    expect(response.resume().statusCode).toBe(200);
    expect(log()).toBe("");
  });
});
