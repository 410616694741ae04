/** Logging in through a real OpenID Connect provider, and logging out. */
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { connect } from "@orrery/client";
import { exportJWK, generateKeyPair } from "jose";
import Provider from "oidc-provider";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { codeOf, Company } from "../behaviour/realms.js";
import { startOrrery, unless, type Orrery } from "../harness/index.js";
import { chromiumPath, launchBrowser } from "./browser.js";
import { commit, open, press, shows, startExplorerFor, type } from "./stage.js";

const CLIENT = { oidcClientId: "explorer", oidcClientSecret: "the client's secret" };
/** Far more than a cookie holds. */
const GROUPS = ["/Engineers", ...Array.from({ length: 200 }, () => crypto.randomUUID())];

describe.skipIf(unless(chromiumPath, "Chromium is not on the PATH"))("with an issuer", () => {
  let orrery: Orrery;
  let browser: Browser;
  let company: Company;
  let explorer: Awaited<ReturnType<typeof startExplorerFor>>;
  let server: Server;
  let issuer: string;
  let origin: string;

  beforeAll(async () => {
    vi.spyOn(console, "warn").mockImplementation(() => undefined);
    [orrery, browser] = await Promise.all([startOrrery(), launchBrowser()]);
    server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    explorer = await startExplorerFor(orrery, { oidcIssuer: issuer, ...CLIENT });
    // Another site than the issuer's, as in real use, so that the browser's rules for cookies apply.
    origin = `http://localhost:${explorer.port}`;
    const { privateKey } = await generateKeyPair("RS256", { extractable: true });
    const provider = new Provider(issuer, {
      jwks: { keys: [await exportJWK(privateKey)] },
      cookies: { keys: ["unused"] },
      clients: [
        { client_id: CLIENT.oidcClientId, client_secret: CLIENT.oidcClientSecret, redirect_uris: [`${origin}/login`] },
      ],
      claims: { openid: ["sub"], email: ["email", "email_verified"], profile: ["groups"] },
      conformIdTokenClaims: false,
      ttl: { Interaction: 600, Session: 600, Grant: 600, AccessToken: 60, IdToken: 60 },
      features: { devInteractions: { enabled: false } },
      findAccount: (_: unknown, sub: string) => ({
        accountId: sub,
        claims: () => ({ sub, email: "ada@example.com", email_verified: sub === "ada", groups: GROUPS }),
      }),
    });
    const answer = provider.callback();
    server.on("request", (request: IncomingMessage, response: ServerResponse) => {
      if (request.url?.startsWith("/interaction/")) void interact(provider, request, response);
      else answer(request, response);
    });
    company = await Company.found(orrery);
    await company.editRealm((realm) => {
      realm.add("Issuer", "company", { url: issuer, audience: "explorer", userClaim: "email", groupsClaim: "groups" });
      realm.add("Group", "Engineers", { roles: [realm.get("Role", "Normal Objects Writer")] });
    });
  });
  afterAll(async () => {
    await browser.close();
    await company[Symbol.asyncDispose]();
    await explorer.stop();
    await orrery.stop();
    server.close();
  });

  /** The provider's own login page: a link for each account. */
  async function interact(provider: Provider, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const accountId = new URL(request.url ?? "", issuer).searchParams.get("as");
    if (accountId === null) {
      const links = ["ada", "impostor", "cancel"].map((name) => `<a href="?as=${name}">${name}</a> `);
      return void response.writeHead(200, { "content-type": "text/html" }).end(links.join(""));
    }
    if (accountId === "cancel") return provider.interactionFinished(request, response, { error: "access_denied" });
    const grant = new provider.Grant({ accountId, clientId: CLIENT.oidcClientId });
    grant.addOIDCScope("openid profile email");
    return provider.interactionFinished(request, response, {
      login: { accountId },
      consent: { grantId: await grant.save() },
    });
  }

  async function visit(): Promise<Page> {
    const context = await browser.newContext();
    onTestFinished(() => context.close());
    const page = await context.newPage();
    await page.goto(
      `${origin}/?repository=${new URL(company.url).pathname.slice(1)}#model?object=${company.id("top")}`,
    );
    return page;
  }

  async function logIn(page: Page, account: string): Promise<void> {
    await press(page, /Log in with 127/);
    await page.getByRole("link", { name: account }).click();
  }

  test("SEC-37 a user logs in at the issuer, comes back to the same place, and logging out revokes the token", async () => {
    const page = await visit();
    await logIn(page, "ada");
    await shows(page, "name", "top");
    await type(page, "count", "3");
    await commit(page);
    expect((await company.admin.history().next()).value).toMatchObject({ user: "ada@example.com" });

    const cookies = (await page.context().cookies()).filter(({ name }) => name.startsWith("orrery-"));
    expect(cookies).toMatchObject([{ httpOnly: true, sameSite: "Strict" }]);
    const token = new URLSearchParams(cookies[0].value).get("token") ?? "";
    const copy = await (await company.connect({ token })).openView();
    await press(page, /Who is connected/);
    await press(page, "Log out");
    await page.getByLabel("Password").waitFor();
    await expect.poll(() => copy.closed).toBe(true);
    expect(await codeOf(connect(company.url, { token }))).toBe("UNAUTHENTICATED");
  });

  test("SEC-37 a login that is cancelled, not trusted, or begun in another browser is refused with the reason", async () => {
    const page = await visit();
    await logIn(page, "cancel");
    await page.getByText("access_denied").waitFor();
    await logIn(page, "impostor");
    await page.getByText("does not accept this login").waitFor();

    // Somebody who stops their own login at the last step cannot have another browser finish it.
    const own = await visit();
    await own.route("**/api/finishLogin", (route) => route.abort());
    const returning = own.waitForRequest((request) => request.url().startsWith(`${origin}/login?`));
    await logIn(own, "ada");
    const victim = await visit();
    await press(victim, /Log in with 127/);
    await victim.getByRole("link", { name: "ada" }).waitFor();
    await victim.goto((await returning).url());
    await victim.getByText("This login was not begun here").waitFor();
  });

  test("SEC-40 an administrator through the issuer's groups can edit others, but not take that away", async () => {
    await company.editRealm((realm) => {
      realm.get("Group", "Engineers").inheritedGroups = [realm.get("Group", "Administrators")];
    });
    const page = await visit();
    await logIn(page, "ada");
    for (const name of ["Access", "Groups", "Engineers"]) await open(page, name);
    await press(page, "Remove Administrators");
    await page.getByText("might no longer be an administrator").waitFor();
    await press(page, "New group");
    await type(page, "Name", "Testers");
    await page.getByRole("heading", { name: "Testers" }).waitFor();
  });

  test("it does not start with half of an issuer's settings, or with one in plain text", async () => {
    await expect(startExplorerFor(orrery, { oidcIssuer: issuer })).rejects.toThrow("ORRERY_OIDC_CLIENT_ID");
    await expect(startExplorerFor(orrery, { ...CLIENT, oidcIssuer: "http://issuer.invalid" })).rejects.toThrow("https");
  });
});
