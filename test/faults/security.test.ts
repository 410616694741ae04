/** Services that are started and stopped one by one: replicas, a missing security service, TLS and exposed hosts. */
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connect, login, meta } from "@orrery/client";
import { securityMethods } from "@orrery/protocol";
import { startRevisionStore } from "@orrery/revision-store";
import { createLogger } from "@orrery/runtime";
import { startSecurity } from "@orrery/security";
import { startSession, type SessionOptions } from "@orrery/session";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { fileWorkerPath } from "../../libs/cli/src/hosting/services.js";
import { RawClient, refusal } from "../behaviour/raw-client.js";
import { codeOf, Company, PASSWORD, refusalOf, tree } from "../behaviour/realms.js";
import { provideServers, temporaryFolder, unless, type Servers } from "../harness/index.js";
import { FileCalls } from "../interop/file-calls.js";
import { installationAt, type Installation } from "../harness/installation.js";

const logger = createLogger("test", "error");
const SESSION = {
  host: "127.0.0.1",
  port: 0,
  operatorToken: "operator's",
  services: [],
  fileWorker: fileWorkerPath(),
  logger,
};
/** A spelling of loopback that the server does not know as one, so that no port is really exposed. */
const EXPOSED = "127.1";
const hasOpenssl = spawnSync("openssl", ["version"]).status === 0;

let servers: Servers;
let others: { stop(): Promise<void> }[];
let security: { stop(): Promise<void> };
let installation: Installation;
let company: Company;

beforeAll(async () => {
  servers = await provideServers();
  const store = await startRevisionStore({ ...servers, logger });
  security = await startSecurity({ ...servers, logger });
  const session = await startSession({ ...servers, ...SESSION });
  others = [session, store];
  installation = await installationAt(`127.0.0.1:${session.port}`, SESSION.operatorToken);
  company = await Company.found(installation);
});
afterAll(async () => {
  await company[Symbol.asyncDispose]();
  for (const service of [security, ...others]) await service.stop();
});

/** Gives a function from a repository's URL to its URL on this replica. */
async function anotherReplica(
  options: Partial<SessionOptions> = {},
  start = "orrery://127.0.0.1",
): Promise<(url: string) => string> {
  const session = await startSession({ ...servers, ...SESSION, ...options });
  onTestFinished(() => session.stop());
  return (url) => `${start}:${session.port}${new URL(url).pathname}`;
}

test("SEC-21 a change of the realm counts at once on other replicas", async () => {
  const second = await startSecurity({ ...servers, logger });
  onTestFinished(() => second.stop());
  await company.hire("remote", [tree("WRITE", "/shop")]);
  await using session = await connect((await anotherReplica())(company.url), { token: company.tokenOf("remote") });
  const view = await session.openView();
  const top = await view.getObject(company.id("top"));
  await company.permit("remote", [tree("READ", "/vault")]);
  expect(meta(await view.getObject(company.id("plan"))).permission).toBe("READ");
  await expect.poll(() => meta(top).permission).toBe("NONE");
});

test("the security service logs a request with its trace and outcome, and nothing of its content", async () => {
  const debug = vi.spyOn(logger, "debug");
  const raw = new RawClient(company.url);
  onTestFinished(() => {
    debug.mockRestore();
    raw.client.close();
  });
  await refusal(
    raw.call(
      securityMethods.login,
      { user: "ann", password: "wrong", idToken: "", nonceSecret: "" },
      { "orrery-trace": "order-7" },
    ),
  );
  expect(debug).toHaveBeenCalledWith({ method: "Login", trace: "order-7", code: "UNAUTHENTICATED" }, "A request ended");
});

test("with the security service down nobody gains access, and a right that is revoked meanwhile is gone", async () => {
  await company.hire("early", [tree("WRITE", "/shop")]);
  const token = company.tokenOf("early");
  const unused = await company.admin.security.createToken("unused", { user: "early" });
  const tx = await (await company.connect({ token, reconnectTimeoutMs: 300 })).openTransaction();
  const top = await tx.getObject(company.id("top"));
  const realm = await company.admin.security.openRealm();
  await security.stop();

  top.count = 1;
  await tx.commit();
  expect(await codeOf(connect(company.url))).toBe("UNAUTHENTICATED");
  for (const attempt of [connect(company.url, unused), login(company.url, "Administrator", PASSWORD)].map(refusalOf)) {
    expect((await attempt).message).toMatch(/security service cannot answer/);
  }
  await using open = await connect(installation.url);
  expect(await (await open.openView()).hasResource("/")).toBe(true);

  realm.get("User", "early").roles = [];
  // Its answer waits for the administrator's own rights to be worked out again.
  const revoking = realm.transaction.commit();
  await expect
    .poll(() =>
      connect(company.url, { token }).then(
        (session) => session.close(),
        () => "refused",
      ),
    )
    .toBe("refused");
  top.count = 2;
  expect(await codeOf(tx.commit())).toBe("OUTCOME_UNKNOWN");

  security = await startSecurity({ ...servers, logger });
  await revoking;
  await expect.poll(() => meta(top).permission).toBe("NONE");
  expect((await (await company.admin.openView()).getObject(company.id("top"))).count).toBe(1);
});

test("a server that others can reach refuses plain text and unsecured repositories, unless it is told otherwise", async () => {
  expect((await refusalOf(anotherReplica({ host: EXPOSED }))).message).toMatch(/--allow-plain-text/);
  const strict = await anotherReplica({ host: EXPOSED, allowPlainText: true });
  expect((await refusalOf(connect(strict(installation.url)))).message).toMatch(/secured repositories only/);
  await (await connect(strict(company.url), { token: company.adminToken })).close();
  const lenient = await anotherReplica({ host: EXPOSED, allowPlainText: true, allowUnsecured: true });
  await (await connect(lenient(installation.url))).close();
});

describe.skipIf(unless(hasOpenssl, "needs openssl"))("TLS (needs openssl)", () => {
  test("orrerys:// reaches a server whose certificate is trusted, and nothing else does", async () => {
    const folder = temporaryFolder();
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -keyout key -out certificate";
    const subject = "-subj /CN=localhost -addext subjectAltName=DNS:localhost";
    execFileSync("openssl", `${request} ${subject}`.split(" "), { cwd: folder, stdio: "ignore" });
    const [ca, tlsKey] = ["certificate", "key"].map((name) => readFileSync(join(folder, name), "utf8"));
    expect(await codeOf(anotherReplica({ tlsCertificate: ca }))).toBe("INVALID_ARGUMENT");
    const url = (await anotherReplica({ tlsCertificate: ca, tlsKey }, "orrerys://localhost"))(company.url);

    await using session = await connect(url, { ca, user: "Administrator", password: PASSWORD });
    expect([session.url, await (await session.openView()).hasResource("/shop/items")]).toEqual([url, true]);
    vi.stubEnv("ORRERY_CA_FILE", join(folder, "certificate"));
    const exported = new FileCalls(url, { token: company.adminToken }).export({ path: "/shop" });
    vi.unstubAllEnvs();
    expect((await exported).files).toMatchObject([{ path: "items" }]);
    expect((await refusalOf(connect(url))).message).toMatch(/cannot be trusted.*ORRERY_CA_FILE/);
    expect(await codeOf(connect(url.replace("orrerys", "orrery")))).toBe("UNAVAILABLE");
  });
});
