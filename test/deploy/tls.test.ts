import { spawnSync } from "node:child_process";
import { appendFileSync, chmodSync, chownSync, copyFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { connectBus } from "@orrery/bus";
import { openPostgres } from "@orrery/runtime";
import { describe, expect, onTestFinished, test } from "vitest";
import { startEmbeddedNats } from "../../libs/cli/src/embedded/nats.js";
import { startEmbeddedPostgres } from "../../libs/cli/src/embedded/postgres.js";
import { run, temporaryFolder, unless } from "../harness/index.js";

/** A certificate for localhost that is its own authority. */
async function certify(folder: string, name: string): Promise<{ cert: string; key: string }> {
  const cert = join(folder, `${name}.crt`);
  const key = join(folder, `${name}.key`);
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=localhost".split(" ");
  await run("openssl", [...request, "-addext", "subjectAltName=DNS:localhost", "-out", cert, "-keyout", key]);
  return { cert, key };
}

describe.skipIf(unless(spawnSync("openssl", ["version"]).status === 0, "needs openssl"))("TLS", () => {
  test("to NATS checks the server's certificate, and presents the client's", async () => {
    const folder = temporaryFolder();
    const [{ cert, key }, other] = await Promise.all([certify(folder, "server"), certify(folder, "other")]);
    const tls = `tls { cert_file: "${cert}", key_file: "${key}", ca_file: "${cert}", verify: true }`;
    const nats = await startEmbeddedNats(folder, 0, tls);
    onTestFinished(() => nats.stop());
    const base = nats.url.replace("nats:", "tls:").replace("127.0.0.1", "localhost");
    const reach = async (query: string): Promise<void> =>
      (await connectBus({ url: `${base}?${query}`, namespace: "orrery", name: "test" })).close();

    await reach(`ca=${cert}&cert=${cert}&key=${key}`);
    await expect(reach(`ca=${other.cert}&cert=${cert}&key=${key}`)).rejects.toThrow(/self.signed/);
    const refusal = await reach(`ca=${cert}`).catch(String);
    expect(refusal).toContain("Cannot connect to NATS at localhost");
    expect(refusal).not.toContain(new URL(nats.url).password);
  });

  test("to PostgreSQL checks the server's certificate", async () => {
    const folder = temporaryFolder();
    const [own, other] = await Promise.all([certify(folder, "server"), certify(folder, "other")]);
    await (await startEmbeddedPostgres(folder)).stop();
    const cluster = join(folder, "postgres");
    const { uid, gid } = statSync(cluster);
    for (const name of ["server.crt", "server.key"]) {
      copyFileSync(join(folder, name), join(cluster, name));
      chownSync(join(cluster, name), uid, gid);
      chmodSync(join(cluster, name), 0o600);
    }
    appendFileSync(join(cluster, "postgresql.conf"), "ssl = on\n");
    const server = await startEmbeddedPostgres(folder);
    onTestFinished(() => server.stop());
    const isEncrypted = async (ca: string): Promise<boolean> => {
      const url = `${server.url.replace("127.0.0.1", "localhost")}?sslmode=verify-full&sslrootcert=${ca}`;
      const sql = openPostgres(url, { name: "test", connections: 1 });
      try {
        return (await sql`select ssl from pg_stat_ssl where pid = pg_backend_pid()`)[0].ssl;
      } finally {
        await sql.end();
      }
    };
    expect(await isEncrypted(own.cert)).toBe(true);
    await expect(isEncrypted(other.cert)).rejects.toThrow(/self.signed/);
  });
});
