/** The page's uploads and downloads, which the explorer passes on to the repository's FileService as they flow. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { unescape } from "node:querystring";
import { openPlainCalls, type PlainCalls } from "@orrery/client/plain-calls";
import { fileMethods, OrreryError, type pb } from "@orrery/protocol";
import type { Imported, Origin, Place } from "../api.js";
import type { OwnedTab } from "../tab-sessions.js";
import { sendExport, startExport, type Export } from "./download.js";
import { FormUpload } from "./upload.js";

const MAX_WARNINGS = 20;
const ORIGIN_FILE = ".orrery-export.json";

/** Registers the `.ecore` files of a form, and stores the other files. */
export async function importForPage(request: IncomingMessage, owned: OwnedTab, signal: AbortSignal): Promise<Imported> {
  using upload = new FormUpload(request);
  using calls = callsOf(owned);
  const result = await calls.upload(fileMethods.import, upload.requests(), {}, signal);
  if (result.error) throw OrreryError.fromMessage(result.error);
  const { registered, resources, plainFiles, objects, basePoint, unresolved, warnings } = result;
  return {
    registered,
    resources,
    plainFiles,
    objects,
    basePoint: basePoint || undefined,
    unresolved: byFile(unresolved.map(({ uri }) => uri)),
    warnings: warnings.slice(0, MAX_WARNINGS).map(({ file, message }) => `${file}: ${message}`),
  };
}

/** The page names the download. */
export async function exportForPage(
  { origin, ...request }: Place & { path: string; origin?: Origin | undefined },
  response: ServerResponse,
  owned: OwnedTab,
  signal: AbortSignal,
): Promise<void> {
  using calls = callsOf(owned);
  const exported = await startExport(calls, request, signal);
  response.writeHead(200, { "content-type": "application/octet-stream", "content-disposition": "attachment" });
  await sendExport(origin && exported.summary.folder ? withOrigin(exported, origin) : exported, response);
}

/** The page finds the added file when the folder is dropped on it. An import passes over it, since it is hidden. */
function withOrigin({ summary, pieces }: Export, origin: Origin): Export {
  async function* all(): AsyncIterable<pb.FilePiece> {
    let taken = false;
    for await (const piece of pieces) {
      taken ||= piece.path.split("/")[0] === ORIGIN_FILE;
      yield piece;
    }
    if (!taken) yield { path: ORIGIN_FILE, data: Buffer.from(JSON.stringify(origin)), offset: 0 };
  }
  return { summary, pieces: all() };
}

function callsOf({ visitor, tab }: OwnedTab): PlainCalls {
  return openPlainCalls(visitor.url, { ...visitor.credentials, user: tab.session.user });
}

function byFile(uris: string[]): Imported["unresolved"] {
  const counts = new Map<string, number>();
  for (const uri of uris) {
    const file = unescape(uri.replace(/(?<=.)#.*/s, ""));
    counts.set(file, (counts.get(file) ?? 0) + 1);
  }
  return [...counts].map(([file, references]) => ({ file, references }));
}
