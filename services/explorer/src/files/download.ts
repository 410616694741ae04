import type { ServerResponse } from "node:http";
import { pipeline } from "node:stream/promises";
import type { PlainCalls } from "@orrery/client/plain-calls";
import { fileMethods, OrreryError, pb } from "@orrery/protocol";
import { writeZip } from "./zip.js";

/** A download that the client stops reading is ended after this long. */
const STALLED_MS = 60_000;

export interface Export {
  readonly summary: pb.ExportSummary;
  readonly pieces: AsyncIterable<pb.FilePiece>;
}

/** Starts an export. Once this has resolved, the export can no longer be refused. */
export async function startExport(
  calls: PlainCalls,
  request: Partial<pb.ExportRequest>,
  signal: AbortSignal,
): Promise<Export> {
  // Nobody knows where an archive will be unpacked, so its names must be fit for every system.
  const whole = pb.ExportRequest.fromPartial({ ...request, portableNames: true });
  const responses = calls.download(fileMethods.export, whole, signal);
  const first = await responses.next();
  const summary = first.done ? undefined : first.value.summary;
  if (!summary) throw new OrreryError("INTERNAL", "The export has no summary. Check the server's version.");
  async function* pieces(): AsyncIterable<pb.FilePiece> {
    for await (const { files } of responses) yield* files;
  }
  return { summary, pieces: pieces() };
}

/** Sends a resource or a file as it is, and a folder as a ZIP archive. */
export async function sendExport({ summary, pieces }: Export, response: ServerResponse): Promise<void> {
  response.setTimeout(STALLED_MS, () => response.destroy());
  if (summary.folder) return writeZip(pieces, response);
  await pipeline(async function* () {
    for await (const { data } of pieces) yield data;
  }, response);
}
