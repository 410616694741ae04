import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer, type RequestListener, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { connect, loginWithIdToken, meta } from "@orrery/client";
import { createLogger } from "@orrery/runtime";
import { startSecurity } from "@orrery/security";
import {
  exportJWK,
  exportSPKI,
  generateKeyPair,
  SignJWT,
  UnsecuredJWT,
  type CryptoKey,
  type JWK,
  type JWTPayload,
} from "jose";
import Provider from "oidc-provider";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { codeOf, Company, refusalOf } from "./realms.js";

const AUDIENCE = "urn:orrery:tests";
const LIFETIME_SECONDS = 600;
const GROUPS: Record<string, string[]> = { ada: ["Engineers", "not in the realm"], visitor: [] };

interface Key {
  readonly jwk: JWK;
  readonly privateKey: CryptoKey;
  readonly publicKey: CryptoKey;
}

let orrery: Orrery;
let company: Company;
let server: Server;
let issuer: string;
let provider: RequestListener;
let key: Key;

/** Starts the provider anew, with a key of this name and no other. */
async function rotateTo(kid: string): Promise<void> {
  const pair = await generateKeyPair("RS256", { extractable: true });
  key = { ...pair, jwk: { ...(await exportJWK(pair.privateKey)), kid, use: "sig" } };
  const client = {
    client_secret: "secret",
    grant_types: ["client_credentials"],
    redirect_uris: [],
    response_types: [],
  };
  provider = new Provider(issuer, {
    jwks: { keys: [key.jwk] },
    cookies: { keys: ["unused"] },
    clients: Object.keys(GROUPS).map((name) => ({ ...client, client_id: name })),
    ttl: { ClientCredentials: LIFETIME_SECONDS },
    extraTokenClaims: (_: unknown, { clientId }: { clientId: string }) => ({ access: { groups: GROUPS[clientId] } }),
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      resourceIndicators: {
        getResourceServerInfo: (_: unknown, audience: string) => ({ scope: "", audience, accessTokenFormat: "jwt" }),
      },
    },
  }).callback();
}

async function tokenOf(client: string, resource = AUDIENCE): Promise<string> {
  const response = await fetch(`${issuer}/token`, {
    method: "POST",
    headers: { authorization: `Basic ${btoa(`${client}:secret`)}` },
    body: new URLSearchParams({ grant_type: "client_credentials", resource }),
  });
  return ((await response.json()) as { access_token: string }).access_token;
}

const claims = (): JWTPayload => ({ iss: issuer, aud: AUDIENCE, sub: "ada", exp: Math.floor(Date.now() / 1000) + 600 });

function signed(changes: JWTPayload, alg = "RS256", secret: CryptoKey | Uint8Array = key.privateKey): Promise<string> {
  return new SignJWT({ ...claims(), ...changes }).setProtectedHeader({ alg, kid: key.jwk.kid }).sign(secret);
}

async function isAccepted(token: string): Promise<boolean> {
  const attempt = company.connect({ token });
  if (
    await attempt.then(
      () => true,
      () => false,
    )
  )
    return true;
  expect(await codeOf(attempt)).toBe("UNAUTHENTICATED");
  return false;
}

beforeAll(async () => {
  // The library says that it keeps its tokens in memory, and which Node.js it prefers.
  vi.spyOn(console, "warn").mockImplementation(() => undefined);
  server = createServer((request, response) => provider(request, response)).listen(0, "127.0.0.1");
  await once(server, "listening");
  issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  await rotateTo("first");
  orrery = await startOrrery();
  company = await Company.found(orrery);
  await company.editRealm((realm) => {
    realm.add("Issuer", "company", { url: issuer, audience: AUDIENCE, groupsClaim: "access.groups" });
    realm.add("Group", "Engineers", { roles: [realm.get("Role", "Normal Objects Writer")] });
  });
});
afterAll(async () => {
  await company[Symbol.asyncDispose]();
  await orrery.stop();
  server.close();
});

