import { readFile } from "node:fs/promises";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { OrreryError } from "@orrery/protocol";

/** These are the only files that are served from the disk, by path. */
const ASSETS = new Map([
  ["/", { file: "index.html", type: "text/html; charset=utf-8" }],
  ["/login", { file: "index.html", type: "text/html; charset=utf-8" }],
  ["/main.js", { file: "main.js", type: "text/javascript; charset=utf-8" }],
  ["/main.css", { file: "main.css", type: "text/css; charset=utf-8" }],
  ["/icon.svg", { file: "icon.svg", type: "image/svg+xml" }],
]);

export async function sendAsset(response: ServerResponse, folder: string, path: string): Promise<void> {
  const asset = ASSETS.get(path);
  if (!asset) throw new OrreryError("NOT_FOUND", "There is no such page. The explorer is at /.");
  const content = await readFile(join(folder, asset.file)).catch((cause: unknown) => {
    throw new OrreryError("FAILED_PRECONDITION", "The explorer has not been built. Run: npm run build", { cause });
  });
  response.writeHead(200, { "content-type": asset.type }).end(content);
}
