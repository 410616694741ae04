import { createReadStream } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import type { pb } from "@orrery/protocol";
import type { Results } from "./job.js";

const PIECE_BYTES = 1024 * 1024;

/** Reads exported files as batches of about one piece's size. No file is open while a batch waits for the client. */
export async function* batchesOf(folder: string, files: Results["export"]["files"]): AsyncIterable<pb.FilePiece[]> {
  let batch: pb.FilePiece[] = [];
  let bytes = 0;
  for (const { path, size } of files) {
    // An empty file has one piece too.
    for (let offset = 0; offset === 0 || offset < size; offset += PIECE_BYTES) {
      const data = await buffer(createReadStream(join(folder, path), { start: offset, end: offset + PIECE_BYTES - 1 }));
      batch.push({ path, data, offset });
      bytes += data.length + Buffer.byteLength(path);
      if (bytes < PIECE_BYTES) continue;
      yield batch;
      batch = [];
      bytes = 0;
    }
  }
  if (batch.length > 0) yield batch;
}
