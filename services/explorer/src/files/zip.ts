import { once } from "node:events";
import { PassThrough, type Readable, type Writable } from "node:stream";
import { finished, pipeline } from "node:stream/promises";
import type { pb } from "@orrery/protocol";
import { ZipFile } from "yazl";

/** Writes files into a ZIP archive as they arrive. Their names must be fit for every system. */
export async function writeZip(pieces: AsyncIterable<pb.FilePiece>, destination: Writable): Promise<void> {
  const archive = new ZipFile();
  const output = archive.outputStream as Readable;
  const closed = new AbortController();
  const { signal } = closed;
  output.once("close", () => closed.abort());
  archive.on("error", (error: Error) => output.destroy(error));
  const fill = async (): Promise<void> => {
    let file: PassThrough | undefined;
    for await (const { path, data, offset } of pieces) {
      if (!file || offset === 0) {
        if (file) await finished(file.end(), { signal });
        file = new PassThrough();
        archive.addReadStream(file, path, { mode: 0o100644 });
      }
      if (!file.write(data)) await once(file, "drain", { signal });
    }
    file?.end();
    archive.end();
  };
  // A failure must break the download off, so that half an archive cannot pass for a whole one.
  await Promise.all([pipeline(output, destination), fill().catch((error: Error) => void output.destroy(error))]);
}
