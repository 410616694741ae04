import { readSync } from "node:fs";
import { open, stat, type FileHandle } from "node:fs/promises";
import { OrreryError, type pb } from "@orrery/protocol";
import { writeWholeFile } from "./whole-file.js";

const CHUNK_BYTES = 512 * 1024;

/** A failure leaves an older backup as it was. Only its owner can read it. */
export async function saveBackup(file: string, responses: AsyncIterable<pb.BackupResponse>): Promise<pb.BackupInfo> {
  if ((await stat(file).catch(() => undefined))?.isFile() === false) {
    throw new OrreryError("INVALID_ARGUMENT", `${file} is not a regular file. Give the name of a file.`);
  }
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
      // The call is cancelled, and would only say so.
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
  const message = `Cannot ${attempt} (${code}). Check the path, its permissions and the disk.`;
  return new OrreryError(code === "ENOENT" ? "NOT_FOUND" : "INVALID_ARGUMENT", message, { cause: thrown });
}
