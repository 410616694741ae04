/** Orrery's own tokens: JWTs that only one incarnation of one repository accepts. */
import { createHash, randomUUID } from "node:crypto";
import { internal } from "@orrery/protocol";
import { errors, jwtVerify, SignJWT, type JWTPayload } from "jose";
import type { Credentials } from "./credentials.js";
import type { Subject } from "./issuers.js";

export const OWN_ISSUER = "orrery";
const ALGORITHM = "HS256";

export interface TokenHolder {
  readonly owner: string;
  readonly proof: internal.Proof;
  /** The time of expiry in milliseconds, or 0 if the token never expires. */
  readonly expires: number;
}

/**
 * Creates a login's token, which becomes invalid when the password changes. The random claim lets one login be revoked
 * without the others.
 */
export function loginToken(credentials: Credentials, owner: string, hash: string, expires: number): Promise<string> {
  return sign(credentials, { sub: owner, stamp: stampOf(hash), sid: randomUUID() }, expires);
}

export function issuerLoginToken(credentials: Credentials, nonce: string, expires: number): Promise<string> {
  return sign(credentials, { nonce }, expires);
}

/** Creates a named token, which becomes invalid when its row is removed. */
export function namedToken(credentials: Credentials, owner: string, id: string, expires: number): Promise<string> {
  return sign(credentials, { sub: owner, jti: id }, expires);
}

/** Returns undefined if the token is forged, expired, revoked or meant for another repository. */
export async function holderOf(credentials: Credentials, token: string): Promise<TokenHolder | Subject | undefined> {
  const claims = await verify(credentials, token);
  if (!claims) return undefined;
  const { sub: owner = "", jti, stamp, nonce, exp = 0 } = claims;
  if (jti === undefined) {
    if (await credentials.isLoggedOut(digestOf(token))) return undefined;
    if (typeof nonce === "string") return credentials.issuerLogin(nonce);
    const hash = await credentials.hashOf(owner);
    return hash && stamp === stampOf(hash) ? { owner, proof: internal.Proof.PASSWORD, expires: exp * 1000 } : undefined;
  }
  const row = (await credentials.tokensOf(owner)).find(({ id }) => id === jti);
  if (!row || (row.expires > 0 && row.expires <= Date.now())) return undefined;
  return { owner, proof: internal.Proof.NAMED_TOKEN, expires: row.expires };
}

/** Returns undefined unless the token comes from a login and has not expired. It does not check for a revocation. */
export async function loginOf(
  credentials: Credentials,
  token: string,
): Promise<{ digest: string; expires: number } | undefined> {
  const claims = await verify(credentials, token);
  return claims?.exp && claims.jti === undefined ? { digest: digestOf(token), expires: claims.exp * 1000 } : undefined;
}

async function verify(credentials: Credentials, token: string): Promise<JWTPayload | undefined> {
  const expected = { algorithms: [ALGORITHM], issuer: OWN_ISSUER, audience: credentials.incarnation };
  try {
    return (await jwtVerify(token, await credentials.secret(), expected)).payload;
  } catch (thrown) {
    if (thrown instanceof errors.JOSEError) return undefined;
    throw thrown;
  }
}

/** Hashes only the signed part of a token, since one signature has several spellings in base64. */
function digestOf(token: string): string {
  return createHash("sha256")
    .update(token.slice(0, token.lastIndexOf(".")))
    .digest("base64url");
}

async function sign(credentials: Credentials, claims: JWTPayload, expires: number): Promise<string> {
  const exp = expires > 0 ? Math.ceil(expires / 1000) : undefined;
  return new SignJWT({ ...claims, iss: OWN_ISSUER, aud: credentials.incarnation, exp })
    .setProtectedHeader({ alg: ALGORITHM })
    .sign(await credentials.secret());
}

/**
 * Identifies a password in a token. The salt never leaves this service, so the stamp reveals nothing about the
 * password.
 */
function stampOf(hash: string): string {
  return createHash("sha256").update(hash).digest("base64url").slice(0, 16);
}
