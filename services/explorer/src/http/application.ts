import type { IncomingMessage, ServerResponse } from "node:http";
import { login } from "@orrery/client";
import { OrreryError, type ErrorCode } from "@orrery/protocol";
import type { z } from "zod";
import type { Failure } from "../api.js";
import { sendExport } from "../files/export.js";
import { importUpload } from "../files/import.js";
import { handlers, type Call } from "../handlers.js";
import type { ExplorerOptions } from "../options.js";
import { entrances, exportRequest, requests } from "../requests.js";
import { Workspaces } from "../workspaces.js";
import { sendAsset } from "./assets.js";
import { readForm, readJson, sendJson } from "./bodies.js";
import { checkSender, PROTECTIVE_HEADERS } from "./guard.js";
import { cookieFor, visitorOf } from "./visitor.js";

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

/** Serves the built page, and its requests: each a POST to `/api/NAME`. */
export class Application {
  private readonly workspaces: Workspaces;

  constructor(private readonly options: ExplorerOptions) {
    this.workspaces = new Workspaces(options);
  }

  async handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    response.setHeaders(PROTECTIVE_HEADERS);
    const [path = ""] = (request.url ?? "").split("?");
    try {
      checkSender(request, this.options);
      if (request.method === "POST" && path.startsWith(API))
        await this.answer(path.slice(API.length), request, response);
      else await sendAsset(response, this.options.assets, path);
    } catch (thrown) {
      if (response.headersSent || response.destroyed) return void response.destroy();
      const { code, message } = OrreryError.from(thrown);
      if (code === "INTERNAL") this.options.logger.error({ err: thrown, path }, "A request failed");
      sendJson(response, STATUSES[code] ?? 409, { code, message } satisfies Failure);
    }
  }

  stop(): Promise<void> {
    return this.workspaces.stop();
  }

  private async answer(name: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { workspaces, options } = this;
    const visitor = visitorOf(request, options);
    const reply = (body: unknown): void => sendJson(response, 200, body);
    if (name === "open") return reply(await workspaces.open(visitor, await readJson(request, entrances.open)));
    if (name === "login") {
      const { user, password } = await readJson(request, entrances.login);
      const granted = await login(visitor.url, user, password);
      response.setHeader("set-cookie", cookieFor(visitor, options, granted ? { token: granted.token } : { user }));
      return reply(null);
    }
    if (name === "logout") {
      await workspaces.closeAllOf(visitor);
      response.setHeader("set-cookie", cookieFor(visitor, options));
      return reply(null);
    }

    const workspace = workspaces.find(request.headers["orrery-workspace"]?.toString(), visitor);
    if (!workspace) return sendJson(response, 410, NO_WORKSPACE);
    const abandoned = new AbortController();
    response.once("close", () => abandoned.abort());
    const { signal } = abandoned;
    if (name === "import") return reply(await importUpload(workspace.session, await readForm(request)));
    if (name === "export")
      return sendExport(response, workspace.session, await readJson(request, exportRequest), signal);
    if (!Object.hasOwn(requests, name))
      throw new OrreryError("NOT_FOUND", "There is no such request. Reload the page.");
    const schema: z.ZodType = requests[name as keyof typeof requests];
    const handler = handlers[name as keyof typeof requests] as (request: unknown, call: Call) => unknown;
    reply(await handler(await readJson(request, schema), { workspace, workspaces, signal }));
  }
}
