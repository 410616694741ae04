/** Orrery's own tokens: JWTs that only one incarnation of one repository accepts. */
import { createHash } from "node:crypto";
import { internal } from "@orrery/protocol";
import { errors, jwtVerify, SignJWT, type JWTPayload } from "jose";
import type { Credentials } from "./credentials.js";

export const OWN_ISSUER = "orrery";
const ALGORITHM = "HS256";

export interface Holder {
  readonly owner: string;
  readonly proof: internal.Proof;
  /** In milliseconds. 0: never. */
  readonly expires: number;
}

/** It ends when the password changes. */
export function loginToken(credentials: Credentials, owner: string, hash: string, expires: number): Promise<string> {
  return sign(credentials, { sub: owner, stamp: stampOf(hash) }, expires);
}

/** It ends when its row is removed. */
export function namedToken(credentials: Credentials, owner: string, id: string, expires: number): Promise<string> {
  return sign(credentials, { sub: owner, jti: id }, expires);
}

/** Undefined: the token is forged, another repository's, expired or revoked. */
export async function holderOf(credentials: Credentials, token: string): Promise<Holder | undefined> {
  const expected = { algorithms: [ALGORITHM], issuer: OWN_ISSUER, audience: credentials.incarnation };
  const verified = await jwtVerify(token, await credentials.secret(), expected).catch((thrown: unknown) => {
    if (!(thrown instanceof errors.JOSEError)) throw thrown;
  });
  if (!verified) return undefined;
  const { sub: owner = "", jti, stamp, exp = 0 } = verified.payload;
  if (jti === undefined) {
    const hash = await credentials.hashOf(owner);
    return hash && stamp === stampOf(hash) ? { owner, proof: internal.Proof.PASSWORD, expires: exp * 1000 } : undefined;
  }
  const row = (await credentials.tokensOf(owner)).find(({ id }) => id === jti);
  if (!row || (row.expires > 0 && row.expires <= Date.now())) return undefined;
  return { owner, proof: internal.Proof.NAMED_TOKEN, expires: row.expires };
}

async function sign(credentials: Credentials, claims: JWTPayload, expires: number): Promise<string> {
  const exp = expires > 0 ? Math.ceil(expires / 1000) : undefined;
  return new SignJWT({ ...claims, iss: OWN_ISSUER, aud: credentials.incarnation, exp })
    .setProtectedHeader({ alg: ALGORITHM })
    .sign(await credentials.secret());
}

/** The salt, which stays here, keeps this from telling anything about the password. */
function stampOf(hash: string): string {
  return createHash("sha256").update(hash).digest("base64url").slice(0, 16);
}
