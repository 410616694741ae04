import { randomBytes } from "node:crypto";
import postgres from "postgres";
import { inject } from "vitest";

declare module "vitest" {
  interface ProvidedContext {
    postgresUrl: string;
    natsUrl: string;
  }
}

export interface Servers {
  postgresUrl: string;
  natsUrl: string;
  namespace: string;
}

/** A fresh database and a fresh NATS namespace on the shared servers. */
export async function provideServers(): Promise<Servers> {
  const namespace = `orrery_test_${randomBytes(6).toString("hex")}`;
  const url = new URL(inject("postgresUrl"));
  const sql = postgres(url.href, { max: 1 });
  try {
    await sql.unsafe(`create database ${namespace}`);
  } finally {
    await sql.end();
  }
  url.pathname = `/${namespace}`;
  return { postgresUrl: url.href, natsUrl: inject("natsUrl"), namespace };
}
