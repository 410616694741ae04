/** Tokens from the OpenID Connect issuers that a realm trusts. */
import { isSafeUrl, userNameProblem, type Issuer, type Realm } from "@orrery/policy";
import { OrreryError } from "@orrery/protocol";
import type { Logger } from "@orrery/runtime";
import { createRemoteJWKSet, decodeJwt, errors, jwtVerify, type JWTPayload, type JWTVerifyGetKey } from "jose";

/** The latest time that a `Date` can hold, in milliseconds. */
export const LAST_TIME = 8.64e15;

/** HMAC is left out, because its key would be the public one, and so is `none`. */
const ALGORITHMS = [
  "RS256",
  "RS384",
  "RS512",
  "PS256",
  "PS384",
  "PS512",
  "ES256",
  "ES384",
  "ES512",
  "EdDSA",
  "Ed25519",
];
const TIMEOUT_MS = 3000;
/** A token with an unknown key causes the keys to be fetched again, at most this often. */
const COOLDOWN_MS = 1000;
/** A key that the issuer has withdrawn counts for at most this long. */
const KEYS_MAX_AGE_MS = 5 * 60_000;
/** How far the issuer's clock may be ahead of ours, or behind it. */
const CLOCK_SKEW_SECONDS = 60;
/** Anybody can send tokens, so only this many refusals a minute are logged for a repository. */
const MAX_LOGGED = 30;
const LOGGED_PER_MS = 60_000;

/** The bearer of a token, as the issuer describes them. */
export interface Subject {
  readonly issuer: Issuer;
  readonly name: string;
  readonly groups: string[];
  readonly expires: number;
}

/** A repository, and the issuers that it trusts. */
interface Audience {
  readonly repository: string;
  readonly realm: Pick<Realm, "issuers">;
}

/** Returns the issuer that a token claims. The claim is not verified yet, and only selects the keys to use. */
export function issuerOf(token: string): string | undefined {
  try {
    const { iss } = decodeJwt(token);
    return typeof iss === "string" ? iss : undefined;
  } catch {
    return undefined;
  }
}

export class Issuers {
  private readonly keys = new Map<string, Promise<JWTVerifyGetKey>>();
  private logged = { since: 0, counts: new Map<string, number>() };

  constructor(private readonly logger: Logger) {}

  /**
   * Verifies a token, and returns undefined if it is refused. The reason goes only to the log, because it would tell a
   * stranger about the realm. Fails if the issuer's keys cannot be fetched.
   */
  async subjectOf(token: string, { repository, realm }: Audience, nonce?: string): Promise<Subject | undefined> {
    const url = issuerOf(token);
    const reasons: string[] = [];
    for (const issuer of realm.issuers.filter((trusted) => trusted.url === url)) {
      const subject = await this.verify(token, issuer, nonce);
      if (typeof subject !== "string") return subject;
      reasons.push(subject);
    }
    const unknown = url === undefined ? "it is no JWT with an issuer" : "the realm has no issuer with exactly this URL";
    this.logRefusal(repository, url, reasons.join("; ") || unknown);
    return undefined;
  }

  /** Returns the token's subject, or the reason for refusing it. */
  private async verify(token: string, issuer: Issuer, nonce: string | undefined): Promise<Subject | string> {
    const { url, audience, userClaim, userPrefix, groupsClaim } = issuer;
    let claims: JWTPayload;
    try {
      const expected = { algorithms: ALGORITHMS, issuer: url, audience, requiredClaims: ["exp"] };
      claims = (await jwtVerify(token, await this.keysOf(url), { ...expected, clockTolerance: CLOCK_SKEW_SECONDS }))
        .payload;
    } catch (cause) {
      if (isRefusal(cause)) return reasonFor(cause, issuer);
      this.keys.delete(url);
      const message = `The keys of the issuer ${url} cannot be fetched (${OrreryError.from(cause).message}). Check it.`;
      throw new OrreryError("UNAVAILABLE", message, { cause });
    }
    if (nonce !== undefined && claims.nonce !== nonce) return "its nonce is not the digest of the login's secret";
    const name = claimAt(claims, userClaim);
    if (typeof name !== "string" || name === "") return `it has no text in the user claim "${userClaim}"`;
    const problem = verificationProblem(claims, userClaim, name) ?? userNameProblem(userPrefix + name);
    if (problem) return `the user ${JSON.stringify(name)} is not accepted: ${problem}`;
    const groups = [claimAt(claims, groupsClaim)].flat().filter((group) => typeof group === "string");
    const expires = Math.min(Math.floor(((claims.exp as number) + CLOCK_SKEW_SECONDS) * 1000), LAST_TIME);
    return { issuer, name: userPrefix + name, groups, expires };
  }