test("SEC-27 an issuer's token logs its subject in, with the groups that it claims", async () => {
  const ada = await company.connect({ token: await tokenOf("ada") });
  expect(await ada.security.identity()).toMatchObject({ user: "ada", groups: ["Engineers"], administrator: false });
  const tx = await ada.openTransaction();
  (await tx.getObject(company.id("top"))).count = 1;
  expect((await tx.commit()).user).toBe("ada");

  const visitor = await (await company.connect({ token: await tokenOf("visitor") })).openView();
  expect(meta(await visitor.getObject(company.id("top"))).permission).toBe("NONE");
  await company.editRealm((realm) => realm.add("User", "visitor", { locked: true }));
  await expect.poll(() => visitor.closed).toBe(true);
});

test("SEC-27 a wrong issuer, audience, algorithm, signature or expiry is refused", async () => {
  expect(await isAccepted(await signed({}))).toBe(true);
  const wrong = {
    issuer: signed({ iss: `${issuer}/other` }),
    audience: tokenOf("ada", "urn:another:service"),
    publicKeyAsSecret: signed({}, "HS256", Buffer.from(await exportSPKI(key.publicKey))),
    noAlgorithm: Promise.resolve(new UnsecuredJWT(claims()).encode()),
    signature: signed({}, "RS256", (await generateKeyPair("RS256")).privateKey),
    expired: signed({ exp: Math.floor(Date.now() / 1000) - 61 }),
    endless: signed({ exp: undefined }),
    nameless: signed({ sub: undefined }),
    pathAsName: signed({ sub: "bob/../ada" }),
  };
  for (const [what, token] of Object.entries(wrong)) expect(await isAccepted(await token), what).toBe(false);
});

test("SEC-36 the issuer's clock may be a minute ahead or behind", async () => {
  const now = Math.floor(Date.now() / 1000);
  expect(await isAccepted(await signed({ nbf: now + 50, iat: now + 50 }))).toBe(true);
  expect(await isAccepted(await signed({ exp: now - 5 }))).toBe(true);
  expect(await isAccepted(await signed({ nbf: now + 300 }))).toBe(false);
});

test("SEC-27 a token that expires at the end of time is accepted", async () => {
  expect(await isAccepted(await signed({ exp: Number.MAX_SAFE_INTEGER }))).toBe(true);
});

test("SEC-36 an e-mail address names a user only if the issuer has verified it", async () => {
  await company.editRealm((realm) => {
    for (const userClaim of ["email", "preferred_username"]) {
      realm.add("Issuer", userClaim, { url: issuer, audience: userClaim, userClaim });
    }
  });
  const email = "boss@example.com";
  const cases: [accepted: boolean, claims: JWTPayload][] = [
    [true, { aud: "email", email_verified: true }],
    [true, { aud: "email", email_verified: "true" }],
    [true, { aud: "email", xms_edov: true }],
    [false, { aud: "email", email_verified: false }],
    [false, { aud: "email", email_verified: "false" }],
    [false, { aud: "email" }],
    [false, { aud: "preferred_username", preferred_username: "Boss@example.com", email_verified: false }],
    [true, { aud: "preferred_username", preferred_username: "boss", email_verified: false }],
    [true, { email_verified: false }],
  ];
  for (const [accepted, given] of cases) {
    expect(await isAccepted(await signed({ email, ...given })), JSON.stringify(given)).toBe(accepted);
  }
});

test("SEC-36 a group's path names the group with that whole path, and never one with its last name", async () => {
  await company.editRealm((realm) => realm.add("Group", "Sales/North"));
  const groups = ["/Engineers", "/Sales/North", "/Customers/Administrators"];
  const session = await company.connect({ token: await signed({ access: { groups } }) });
  expect((await session.security.identity()).groups).toEqual(["Engineers", "Sales/North"]);
});

