/** The requests that set or delete a visitor's cookie. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { login, loginWithIdToken, logout } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import type { z } from "zod";
import type { Requests, Responses } from "../api.js";
import type { ExplorerOptions } from "../options.js";
import { logins } from "../requests.js";
import type { Shares } from "../shares.js";
import type { TabSessions } from "../tab-sessions.js";
import { readJson } from "./bodies.js";
import { IssuerLogin } from "./issuer-login.js";
import { cookieFor, pendingCookieFor, type Visitor } from "./visitor.js";

const MAX_BYTES = 16 * 1024;

interface Call {
  readonly visitor: Visitor;
  /** The explorer's origin, as the browser sees it. */
  readonly origin: string;
  readonly setCookie: (cookie: string) => void;
}

type Handlers = { [Name in keyof typeof logins]: (request: Requests[Name], call: Call) => Promise<Responses[Name]> };

export class Logins {
  private readonly issuer: IssuerLogin;

  constructor(
    private readonly options: ExplorerOptions,
    private readonly tabs: TabSessions,
    private readonly shares: Shares,
  ) {
    this.issuer = new IssuerLogin(options);
  }

  async answer(
    name: keyof typeof logins,
    request: IncomingMessage,
    response: ServerResponse,
    visitor: Visitor,
  ): Promise<unknown> {
    const schema: z.ZodType = logins[name];
    const given = await readJson(request, schema, MAX_BYTES);
    const setCookie = (cookie: string): void => void response.appendHeader("set-cookie", cookie);
    const handler = this.handlers[name] as (request: unknown, call: Call) => Promise<unknown>;
    return handler(given, { visitor, origin: request.headers.origin ?? "", setCookie });
  }

  private readonly handlers: Handlers = {
    loginOptions: () => {
      const { oidcIssuer } = this.options;
      return Promise.resolve({ issuer: oidcIssuer ? new URL(oidcIssuer).host : null });
    },
    login: async ({ user, password }, { visitor, setCookie }) => {
      using _place = this.shares.logins.take(visitor.address);
      const granted = await login(visitor.url, user, password);
      setCookie(cookieFor(visitor, this.options, granted ? { token: granted.token } : { user }));
      return null;
    },
    beginLogin: async (_request, { visitor, origin, setCookie }) => {
      const { url, secret } = await this.issuer.begin(origin);
      setCookie(pendingCookieFor(visitor, this.options, secret));
      return url;
    },
    finishLogin: async ({ query }, { visitor, origin, setCookie }) => {
      using _place = this.shares.logins.take(visitor.address);
      setCookie(pendingCookieFor(visitor, this.options));
      const idToken = await this.issuer.finish(origin, query, visitor.pending);
      const granted = await loginWithIdToken(visitor.url, idToken, visitor.pending);
      if (granted) setCookie(cookieFor(visitor, this.options, { token: granted.token }));
      return null;
    },
    logout: async (_request, { visitor, setCookie }) => {
      // The sessions are closed first, because with a revoked token they could no longer release their locks.
      await this.tabs.closeAllOf(visitor);
      const { url, credentials } = visitor;
      if ("token" in credentials) {
        await logout(url, credentials.token).catch((cause: unknown) => {
          const { code, message } = OrreryError.from(cause);
          throw new OrreryError(code, `You are still logged in, because the token could not be revoked. ${message}`, {
            cause,
          });
        });
      }
      setCookie(cookieFor(visitor, this.options));
      return null;
    },
  };
}
