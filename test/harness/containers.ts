import { execFile } from "node:child_process";

export interface TestServer {
  url: string;
  stop(): Promise<unknown>;
}

/** Asks the client rather than testcontainers, which takes seconds to load. */
export function dockerAnswers(): Promise<boolean> {
  return new Promise((resolve) => execFile("docker", ["version"], { timeout: 10_000 }, (error) => resolve(!error)));
}

/** The oldest PostgreSQL that Orrery supports. The embedded one is the newest. */
export async function startPostgresContainer(): Promise<TestServer> {
  const { PostgreSqlContainer } = await import("@testcontainers/postgresql");
  const container = await new PostgreSqlContainer("postgres:15-alpine").start();
  return { url: container.getConnectionUri(), stop: () => container.stop() };
}

export async function startNatsContainer(): Promise<TestServer> {
  const { NatsContainer } = await import("@testcontainers/nats");
  const container = await new NatsContainer("nats:2.14-alpine").withJetStream().start();
  const { user, pass, servers } = container.getConnectionOptions();
  return { url: `nats://${user}:${pass}@${servers}`, stop: () => container.stop() };
}
