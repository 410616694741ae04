/**
 * Uploads and downloads pass through a temporary folder. A job moves the files between that folder and the repository.
 */
import { createReadStream } from "node:fs";
import type { IncomingMessage, ServerResponse } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { OrreryError } from "@orrery/protocol";
import type { SharedPool } from "@orrery/runtime";
import type { Imported, Origin, Place } from "../api.js";
import type { ExplorerOptions } from "../options.js";
import type { OwnedTab } from "../tab-sessions.js";
import { JOB_LIMITS, Jobs } from "./jobs.js";
import { inScratchFolder } from "./scratch.js";
import { receiveUpload } from "./upload.js";
import { zip } from "./zip.js";

/** A download that the browser stops reading gives its place back after this long. */
const STALLED_MS = 60_000;

export class Transfers {
  private readonly jobs: Jobs;

  constructor(
    { assets, jobLimits }: ExplorerOptions,
    private readonly places: SharedPool,
  ) {
    this.jobs = new Jobs(join(assets, "worker.js"), { ...JOB_LIMITS, ...jobLimits });
  }

  /** Imports an upload. It reads nothing from a user whose import could only be refused. */
  async import(request: IncomingMessage, { tab, visitor, account }: OwnedTab, signal: AbortSignal): Promise<Imported> {
    const { mayWrite, rights } = await tab.session.security.identity({ signal });
    if (!mayWrite && !rights.includes("REGISTER_PACKAGE")) {
      const message = "You may write nothing, so you cannot import files. Ask an administrator for access.";
      throw new OrreryError("PERMISSION_DENIED", message);
    }
    using _place = this.places.take(account);
    return await inScratchFolder((files) =>
      inScratchFolder(async (packages) => {
        const upload = await receiveUpload(request, { files, packages });
        return this.jobs.run({ kind: "import", upload }, visitor, account, signal);
      }),
    );
  }

  /** Sends a resource or a file as it is, and a folder as a ZIP archive. The page names the download. */
  async export(
    request: Place & { path: string; origin?: Origin | undefined },
    response: ServerResponse,
    { visitor, account }: OwnedTab,
    signal: AbortSignal,
  ): Promise<void> {
    using _place = this.places.take(account);
    await inScratchFolder(async (out) => {
      const { isFolder, files } = await this.jobs.run({ kind: "export", request, out }, visitor, account, signal);
      const content = isFolder ? await zip(out, files, request.origin) : createReadStream(files[0] as string);
      response.setTimeout(STALLED_MS, () => response.destroy());
      response.writeHead(200, { "content-type": "application/octet-stream", "content-disposition": "attachment" });
      await pipeline(content, response);
    });
  }
}
