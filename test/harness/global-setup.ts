import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { startEmbeddedNats } from "../../libs/cli/src/embedded/nats.js";
import { startEmbeddedPostgres } from "../../libs/cli/src/embedded/postgres.js";
import { dockerAnswers, startNatsContainer, startPostgresContainer, type TestServer } from "./containers.js";

/** Provides the servers that all test files share: those given by URL, else containers, else the embedded ones. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const { ORRERY_TEST_POSTGRES, ORRERY_TEST_NATS } = process.env;
  const folder = mkdtempSync(join(tmpdir(), "orrery-test-servers-"));
  const docker = !(ORRERY_TEST_POSTGRES && ORRERY_TEST_NATS) && (await dockerAnswers());
  const [postgres, nats] = await Promise.all([
    given(ORRERY_TEST_POSTGRES) ?? (docker ? startPostgresContainer() : startEmbeddedPostgres(folder)),
    given(ORRERY_TEST_NATS) ?? (docker ? startNatsContainer() : startEmbeddedNats(folder)),
  ]);
  project.provide("postgresUrl", postgres.url);
  project.provide("natsUrl", nats.url);
  return async () => {
    await Promise.all([postgres.stop(), nats.stop()]);
    rmSync(folder, { recursive: true });
  };
}

function given(url: string | undefined): TestServer | undefined {
  return url ? { url, stop: async () => {} } : undefined;
}
