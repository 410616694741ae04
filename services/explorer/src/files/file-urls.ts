/** Serves every file by a URL, for reading only. Its clients are programs, so it uses no cookie and no tab session. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { openPlainCalls, type PlainCalls } from "@orrery/client/plain-calls";
import { OrreryError, securityMethods, type pb } from "@orrery/protocol";
import { FairQueue } from "@orrery/runtime";
import { checkSender, requireShown } from "../http/guard.js";
import { addressOf, repositoryUrl } from "../http/visitor.js";
import type { ExplorerOptions } from "../options.js";
import { LEAST_REQUEST_BYTES, type Shares } from "../shares.js";
import { sendExport, startExport, type Export } from "./download.js";
import { encodePoint, parseFileAddress, type FileAddress } from "./file-address.js";

const ALLOW = "GET, HEAD, OPTIONS";
const READ_ONLY =
  "Files can only be read at this address. Saving a whole file would overwrite what others have committed since it " +
  "was loaded. Use a working copy, or import the file with the base that the header Orrery-Base gave.";

export class FileUrls {
  /** The session service refuses a user's fourth export. Here the others wait, and one place stays free for the page. */
  private readonly queue = new FairQueue({ slots: 8, share: 2 });

  constructor(
    private readonly options: ExplorerOptions,
    private readonly shares: Shares,
  ) {}

  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    // EMF takes a file as read-only if this answer is a 200 that does not allow PUT.
    if (request.method === "OPTIONS") return void response.writeHead(200, { allow: ALLOW, "content-length": 0 }).end();
    if (request.method !== "GET" && request.method !== "HEAD") {
      return sendRefusal(response.setHeader("allow", ALLOW), 405, READ_ONLY);
    }
    checkSender(request, this.options);
    const address = parseFileAddress(request.url ?? "");
    const abandoned = new AbortController();
    response.once("close", () => abandoned.abort());
    const { signal } = abandoned;
    using calls = openPlainCalls(repositoryUrl(address.repository, this.options), credentialsOf(request));
    const account = JSON.stringify([address.repository, await this.identify(calls, request, signal), false]);
    using _share = this.shares.requests.take(account, LEAST_REQUEST_BYTES);
    await this.queue.run(account, async () => {
      const known = entityTagsOf(request);
      const summaryOnly = request.method === "HEAD" || known.includes("*");
      const exported = await startExport(calls, { ...address.request, knownDigests: known, summaryOnly }, signal);
      const { summary } = exported;
      if (address.endsInSlash && !summary.folder) {
        throw new OrreryError("NOT_FOUND", `${address.request.path} is not a folder. Leave out the last slash.`);
      }
      const unchanged = known.includes("*") || known.includes(summary.digest);
      response.writeHead(unchanged ? 304 : 200, {
        ...versionHeaders(summary),
        ...(!unchanged && contentHeaders(summary, address)),
      });
      await (unchanged || summaryOnly ? endWithoutBody(exported, response) : sendExport(exported, response));
    });
  }

  /** Returns the user's name. */
  private async identify(calls: PlainCalls, request: IncomingMessage, signal: AbortSignal): Promise<string> {
    using _place = this.shares.openings.take(addressOf(request, this.options));
    const { user, security } = await calls.unary(securityMethods.getIdentity, {}, signal);
    requireShown(security !== undefined, this.options);
    return user;
  }
}

export function sendRefusal(response: ServerResponse, status: number, message: string): void {
  // Java asks its Authenticator only after this challenge.
  if (status === 401) response.setHeader("www-authenticate", ['Basic realm="Orrery", charset="UTF-8"', "Bearer"]);
  const advice = status === 401 ? "\nSend a token, as a bearer token or as the password of basic authentication." : "";
  response.writeHead(status, { "content-type": "text/plain; charset=utf-8" }).end(`${message}${advice}\n`);
}

/** In basic authentication the password is a token, which identifies its user. */
function credentialsOf({ headers }: IncomingMessage): { token?: string } {
  const [, scheme = "", value = ""] = /^(\w+) +(.+)$/.exec(headers.authorization ?? "") ?? [];
  if (scheme.toLowerCase() === "bearer") return { token: value };
  if (scheme.toLowerCase() !== "basic") return {};
  const pair = Buffer.from(value, "base64").toString();
  return { token: pair.slice(pair.indexOf(":") + 1) || undefined };
}

/** Returns the tags of `If-None-Match` without their quotes. That header compares weak and strong tags alike. */
function entityTagsOf({ headers }: IncomingMessage): string[] {
  const header = headers["if-none-match"] ?? "";
  return header.trim() === "*" ? ["*"] : (header.match(/"[\w-]+"/g) ?? []).map((tag) => tag.slice(1, -1));
}

function versionHeaders({ digest, folder, basePoint }: pb.ExportSummary): Record<string, string> {
  return {
    // Two archives of the same files differ in their time stamps, so their tag is weak.
    etag: folder ? `W/"${digest}"` : `"${digest}"`,
    "cache-control": "private, no-cache",
    vary: "Authorization",
    "orrery-base": encodePoint(basePoint),
  };
}

/** Whatever a file holds, a browser only saves it. */
function contentHeaders({ folder, size }: pb.ExportSummary, { name }: FileAddress): Record<string, string | number> {
  const escape = (character: string): string => `%${character.charCodeAt(0).toString(16)}`;
  const filename = encodeURIComponent(folder ? `${name}.zip` : name).replace(/['()*]/g, escape);
  return {
    "content-type": folder ? "application/zip" : "application/octet-stream",
    "content-disposition": `attachment; filename*=UTF-8''${filename}`,
    "content-security-policy": "default-src 'none'; sandbox",
    ...(!folder && { "content-length": size }),
  };
}

/** Waits for the end of the call, because until then it may hold one of the user's places. */
async function endWithoutBody({ pieces }: Export, response: ServerResponse): Promise<void> {
  await pieces[Symbol.asyncIterator]().next();
  response.end();
}
