import { readSync } from "node:fs";
import { open, stat, type FileHandle } from "node:fs/promises";
import { dirname } from "node:path";
import { OrreryError, type pb } from "@orrery/protocol";
import { removeAbandonedFiles, writeWholeFile } from "../../support/whole-file.js";
import { Unreachable } from "../../transport/failures.js";
import { Retry } from "../../transport/retry.js";

const CHUNK_BYTES = 512 * 1024;
const RETRY_TIMEOUT_MS = 30_000;

/**
 * Downloads a backup to a file that only its owner can read. A failure leaves an older file unchanged. When a replica
 * is lost, the download restarts from its first byte, since another replica reads another snapshot.
 */
export async function saveBackup(
  file: string,
  download: () => AsyncIterable<pb.BackupResponse>,
  signal: AbortSignal | undefined,
): Promise<pb.BackupInfo> {
  if ((await stat(file).catch(() => undefined))?.isFile() === false) {
    throw new OrreryError("INVALID_ARGUMENT", `${file} is not a regular file. Give the name of a file.`);
  }
  await removeAbandonedFiles(dirname(file));
  let answered = false;
  async function* responses(): AsyncGenerator<pb.BackupResponse, void> {
    for await (const response of download()) {
      answered = true;
      yield response;
    }
  }
  // Like the operator's other calls, a backup does not wait for a server that has never responded.
  const isWorthRetrying = (error: OrreryError): boolean => answered || !(error instanceof Unreachable);
  return new Retry(RETRY_TIMEOUT_MS, signal, isWorthRetrying).run(() => writeBackup(file, responses()));
}

async function writeBackup(file: string, responses: AsyncIterable<pb.BackupResponse>): Promise<pb.BackupInfo> {
  let info: pb.BackupInfo | undefined;
  async function* bytes(): AsyncGenerator<Uint8Array, void> {
    for await (const response of responses) {
      info ??= response.info;
      yield response.data;
    }
    if (!info) throw new OrreryError("INTERNAL", "The server sent no backup. Check the server's version.");
  }
  try {
    await writeWholeFile(file, bytes(), 0o600);
    return info as pb.BackupInfo;
  } catch (thrown) {
    throw explain(thrown, `write ${file}`);
  }
}

export async function sendBackup<Response>(
  name: string,
  file: string,
  send: (requests: Iterable<pb.RestoreRequest>) => Promise<Response>,
): Promise<Response> {
  let handle: FileHandle | undefined;
  let failure: unknown;
  function* requests(fd: number): Generator<pb.RestoreRequest, void> {
    try {
      for (let length = -1; length !== 0 && handle;) {
        const data = Buffer.allocUnsafe(CHUNK_BYTES);
        length = readSync(fd, data);
        yield { name, data: data.subarray(0, length) };
      }
    } catch (thrown) {
      // The error cancels the call, which would report only the cancellation. The real cause is therefore kept.
      failure = thrown;
      throw thrown;
    }
  }
  try {
    handle = await open(file, "r");
    return await send(requests(handle.fd));
  } catch (thrown) {
    throw explain(failure ?? thrown, `read ${file}`);
  } finally {
    const opened = handle;
    handle = undefined;
    await opened?.close();
  }
}

function explain(thrown: unknown, attempt: string): OrreryError {
  if (thrown instanceof OrreryError) return thrown;
  const { code } = thrown as NodeJS.ErrnoException;
  const isFull = code === "ENOSPC" || code === "EDQUOT";
  const cure = isFull
    ? "The disk is full. Free some space, or choose another."
    : "Check the path, its permissions and the disk.";
  const message = `Cannot ${attempt} (${code}). ${cure}`;
  return new OrreryError(code === "ENOENT" ? "NOT_FOUND" : "INVALID_ARGUMENT", message, { cause: thrown });
}
