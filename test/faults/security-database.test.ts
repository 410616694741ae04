/** The security service on a database that stops answering. */
import { connectBus } from "@orrery/bus";
import { securitySubject } from "@orrery/policy";
import { internal, rightsMethods } from "@orrery/protocol";
import { createLogger } from "@orrery/runtime";
import { startSecurity } from "@orrery/security";
import { expect, onTestFinished, test } from "vitest";
import { provideServers, startCluster } from "../harness/index.js";
import { Proxy } from "./proxy.js";

const FOR_EVER_MS = 600_000;

test("OPS-2 statements on a silent database time out, and the service goes on with new connections", async () => {
  const servers = await provideServers();
  const proxy = new Proxy();
  onTestFinished(() => proxy.close());
  const postgresUrl = await proxy.reroute(servers.postgresUrl);
  const logger = createLogger("test", "error");
  const security = await startSecurity({ ...servers, postgresUrl, logger, statementSeconds: 5 });
  onTestFinished(() => security.stop());
  const bus = await connectBus({ url: servers.natsUrl, namespace: servers.namespace, name: "test" });
  onTestFinished(() => bus.close());
  // This call needs the database, and no other service.
  const call = internal.Call.encode(internal.Call.fromPartial({ incarnation: "any" })).finish();
  const read = (): Promise<Uint8Array> => bus.request(securitySubject(rightsMethods.exportCredentials), call);
  const onEveryConnection = (): Promise<Uint8Array>[] => Array.from({ length: 8 }, read);
  await Promise.all(onEveryConnection());

  proxy.delayMs = FOR_EVER_MS;
  const outcomes = await Promise.allSettled(onEveryConnection());
  const reason = { code: "UNAVAILABLE", message: expect.stringContaining("The database is not available") };
  expect(outcomes).toMatchObject(Array(8).fill({ reason }));

  // The connections that went silent stay so.
  proxy.delayMs = 0;
  await expect.poll(() => Promise.all(onEveryConnection())).toHaveLength(8);
});

test("OPS-5 status exits with 1 when only the security service has lost its database", async () => {
  const proxy = new Proxy();
  onTestFinished(() => proxy.close());
  const cluster = await startCluster({
    adjust: async (replica, { postgresUrl }) =>
      replica.startsWith("security") ? { postgresUrl: await proxy.reroute(postgresUrl) } : {},
  });
  onTestFinished(() => cluster.stop());
  expect((await cluster.cli(["status"])).status).toBe(0);
  proxy.close();
  const stdout = expect.stringMatching(/^security +The database is not available/m);
  expect(await cluster.cli(["status"])).toMatchObject({ status: 1, stdout });
});
