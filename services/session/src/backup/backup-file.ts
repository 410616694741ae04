/**
 * Reads and writes backup files, whose format docs/backups.md describes. A file is a sequence of buffers: the
 * signature, and then each record in its own buffers, followed by a seal. A seal is the SHA-256 of every byte before
 * it. A damaged record is therefore never decoded, and records cannot be dropped or swapped unnoticed. A file without
 * its `end` record is known to be truncated.
 */
import { createHash, type Hash } from "node:crypto";
import { BufferProvider, BufferReader } from "@orrery/io";
import { OrreryError, pb } from "@orrery/protocol";

/** Raise this number whenever an older Orrery would lose or misread something in a record or an event. */
export const BACKUP_FORMAT = 2;

const Channel = { signature: 0, record: 1, seal: 2 } as const;
const SIGNATURE = Buffer.from("Orrery backup\n");
const MAX_RECORD_BYTES = 256 * 1024 * 1024;

export type BackupRecord = NonNullable<pb.BackupRecord["body"]>;

/** Yields the bytes of a backup file with these records, one buffer at a time. */
export async function* writeBackup(
  info: pb.BackupInfo,
  records: AsyncIterable<BackupRecord> | Iterable<BackupRecord>,
): AsyncGenerator<Uint8Array, void> {
  const provider = new BufferProvider();
  const hash = createHash("sha256");
  function frame(channel: number, payload: Uint8Array): Uint8Array {
    const buffer = provider.provide(channel).put(payload);
    const bytes = Buffer.from(buffer.bytes);
    buffer.release();
    hash.update(bytes);
    return bytes;
  }
  function* sealed(body: BackupRecord): Generator<Uint8Array, void> {
    const bytes = pb.BackupRecord.encode({ body }).finish();
    if (bytes.length > MAX_RECORD_BYTES) {
      throw new OrreryError("LIMIT_EXCEEDED", `A record of ${bytes.length} bytes could not be restored. Use pg_dump.`);
    }
    for (let at = 0; at < bytes.length; at += provider.capacity) {
      yield frame(Channel.record, bytes.subarray(at, at + provider.capacity));
    }
    yield frame(Channel.seal, hash.copy().digest());
  }

  yield frame(Channel.signature, SIGNATURE);
  yield* sealed({ $case: "info", value: info });
  for await (const record of records) yield* sealed(record);
  yield* sealed({ $case: "end", value: {} });
}

/** Yields a backup file's header and then its records. Throws INVALID_FILE if the file is incomplete or damaged. */
export async function* readBackup(
  source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<BackupRecord, void> {
  const parser = new Parser();
  for await (const bytes of source) yield* parser.read(bytes);
  parser.finish();
}

class Parser {
  private readonly reader = new BufferReader(new BufferProvider());
  private readonly hash: Hash = createHash("sha256");
  private state: "signature" | "header" | "records" | "ended" = "signature";
  private pieces: Buffer[] = [];
  private recordBytes = 0;
  private offset = 0;
  /** The offset of the record that is being read. */
  private start = 0;

  *read(bytes: Uint8Array): Generator<BackupRecord, void> {
    for (const buffer of this.reader.read(bytes)) {
      const record = this.take(buffer.channel, buffer.payload);
      this.hash.update(buffer.bytes);
      this.offset += buffer.bytes.length;
      if (this.pieces.length === 0) this.start = this.offset;
      buffer.release();
      if (record) yield record;
    }
  }

  finish(): void {
    if (this.state === "signature") throw notABackup();
    if (this.state !== "ended") throw invalid(`The backup is cut off or damaged after byte ${this.start}.`);
    if (this.reader.incomplete) throw this.damaged();
  }

  private take(channel: number, payload: Buffer): BackupRecord | undefined {
    if (this.state === "signature") {
      if (channel !== Channel.signature || !payload.equals(SIGNATURE)) throw notABackup();
      this.state = "header";
      return undefined;
    }
    if (this.state === "ended" || payload.length === 0) throw this.damaged();
    if (channel === Channel.seal && payload.equals(this.hash.copy().digest())) return this.admit(this.decode());
    this.recordBytes += payload.length;
    if (channel !== Channel.record || this.recordBytes > MAX_RECORD_BYTES) throw this.damaged();
    this.pieces.push(Buffer.from(payload));
    return undefined;
  }

  private decode(): BackupRecord | undefined {
    const bytes = Buffer.concat(this.pieces);
    this.pieces = [];
    this.recordBytes = 0;
    try {
      return pb.BackupRecord.decode(bytes).body;
    } catch {
      throw this.damaged();
    }
  }

  private admit(record: BackupRecord | undefined): BackupRecord | undefined {
    if (!record || (record.$case === "info") !== (this.state === "header")) throw this.damaged();
    if (record.$case === "info" && record.value.format > BACKUP_FORMAT) {
      throw new OrreryError(
        "INVALID_FILE",
        `The backup has format ${record.value.format}, and this Orrery knows formats up to ${BACKUP_FORMAT}. Run a newer Orrery.`,
      );
    }
    this.state = record.$case === "end" ? "ended" : "records";
    return record.$case === "end" ? undefined : record;
  }

  private damaged(): OrreryError {
    return invalid(`The backup is damaged after byte ${this.start}.`);
  }
}

function notABackup(): OrreryError {
  return new OrreryError("INVALID_FILE", 'This is not a backup. Give a file that "orrery backup" wrote, uncompressed.');
}

function invalid(problem: string): OrreryError {
  return new OrreryError("INVALID_FILE", `${problem} Nothing was restored. Use another copy of it.`);
}