test("SEC-36 the log tells why a token was refused, and neither it nor the client learns more", async () => {
  const lines: string[] = [];
  const logger = createLogger("security", "warn", { write: (line) => void lines.push(line) });
  const replica = await startSecurity({ ...orrery, logger });
  onTestFinished(() => replica.stop());
  const reasons: [reason: string, claims: JWTPayload][] = [
    ['its audience is "account"', { aud: "account" }],
    ['no text in the user claim "sub"', { sub: undefined }],
    ["it expired", { exp: 1 }],
    ["no issuer with exactly this URL", { iss: `${issuer}/` }],
  ];
  for (const [reason, given] of reasons) {
    const token = await signed(given);
    // Either replica may get the request.
    const logged = async () => {
      expect((await refusalOf(connect(company.url, { token }))).message).not.toContain(reason);
      return lines.map((line) => (JSON.parse(line) as { reason: string }).reason).join();
    };
    await expect.poll(logged, { interval: 10 }).toContain(reason);
    expect(lines.join()).not.toContain(token.split(".")[2]);
  }
});

test("SEC-37 an ID token is traded once, with its secret, for a login that ends with the trust in its issuer", async () => {
  await company.editRealm((realm) => realm.add("Issuer", "pages", { url: issuer, audience: "pages" }));
  const nonce = createHash("sha256").update("secret").digest("base64url");
  const idToken = await signed({ aud: "pages", nonce });
  for (const [token, secret] of [
    [idToken, nonce],
    [await signed({ aud: "pages" }), ""],
  ]) {
    expect(await codeOf(loginWithIdToken(company.url, token, secret))).toBe("UNAUTHENTICATED");
  }
  const { token, expires } = (await loginWithIdToken(company.url, idToken, "secret"))!;
  expect(expires.getTime()).toBeGreaterThan(Date.now() + 2 * LIFETIME_SECONDS * 1000);
  expect(await codeOf(loginWithIdToken(company.url, idToken, "secret"))).toBe("UNAUTHENTICATED");
  await company.editRealm((realm) => realm.add("Group", "Unrelated"));
  expect((await company.connect({ token })).user).toBe("ada");
  await company.editRealm((realm) => realm.remove(realm.get("Issuer", "pages")));
  expect(await isAccepted(token)).toBe(false);
});

test("SEC-27 a new key is picked up, and the one that it replaces stops counting", async () => {
  const old = await tokenOf("ada");
  await rotateTo("second");
  const fresh = await tokenOf("ada");
  await expect.poll(() => isAccepted(fresh), { interval: 200 }).toBe(true);
  expect(await isAccepted(old)).toBe(false);
});

test("a session asks its function for another token when one expires", async () => {
  const token = vi.fn(() => signed({ access: { groups: ["Engineers"] } }));
  const view = await (await company.connect({ token })).openView();
  const { now } = Date;
  const clock = vi.spyOn(Date, "now").mockImplementation(() => now() + 2 * LIFETIME_SECONDS * 1000);
  onTestFinished(() => clock.mockRestore());
  expect(await view.hasResource("/shop/items")).toBe(true);
  expect(token.mock.calls.length).toBeGreaterThan(1);
});

test("an issuer must use TLS unless it is on loopback, and one that is away is reported as such", async () => {
  const plain = company.editRealm((realm) =>
    realm.add("Issuer", "plain", { url: "http://issuer.invalid", audience: AUDIENCE }),
  );
  expect((await refusalOf(plain)).message).toMatch(/https/);
  const url = `${issuer}/missing`;
  await company.editRealm((realm) => realm.add("Issuer", "missing", { url, audience: AUDIENCE }));
  const refusal = await refusalOf(connect(company.url, { token: await signed({ iss: url }) }));
  expect([refusal.code, refusal.message]).toEqual(["UNAVAILABLE", expect.stringContaining(url)]);
});
