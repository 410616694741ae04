import { createReadStream } from "node:fs";
import type { ServerResponse } from "node:http";
import { pipeline } from "node:stream/promises";
import { exportFiles, type Session } from "@orrery/client";
import type { Place } from "../api.js";
import { inScratchFolder } from "./scratch.js";
import { zip } from "./zip.js";

/** A resource or file as it is, and a folder as a ZIP archive. The page names the download. */
export function sendExport(
  response: ServerResponse,
  session: Session,
  request: Place & { path: string },
  signal: AbortSignal,
): Promise<void> {
  return inScratchFolder(async (out) => {
    await using view = await session.openView({ ...request, signal });
    const { kind } = await view.getNode(request.path, { signal });
    const { files } = await exportFiles(session, { ...request, out, signal });
    const content = kind === "folder" ? await zip(out, files) : createReadStream(files[0] as string);
    response.writeHead(200, { "content-type": "application/octet-stream", "content-disposition": "attachment" });
    await pipeline(content, response);
  });
}
