import { OrreryError, type pb } from "@orrery/protocol";
import type { Replica } from "../../leader/replica.js";
import type { Sql } from "../../storage/database.js";
import { readParts, readReceipts, type EventPart } from "../../storage/log.js";
import { exportContent } from "../content/backup.js";

type RecordBody = NonNullable<pb.BackupRecord["body"]>;

const NO_DIGEST = new Uint8Array();

/**
 * Yields the records of a backup. This needs no transaction, because the log up to a position never changes, and
 * content that a commit has used is never removed.
 */
export async function* exportRepository({ sql, heads }: Replica, name: string): AsyncGenerator<RecordBody, void> {
  const { key, incarnation, position } = await heads.find(name);
  yield { $case: "info", value: { format: 0, repository: name, incarnation, position, time: Date.now() } };
  for await (const value of exportContent(sql, key)) yield { $case: "content", value };
  let reached = 0;
  for await (const page of readParts(sql, key, { position: 1, part: 0 }, position)) {
    for (const part of page) if (part.part === 0 && part.position === reached + 1) reached++;
    yield { $case: "events", value: { parts: await withReceipts(sql, key, page) } };
  }
  if (!(await heads.isStillNamed(key, name))) {
    throw new OrreryError("NOT_FOUND", `The repository "${name}" was deleted while it was backed up.`);
  }
  if (reached < position) {
    throw new OrreryError("INTEGRITY", `The log of "${name}" lacks position ${reached + 1}. Restore a good backup.`);
  }
}

async function withReceipts(sql: Sql, key: number, page: readonly EventPart[]): Promise<pb.BackupPart[]> {
  const receipts = await readReceipts(sql, key, page);
  return page.map(({ position, part, bytes }) => {
    const receipt = part === 0 ? receipts.get(position) : undefined;
    return { event: bytes, requestDigest: receipt?.digest ?? NO_DIGEST, response: receipt?.response };
  });
}
