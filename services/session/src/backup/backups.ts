import { randomBytes } from "node:crypto";
import type { Bus } from "@orrery/bus";
import { backupMethods, hasCode, OrreryError, pb, rightsMethods, storeSubjects } from "@orrery/protocol";
import { BACKUP_FORMAT, readBackup, writeBackup, type BackupRecord } from "./backup-file.js";
import { checkedName, type Scope } from "../auth/scope.js";
import type { Security } from "../upstream/security.js";

const { exportRepository, importRepository } = backupMethods;
const { exportCredentials, importCredentials } = rightsMethods;

/** Streams a repository's data from the services into a backup file, and back. Both directions have backpressure. */
export class Backups {
  constructor(
    private readonly bus: Bus,
    private readonly security: Security,
  ) {}

  async *backup(name: string, signal: AbortSignal): AsyncGenerator<pb.BackupResponse, void> {
    const records = this.exported(checkedName(name), signal);
    try {
      const info = { ...(await infoOf(records)), format: BACKUP_FORMAT };
      yield { info, data: new Uint8Array() };
      for await (const data of writeBackup(info, this.withPasswords(records, info.incarnation, signal)))
        yield { info: undefined, data };
    } finally {
      await records.return();
    }
  }

  async restore(requests: AsyncIterable<pb.RestoreRequest>, signal: AbortSignal): Promise<pb.RestoreResponse> {
    let name: string | undefined;
    async function* bytes(): AsyncGenerator<Uint8Array, void> {
      for await (const request of requests) {
        name ??= checkedName(request.name);
        yield request.data;
      }
    }
    const records = readBackup(bytes());
    const info = await infoOf(records);
    const incarnation = randomBytes(8).toString("hex");
    const source = `restore.${incarnation}.Records`;
    const offer = this.bus.serveStream(source, () => this.imported(records, incarnation));
    try {
      await this.bus.flush();
      const request = importRepository.requestSerialize({
        name: name ?? "",
        incarnation,
        position: info.position,
        source,
      });
      const answer = await this.bus.request(storeSubjects.catalog(importRepository), request, {
        signal,
        patient: true,
      });
      return { ...importRepository.responseDeserialize(answer), info };
    } catch (error) {
      // After UNAVAILABLE or CANCELLED the repository may have been created anyway, and then needs its passwords.
      if (!hasCode(error, "UNAVAILABLE") && !hasCode(error, "CANCELLED")) await this.forgetCredentials(incarnation);
      throw error;
    } finally {
      offer.stop();
    }
  }

  /**
   * Deletes the credentials of an incarnation that no repository has. A failure is ignored, because they grant no
   * access.
   */
  async forgetCredentials(incarnation: string): Promise<void> {
    await this.security.ask(scopeFor(incarnation), importCredentials, { passwords: [] }).catch(() => undefined);
  }

  private async *withPasswords(
    records: AsyncIterable<BackupRecord>,
    incarnation: string,
    signal: AbortSignal,
  ): AsyncGenerator<BackupRecord, void> {
    yield* records;
    const value = await this.security.ask(scopeFor(incarnation), exportCredentials, {}, signal);
    if (value.passwords.length > 0) yield { $case: "passwords", value };
  }

  private async *exported(name: string, signal: AbortSignal): AsyncGenerator<BackupRecord, void> {
    const request = exportRepository.requestSerialize({ name });
    for await (const bytes of this.bus.requestStream(storeSubjects.catalog(exportRepository), request, {
      signal,
      patient: true,
    })) {
      const body = exportRepository.responseDeserialize(bytes).record?.body;
      if (!body) throw new OrreryError("UNAVAILABLE", "The revision-store is newer than this service. Try again.");
      yield body;
    }
  }

  /**
   * Yields the records for the store. The passwords are stored after the file has been verified, and before the
   * repository appears.
   */
  private async *imported(records: AsyncIterable<BackupRecord>, incarnation: string): AsyncGenerator<Uint8Array, void> {
    let passwords: pb.BackupPassword[] = [];
    for await (const body of records) {
      if (body.$case === "passwords") passwords = passwords.concat(body.value.passwords);
      else yield pb.BackupRecord.encode({ body }).finish();
    }
    if (passwords.length > 0) await this.security.ask(scopeFor(incarnation), importCredentials, { passwords });
  }
}

function scopeFor(incarnation: string): Scope {
  return { repository: "", incarnation, user: "operator" };
}

async function infoOf(records: AsyncIterator<BackupRecord, void>): Promise<pb.BackupInfo> {
  const { value: first } = await records.next();
  if (first?.$case === "info") return first.value;
  throw new OrreryError("INTERNAL", "The records of a backup do not start with its info.");
}
