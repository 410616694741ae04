/** Sessions and small commits, for tests that only need to know whether commits go on. */
import { randomUUID } from "node:crypto";
import { connect, type Session } from "@orrery/client";
import { onTestFinished } from "vitest";

/** Opens a session that outwaits any fault, and closes it when the test ends. */
export async function openSession(url: string): Promise<Session> {
  const session = await connect(url, { reconnectTimeoutMs: 120_000 });
  onTestFinished(() => session.close());
  return session;
}

/** Commits a new resource, and returns the commit's position. */
export async function commit(session: Session): Promise<number> {
  const tx = await session.openTransaction();
  await tx.createResource(`/${randomUUID()}`);
  return (await tx.commit()).position;
}
