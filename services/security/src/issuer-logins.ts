/**
 * Logins through an OpenID Connect issuer. An ID token lives for minutes and can be too large for a cookie, so it is
 * traded for a token of our own, which lasts as long as a login with a password and can be revoked.
 */
import { createHash } from "node:crypto";
import { OrreryError, type pb } from "@orrery/protocol";
import { LOGIN_MS } from "./accounts.js";
import { userOf } from "./admission.js";
import type { Issuers } from "./issuers.js";
import type { SecuredRepository } from "./realms.js";
import { issuerLoginToken } from "./tokens.js";

export async function logInWithIdToken(
  { idToken, nonceSecret }: pb.LoginRequest,
  secured: SecuredRepository,
  issuers: Issuers,
): Promise<pb.LoginResponse> {
  // Only whoever began the login knows the secret, so a token that has leaked cannot be made to last longer.
  const nonce = createHash("sha256").update(nonceSecret).digest("base64url");
  const subject = await issuers.subjectOf(idToken, secured, nonce);
  if (!subject || userOf(secured.realm, subject.name, []).locked) {
    const message =
      "The repository does not accept this login, or the account is locked. Ask an administrator: the server's log has the reason.";
    throw new OrreryError("UNAUTHENTICATED", message);
  }
  const expires = Date.now() + LOGIN_MS;
  if (!(await secured.credentials.addIssuerLogin(nonce, { ...subject, expires }, Math.max(expires, subject.expires)))) {
    throw new OrreryError("UNAUTHENTICATED", "This ID token has been used already. Log in again.");
  }
  return { token: await issuerLoginToken(secured.credentials, nonce, expires), expires };
}
