import type { IncomingMessage, ServerResponse } from "node:http";
import { OrreryError, type ErrorCode } from "@orrery/protocol";
import type { z } from "zod";
import type { Failure, Opened } from "../api.js";
import { FILES } from "../files/file-address.js";
import { FileUrls, sendRefusal } from "../files/file-urls.js";
import { exportForPage, importForPage } from "../files/transfers.js";
import { handlers, type Call } from "../handlers.js";
import type { ExplorerOptions } from "../options.js";
import { exportRequest, logins, openRequest, requests } from "../requests.js";
import { LEAST_REQUEST_BYTES, MEGABYTE, Shares } from "../shares.js";
import { TabSessions } from "../tab-sessions.js";
import { sendAsset } from "./assets.js";
import { lengthOf, readJson, sendJson } from "./bodies.js";
import { checkSender, PROTECTIVE_HEADERS } from "./guard.js";
import { Logins } from "./logins.js";
import { visitorOf, type Visitor } from "./visitor.js";

/** The longest request body that is accepted from an unknown visitor, from a reader, and from a writer. */
const MAX_BYTES = { stranger: 16 * 1024, reader: MEGABYTE, writer: 32 * MEGABYTE };
const API = "/api/";
const STATUSES: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  UNAUTHENTICATED: 401,
  PERMISSION_DENIED: 403,
  NOT_FOUND: 404,
  INTERNAL: 500,
  UNAVAILABLE: 503,
};
const NO_WORKSPACE: Failure = { code: "NO_WORKSPACE", message: "The page's session has ended. Open another." };

/** Serves the built page and the files, and answers the page's requests, each of which is a POST to `/api/NAME`. */
export class Application {
  private readonly shares = new Shares();
  private readonly tabs: TabSessions;
  private readonly logins: Logins;
  private readonly fileUrls: FileUrls;

  constructor(private readonly options: ExplorerOptions) {
    this.tabs = new TabSessions(options, this.shares);
    this.logins = new Logins(options, this.tabs, this.shares);
    this.fileUrls = new FileUrls(options, this.shares);
  }

  async handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    response.setHeaders(PROTECTIVE_HEADERS);
    const [path = ""] = (request.url ?? "").split("?");
    try {
      if (path.startsWith(FILES)) return await this.fileUrls.answer(request, response);
      checkSender(request, this.options);
      if (request.method === "POST" && path.startsWith(API))
        await this.answer(path.slice(API.length), request, response);
      else await sendAsset(response, this.options.assets, path);
    } catch (thrown) {
      if (response.headersSent || response.destroyed) return void response.destroy();
      const { code, message, problems } = OrreryError.from(thrown);
      if (code === "INTERNAL") this.options.logger.error({ err: thrown, path }, "A request failed");
      const status = STATUSES[code] ?? 409;
      if (path.startsWith(FILES)) return sendRefusal(response, status, message);
      sendJson(response, status, {
        code,
        message,
        ...(path === `${API}import` && problems.length > 0 && { problems }),
      } satisfies Failure);
    } finally {
      // A browser shows the answer only once it has sent everything, so the rest is dropped as it comes.
      request.resume();
    }
  }

  stop(): Promise<void> {
    return this.tabs.stop();
  }

  private async answer(name: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { tabs } = this;
    const visitor = visitorOf(request, this.options);
    const reply = (body: unknown): void => sendJson(response, 200, body);
    if (name === "open") return reply(await this.open(request, visitor));
    if (Object.hasOwn(logins, name)) {
      return reply(await this.logins.answer(name as keyof typeof logins, request, response, visitor));
    }

    const owned = tabs.find(request.headers["orrery-workspace"]?.toString(), visitor);
    if (!owned) return sendJson(response, 410, NO_WORKSPACE);
    const abandoned = new AbortController();
    response.once("close", () => abandoned.abort());
    const { signal } = abandoned;
    if (name === "import") return reply(await importForPage(request, owned, signal));

    const { tab, account, mayWrite } = owned;
    const maxBytes = mayWrite ? MAX_BYTES.writer : MAX_BYTES.reader;
    using _share = this.takeShare(request, account, maxBytes);
    if (name === "export") {
      return await exportForPage(await readJson(request, exportRequest, maxBytes), response, owned, signal);
    }
    if (!Object.hasOwn(requests, name))
      throw new OrreryError("NOT_FOUND", "There is no such request. Reload the page.");
    const schema: z.ZodType = requests[name as keyof typeof requests];
    const handler = handlers[name as keyof typeof requests] as (request: unknown, call: Call) => unknown;
    reply(await handler(await readJson(request, schema, maxBytes), { tab, tabs, signal }));
  }

  /** A long body has a draft in it, and is read only once the visitor is known. */
  private async open(request: IncomingMessage, visitor: Visitor): Promise<Opened> {
    const { tabs } = this;
    if ((lengthOf(request) ?? Infinity) <= MAX_BYTES.stranger) {
      return tabs.open(visitor, await readJson(request, openRequest, MAX_BYTES.stranger));
    }
    const { account } = await tabs.authenticate(visitor);
    using _share = this.takeShare(request, account, MAX_BYTES.writer);
    return await tabs.open(visitor, await readJson(request, openRequest, MAX_BYTES.writer));
  }

  private takeShare(request: IncomingMessage, account: string, maxBytes: number): Disposable {
    const bytes = Math.min(lengthOf(request) ?? maxBytes, maxBytes);
    return this.shares.requests.take(account, Math.max(bytes, LEAST_REQUEST_BYTES));
  }
}
