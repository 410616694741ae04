import { connect, connectOperator } from "@orrery/client";
import { expect, onTestFinished, test } from "vitest";
import { cliPath, provideServers, run, startUntilReady, type ServerProcess } from "../harness/index.js";

test("the services run as processes of their own, and a session outlasts kill -9 of either", async () => {
  const { postgresUrl, natsUrl, namespace } = await provideServers();
  const env = {
    ORRERY_POSTGRES_URL: postgresUrl,
    ORRERY_NATS_URL: natsUrl,
    ORRERY_NAMESPACE: namespace,
    ORRERY_OPERATOR_TOKEN: "token",
    ORRERY_PORT: "0",
  };
  const serve = (service: string): Promise<ServerProcess> =>
    startUntilReady(process.execPath, [cliPath, "serve", service], { env });
  const [store, door] = await Promise.all([serve("revision-store"), serve("session")]);
  expect(door.address).toMatch(/^session 127\.0\.0\.1:\d+$/);
  env.ORRERY_PORT = door.address.split(":")[1];
  const url = `orrery://127.0.0.1:${env.ORRERY_PORT}/main`;
  const operator = connectOperator(url, env.ORRERY_OPERATOR_TOKEN);
  await operator.createRepository("main");
  operator.close();

  const session = await connect(url);
  onTestFinished(() => session.close());
  const [tx, view] = await Promise.all([session.openTransaction(), session.openView()]);
  for (const [service, victim] of Object.entries({ "revision-store": store, session: door })) {
    await tx.createResource(`/${service}`);
    await victim.kill("SIGKILL");
    await serve(service);
    await view.waitFor((await tx.commit()).position);
    expect(await view.hasResource(`/${service}`)).toBe(true);
  }
}, 120_000);

test("serve names the variables that it lacks", async () => {
  const outcome = await run(process.execPath, [cliPath, "serve", "revision-store"], { env: {} });
  expect(outcome.status).toBe(1);
  expect(outcome.stderr).toMatch(/ORRERY_NATS_URL.*ORRERY_POSTGRES_URL/s);
});