  private logRefusal(repository: string, issuer: string | undefined, reason: string): void {
    if (Date.now() - this.logged.since > LOGGED_PER_MS) this.logged = { since: Date.now(), counts: new Map() };
    const count = (this.logged.counts.get(repository) ?? 0) + 1;
    this.logged.counts.set(repository, count);
    if (count > MAX_LOGGED) return;
    this.logger.warn(
      { repository, issuer: issuer?.slice(0, 200), reason: reason.slice(0, 1000) },
      "A token was refused",
    );
  }

  private keysOf(url: string): Promise<JWTVerifyGetKey> {
    const keys = this.keys.get(url) ?? discover(url);
    this.keys.set(url, keys);
    return keys;
  }
}

async function discover(url: string): Promise<JWTVerifyGetKey> {
  const address = `${url.replace(/\/$/, "")}/.well-known/openid-configuration`;
  const response = await fetch(address, { redirect: "error", signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(`it answers ${response.status}`);
  const { issuer, jwks_uri: keys } = (await response.json().catch(() => ({}))) as Record<string, unknown>;
  if (issuer !== url) throw new Error("its configuration names another issuer");
  if (typeof keys !== "string" || !isSafeUrl(keys)) throw new Error("its jwks_uri is no https URL");
  const options = { timeoutDuration: TIMEOUT_MS, cooldownDuration: COOLDOWN_MS, cacheMaxAge: KEYS_MAX_AGE_MS };
  return createRemoteJWKSet(new URL(keys), options);
}

/** The library's errors mean that the token is bad, except for those that come from fetching keys. */
function isRefusal(thrown: unknown): thrown is errors.JOSEError {
  const aboutKeys = [errors.JOSEError.code, errors.JWKSTimeout.code, errors.JWKSInvalid.code];
  return thrown instanceof errors.JOSEError && !aboutKeys.includes(thrown.code);
}

function reasonFor(error: errors.JOSEError, { audience }: Issuer): string {
  if (!(error instanceof errors.JWTClaimValidationFailed || error instanceof errors.JWTExpired)) return error.message;
  const { claim, payload, message } = error;
  if (claim === "aud") return `its audience is ${JSON.stringify(payload.aud)}, and the realm expects "${audience}"`;
  const time = payload[claim];
  if (typeof time !== "number") return message;
  const seconds = Math.round(time - Date.now() / 1000);
  return seconds < 0
    ? `it expired ${-seconds} seconds ago`
    : `it is valid only in ${seconds} seconds. Check the clocks`;
}

/** At many issuers anybody can enter any address or number as their own. */
function verificationProblem(claims: JWTPayload, userClaim: string, name: string): string | undefined {
  // Amazon Cognito writes these flags as text. Microsoft Entra has `xms_edov` in place of the first.
  const says = (flag: string, value: boolean): boolean => claims[flag] === value || claims[flag] === String(value);
  if (userClaim === "phone_number") {
    return says("phone_number_verified", true) ? undefined : "the claim phone_number_verified is not true";
  }
  if (userClaim === "email") {
    const verified = says("email_verified", true) || (!says("email_verified", false) && says("xms_edov", true));
    return verified ? undefined : "the claim email_verified is not true";
  }
  // An issuer may also use the address as the account's name, in preferred_username for one.
  const isAddress = userClaim !== "sub" && String(claims.email).toLowerCase() === name.toLowerCase();
  return isAddress && says("email_verified", false) ? "it is an e-mail address that is not verified" : undefined;
}

/** Finds a claim by its name, or else by a path such as `realm_access.roles`. */
function claimAt(claims: JWTPayload, name: string): unknown {
  const step = (value: unknown, key: string): unknown =>
    typeof value === "object" && value !== null && Object.hasOwn(value, key) ? (value as JWTPayload)[key] : undefined;
  return step(claims, name) ?? name.split(".").reduce(step, claims);
}
