import { randomBytes } from "node:crypto";
import type { Bus } from "@orrery/bus";
import { backupMethods, OrreryError, pb, storeSubjects } from "@orrery/protocol";
import { BACKUP_FORMAT, readBackup, writeBackup, type BackupRecord } from "./backup-file.js";
import { checkedName } from "./scope.js";

const { exportRepository, importRepository } = backupMethods;

/** Turns what the services keep of a repository into a file, and back. Each side sets the other's pace. */
export class Backups {
  constructor(private readonly bus: Bus) {}

  async *backup(name: string, signal: AbortSignal): AsyncGenerator<pb.BackupResponse, void> {
    const records = this.exported(checkedName(name), signal);
    try {
      const info = { ...(await infoOf(records)), format: BACKUP_FORMAT };
      yield { info, data: new Uint8Array() };
      for await (const data of writeBackup(info, records)) yield { info: undefined, data };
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
    const offer = this.bus.serveStream(source, () => this.imported(records));
    try {
      await this.bus.flush();
      const request = importRepository.requestSerialize({
        name: name ?? "",
        incarnation,
        position: info.position,
        source,
      });
      const answer = await this.bus.request(storeSubjects.catalog(importRepository), request, { signal });
      return { ...importRepository.responseDeserialize(answer), info };
    } finally {
      offer.stop();
    }
  }

  private async *exported(name: string, signal: AbortSignal): AsyncGenerator<BackupRecord, void> {
    const request = exportRepository.requestSerialize({ name });
    for await (const bytes of this.bus.requestStream(storeSubjects.catalog(exportRepository), request, { signal })) {
      const body = exportRepository.responseDeserialize(bytes).record?.body;
      if (!body) throw new OrreryError("UNAVAILABLE", "The revision-store is newer than this service. Try again.");
      yield body;
    }
  }

  private async *imported(records: AsyncIterable<BackupRecord>): AsyncGenerator<Uint8Array, void> {
    for await (const body of records) yield pb.BackupRecord.encode({ body }).finish();
  }
}

async function infoOf(records: AsyncIterator<BackupRecord, void>): Promise<pb.BackupInfo> {
  const { value: first } = await records.next();
  if (first?.$case === "info") return first.value;
  throw new OrreryError("INTERNAL", "The records of a backup do not start with its info.");
}
