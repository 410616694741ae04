import { EventAssembler } from "@orrery/model";
import { OrreryError, pb, type internal } from "@orrery/protocol";
import { explain } from "@orrery/runtime";
import type { Writer } from "../../leader/group.js";
import { expiry } from "../../leader/leases.js";
import { announceVacancy } from "../../leader/peers.js";
import type { Replica } from "../../leader/replica.js";
import { violates, type Sql } from "../../storage/database.js";
import type { Receipt } from "../../storage/log.js";
import { checkName } from "../../storage/repositories.js";
import { importContent } from "../content/backup.js";
import { LogReplay } from "./log-replay.js";
import { withStagingRepository } from "./staging.js";

/** Restores a backup into a staging repository, and gives that its name in one short transaction at the very end. */
export async function importRepository(
  replica: Replica,
  { name, incarnation, position, source }: internal.ImportRepositoryRequest,
  signal: AbortSignal,
): Promise<void> {
  const { id, sql, bus } = replica;
  checkName(name);
  await requireEmpty(sql, name);
  await withStagingRepository(replica, incarnation, async (staging) => {
    await fill(sql, staging, position, bus.requestStream(source, new Uint8Array(), { signal, patient: true })).catch(
      blameFile,
    );
    signal.throwIfAborted();
    await install(sql, staging.key, name, id);
  });
  announceVacancy(bus);
}

async function fill(sql: Sql, staging: Writer, head: number, source: AsyncIterable<Uint8Array>): Promise<void> {
  const records = source[Symbol.asyncIterator]();
  const read = async (): Promise<pb.BackupRecord | undefined> => {
    const next = await records.next();
    return next.done ? undefined : pb.BackupRecord.decode(next.value);
  };
  let record = await read();
  async function* content(): AsyncGenerator<pb.BackupContent, void> {
    for (; record?.body?.$case === "content"; record = await read()) yield record.body.value;
  }
  async function* parts(): AsyncGenerator<pb.BackupPart, void> {
    for (; record?.body?.$case === "events"; record = await read()) yield* record.body.value.parts;
    if (record) throw new Error("its records are out of order");
  }
  try {
    await importContent(sql, staging.key, content());
    await importLog(new LogReplay(sql, staging), head, parts());
  } finally {
    await records.return?.();
  }
}

async function importLog(replay: LogReplay, head: number, parts: AsyncIterable<pb.BackupPart>): Promise<void> {
  const assembler = new EventAssembler();
  let receipt: Receipt | undefined;
  for await (const { event: part, requestDigest, response } of parts) {
    if (response) receipt = { digest: requestDigest, response };
    const event = assembler.push(part);
    if (!event) continue;
    await replay.append(event, receipt);
    receipt = undefined;
  }
  if (head === 0) throw new Error("it has no events");
  await replay.finish(head);
}

/** Reports a failed restore as a fault of the file. Its checksums were right, so it was written with this content. */
function blameFile(thrown: unknown): never {
  const cause = explain(thrown);
  if (["UNAVAILABLE", "CANCELLED", "INVALID_FILE"].includes(cause.code)) throw cause;
  const message = `The backup does not hold a repository (${cause.message}). Nothing was restored.`;
  throw new OrreryError("INVALID_FILE", message, { cause });
}

async function install(pool: Sql, key: number, name: string, leader: string): Promise<void> {
  try {
    await pool.begin(async (sql) => {
      // This fences the leader of the empty repository, so that nothing can be committed after the check below.
      const [old] = await sql<{ key: number }[]>`
        update orrery.repositories set epoch = epoch + 1 where name = ${name} returning key`;
      await requireEmpty(sql, name);
      if (old) {
        await sql`delete from orrery.store_leaders where repo = ${old.key}`;
        await sql`update orrery.repositories set name = null where key = ${old.key}`;
      }
      const leases = await sql`
        update orrery.store_leaders set holder = ${leader}, expires = ${expiry(sql)}
        where repo = ${key} and expires > now() returning repo`;
      if (leases.length === 0) throw new OrreryError("UNAVAILABLE", "The restore stood still for too long. Try again.");
      await sql`update orrery.repositories set name = ${name} where key = ${key}`;
    });
  } catch (thrown) {
    throw violates(thrown, "repositories_name") ? occupied(name) : thrown;
  }
}

async function requireEmpty(sql: Sql, name: string): Promise<void> {
  const events = await sql`
    select from orrery.events
    where repo = (select key from orrery.repositories where name = ${name}) and kind <> 'repositoryChanged' limit 1`;
  if (events.length > 0) throw occupied(name);
}

function occupied(name: string): OrreryError {
  return new OrreryError(
    "ALREADY_EXISTS",
    `The repository "${name}" is not empty. Restore under another name, or first: orrery repo delete ${name}`,
  );
}
